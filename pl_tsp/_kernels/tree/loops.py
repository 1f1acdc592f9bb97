"""The compiled loops over a tree's nodes. Importing this module imports numba."""

import numpy as np

from pl_tsp._support.compiled import compiled


@compiled
def live_children(
    cities: np.ndarray,
    slacks: np.ndarray,
    unvisited: np.ndarray,
    reduced: np.ndarray,
    order: np.ndarray,
    sets: np.ndarray,
    duals: np.ndarray,
    closing: bool,
    most: int,
) -> np.ndarray:
    """The parent, label and slack of each live child, as columns. It stops after ``most``.

    A node is its last city, its slack (the limit less its bound) and its unvisited cities. Sets of
    cities are rows of 64-bit words. ``order`` lists each city's edges, cheapest first.
    """
    found = [0][:0]  # numba needs to see the type
    for node, city in enumerate(cities):
        slack = slacks[node]
        for at in range(len(sets)):
            if sets[at, city >> 6] >> (city & 63) & 1:
                ahead = 0
                for word in range(sets.shape[1]):
                    ahead |= sets[at, word] & unvisited[node, word]
                slack += 0 if ahead else duals[at]
        for label in order[city]:
            left = slack - reduced[city, label]
            if left <= 0:
                break
            if reduced[city, label] < 0 or not unvisited[node, label >> 6] >> (label & 63) & 1:
                continue
            if closing:
                left -= reduced[label, -1]
                for at in range(len(sets)):
                    left += duals[at] * (sets[at, label >> 6] >> (label & 63) & 1)
            if left > 0 and not (closing and reduced[label, -1] < 0):
                found.extend((node, label, left))
        if len(found) > 3 * most:
            break
    return np.array(found).reshape(-1, 3).T


@compiled
def reflect(state: np.ndarray, stars: np.ndarray, heights: np.ndarray) -> None:
    """Negate, in place, each star: a node with its children, whose amplitudes are ``heights``."""
    overlaps = np.zeros_like(state)
    for entry in range(len(state)):
        overlaps[stars[entry]] += heights[entry] * state[entry]
    for entry in range(len(state)):
        state[entry] -= 2 * heights[entry] * overlaps[stars[entry]]


@compiled
def add_applications(
    state: np.ndarray, stars: np.ndarray, heights: np.ndarray, times: int, sums: np.ndarray
) -> None:
    """Apply the walk in place, each time after adding the state and its square to ``sums``."""
    for _ in range(times):
        for entry in range(len(state)):
            sums[0, entry] += state[entry]
            sums[1, entry] += state[entry] ** 2
        reflect(state, stars[0], heights[0])
        reflect(state, stars[1], heights[1])


@compiled
def pivots(parents: np.ndarray, weights: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Eliminate from the leaves up, in a weighted tree's Laplacian plus the diagonal ``excess``.

    Nothing is subtracted, so a tiny excess keeps all its digits.
    """
    for entry in range(len(parents) - 1, 0, -1):
        excess[parents[entry]] += 1 / (1 / weights[entry] + 1 / excess[entry])
    return weights + excess


@compiled
def solve(parents: np.ndarray, weights: np.ndarray, pivots: np.ndarray, values: np.ndarray) -> None:
    """Solve in place for the matrix that ``pivots`` factored, with plus signs off its diagonal."""
    for entry in range(len(parents) - 1, 0, -1):
        values[parents[entry]] -= weights[entry] / pivots[entry] * values[entry]
    values[0] /= pivots[0]
    for entry in range(1, len(parents)):
        values[entry] = (values[entry] - weights[entry] * values[parents[entry]]) / pivots[entry]
