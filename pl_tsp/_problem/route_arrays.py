"""Functions of many routes, as (routes, T) arrays of labels. Matrices are by label, start last."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_tsp._problem.units import noise_of


def totals_of(routes: np.ndarray, matrix: Any) -> Any:
    """The sum of a flat (n * n) matrix along each route, start included."""
    start = routes.shape[1]
    total, tail = 0, np.full(len(routes), start, np.int32)
    for head in (*routes.T, tail):
        total = total + matrix[tail * (start + 1) + head]
        tail = head.astype(np.int32)
    return total


def cells_of(routes: np.ndarray) -> np.ndarray:
    """The index in a flat matrix of each edge of each route, in shape (routes, n)."""
    start = routes.shape[1]
    cells = np.full((len(routes), start + 1), start)
    cells[:, 1:] = routes
    cells *= start + 1
    cells[:, :-1] += routes
    cells[:, -1] += start
    return cells


def are_permutations(routes: np.ndarray) -> np.ndarray:
    return (np.sort(routes, axis=1) == np.arange(routes.shape[1])).all(axis=1)


def edges_reached(costs: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    """How many of the rising ``edges`` of bins are at most each cost, but for float noise."""
    return np.searchsorted(edges, costs + noise_of(costs), side="right")


def as_bits(routes: np.ndarray, size: int) -> np.ndarray:
    shifts = np.arange(size, dtype=routes.dtype)[::-1]
    return (routes[:, :, None] >> shifts & 1).reshape(len(routes), routes.shape[1] * size)


def one_string(bits: Any, size: int) -> np.ndarray:
    """A user's sequence or string of bits, as a (1, size) array."""
    values = np.asarray([*bits] if isinstance(bits, str) else bits)
    if values.shape != (size,):
        raise ValueError(f"bits must be one route of {size} bits, but has shape {values.shape}")
    if not set(values.tolist()) <= {0, 1, "0", "1"}:
        raise ValueError(f"bits must be 0 or 1, but are {values.tolist()}")
    return values.astype(int)[None]


def as_labels(bits: np.ndarray, size: int) -> np.ndarray:
    return bits.reshape(len(bits), bits.shape[1] // size, size) @ (1 << np.arange(size)[::-1])


def as_strings(routes: np.ndarray, size: int) -> np.ndarray:
    """The index of each route among all strings of its bits."""
    return routes @ (1 << size * np.arange(routes.shape[1])[::-1])


def of_strings(strings: np.ndarray, steps: int, size: int) -> np.ndarray:
    """The route that each index among all bit strings stands for. It undoes ``as_strings``."""
    return strings[:, None] >> size * np.arange(steps)[::-1] & (1 << size) - 1


def listing_memory(steps: int) -> int:
    return math.factorial(steps) * (2 * steps + 48)


def all_permutations(steps: int) -> np.ndarray:
    """Every order of T = ``steps`` labels, as a (T!, T) array in lexicographic order."""
    columns = np.zeros((0, 1), np.uint8)
    for size in range(1, steps + 1):
        rest, columns = columns, np.empty((size, size, columns.shape[1]), np.uint8)
        for first in range(size):
            columns[0, first], columns[1:, first] = first, rest + (rest >= first)
        columns = columns.reshape(size, -1)
    return columns.T
