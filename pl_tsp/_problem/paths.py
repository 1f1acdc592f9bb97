"""Shortest paths between all cities, for routes that may pass through a city again."""

import numpy as np


def shortest_paths(roads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost of the cheapest path between each two cities, and its last city but one."""
    from scipy.sparse import csgraph

    # Given a dense matrix, SciPy would take a free edge for a missing one.
    graph = csgraph.csgraph_from_dense(roads, null_value=np.inf)
    costs, previous = csgraph.shortest_path(graph, return_predecessors=True)
    if np.array_equal(roads, roads.T):
        costs = np.minimum(costs, costs.T)  # the two directions add up in different orders
    previous.flags.writeable = False
    return costs, previous


def path(previous: np.ndarray, tail: int, head: int) -> list[int]:
    """The cities after ``tail`` on the cheapest path to ``head``, or none if there is no path."""
    backwards = []
    while previous[tail, head] >= 0:
        backwards.append(head)
        head = previous[tail, head]
    return backwards[::-1]
