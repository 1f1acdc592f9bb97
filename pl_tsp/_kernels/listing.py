"""Tours written out one by one, for costs that share no levels and for small instances."""

import math
from collections.abc import Sequence

import numpy as np

from pl_tsp._problem.labels import totals_of
from pl_tsp._problem.units import COST_NOISE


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


def are_tours(routes: np.ndarray, edges: np.ndarray) -> np.ndarray:
    steps = routes.shape[1]
    distinct = (np.sort(routes, axis=1) == np.arange(steps)).all(axis=1)
    return distinct & (totals_of(routes.clip(0, steps), (~edges).ravel().astype(np.int8)) == 0)


def as_bits(routes: np.ndarray, size: int) -> np.ndarray:
    shifts = np.arange(size, dtype=routes.dtype)[::-1]
    return (routes[:, :, None] >> shifts & 1).reshape(len(routes), routes.shape[1] * size)


def as_labels(bits: np.ndarray, size: int) -> np.ndarray:
    return bits.reshape(len(bits), -1, size) @ (1 << np.arange(size)[::-1])


def as_strings(routes: np.ndarray, size: int) -> np.ndarray:
    """The index of each route among all strings of its bits."""
    return routes @ (1 << size * np.arange(routes.shape[1])[::-1])


def costs_of(routes: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Of each of (routes, T) labels, and ``inf`` for those that are no tour."""
    totals = totals_of(routes.clip(0, routes.shape[1]), costs.ravel())
    return np.where(are_tours(routes, np.isfinite(costs)), totals, np.inf)


def edges_reached(costs: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    """How many of the rising ``edges`` are at most each cost, but for float noise."""
    return np.searchsorted(edges, costs + COST_NOISE * abs(costs), side="right")
