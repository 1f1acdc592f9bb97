"""Tours written out one by one, for costs that share no levels and for small instances."""

import math

import numpy as np

from pl_tsp._problem.route_arrays import are_tours


def listing_memory(steps: int) -> int:
    return math.factorial(steps) * (2 * steps + 48)


def all_tours(edges: np.ndarray) -> np.ndarray:
    """(tours, T) labels. ``edges`` is (n, n) with the start last. Time and memory O(n!)."""
    steps = len(edges) - 1
    columns = np.zeros((0, 1), np.uint8)
    for label in range(steps):
        columns = np.hstack([np.insert(columns, at, label, axis=0) for at in range(label + 1)])
    if edges.sum() < steps * (steps + 1):
        columns = columns[:, are_tours(columns.T, edges)]
    return columns.T
