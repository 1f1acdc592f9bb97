"""Matrices of distances: between points, and along the shortest paths of a graph."""

import numpy as np

EARTH_RADIUS_KM = 6371.0088  # the IUGG mean radius


def euclidean(points: np.ndarray) -> np.ndarray:
    squares = np.zeros((len(points), len(points)))
    for axis in points.T:
        squares += np.subtract.outer(axis, axis) ** 2
    return np.sqrt(squares)


def haversine(points: np.ndarray, radius: float = EARTH_RADIUS_KM) -> np.ndarray:
    """Great-circle kilometres between rows of (latitude, longitude) in degrees."""
    latitude, longitude = np.radians(points).T
    north = np.sin(np.subtract.outer(latitude, latitude) / 2) ** 2
    east = np.sin(np.subtract.outer(longitude, longitude) / 2) ** 2
    chord = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    return 2 * radius * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))


METRICS = {"euclidean": euclidean, "haversine": haversine}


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
