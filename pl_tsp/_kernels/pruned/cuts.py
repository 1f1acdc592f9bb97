"""Inequalities that every tour meets and a fractional solution breaks.

A solution is a symmetric (n, n) matrix: how much of the link between two cities is used, in
either direction. Each row adds up to 2.
"""

from typing import NamedTuple

import numpy as np

from pl_tsp._problem.subtours import TOLERANCE, components, subtours


class Cut(NamedTuple):
    """An inequality: ``counts[i, j]``, added up over a tour's edges, is at most ``limit``."""

    counts: np.ndarray
    limit: int


def broken_cuts(used: np.ndarray) -> list[Cut]:
    # A tour has fewer edges within a set of cities than the set has cities.
    within = [Cut(np.outer(cities, cities), int(cities.sum()) - 1) for cities in subtours(used)]
    return within + _blossoms(used)


def _blossoms(used: np.ndarray) -> list[Cut]:
    """The broken blossom cuts, which hold as a tour crosses each border an even number of times."""
    cuts = []
    for margin in (TOLERANCE, 0.3):
        for handle in components((used > margin) & (used < 1 - margin), least=3):
            teeth = np.outer(handle, ~handle) & (used > 0.5)
            counts = np.outer(handle, handle) | teeth | teeth.T
            limit = int(handle.sum() + teeth.sum() // 2)
            if teeth.sum() % 2 and used[counts].sum() / 2 > limit + 0.01:
                cuts.append(Cut(counts, limit))
        if cuts:
            break
    return cuts
