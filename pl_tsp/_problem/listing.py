"""Listing every tour, for small instances and for those whose tours seldom cost the same."""

import math

import numpy as np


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
