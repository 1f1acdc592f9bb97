"""Inequalities that every tour meets and a fractional solution breaks.

A solution is a symmetric (n, n) matrix: how much of the link between two cities is used, in
either direction. Each row adds up to 2.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

TOLERANCE = 1e-6


class Cut(NamedTuple):
    """``counts[i, j]``, added up over the edges of a tour, is at most ``limit``."""

    counts: np.ndarray
    limit: int


def broken_cuts(used: np.ndarray) -> list[Cut]:
    return _subtours(used) + _blossoms(used)


def _subtours(used: np.ndarray) -> list[Cut]:
    """A tour has fewer edges within a set of cities than the set has cities."""
    sets = _components(used > TOLERANCE)
    if len(sets) == 1:
        sets = _weakly_linked(used)
    smaller = (cities if 2 * cities.sum() <= len(used) else ~cities for cities in sets)
    return [Cut(np.outer(cities, cities), int(cities.sum()) - 1) for cities in smaller]


def _weakly_linked(used: np.ndarray) -> np.ndarray:
    """Sets with links of less than 2 to the rest, from the phases of Stoer and Wagner's method."""
    # If there is such a set, there is one that splits no path of whole links.
    groups = _components(used > 1 - TOLERANCE)
    links = np.einsum("gi,hi->gh", np.einsum("gi,ij->gj", groups, used), groups)
    found = []
    while len(groups) > 1:
        np.fill_diagonal(links, 0)
        attached, last = np.zeros(len(groups)), 0
        for _ in range(len(groups) - 1):
            attached += links[last]
            attached[last] = -np.inf
            before, last = last, int(attached.argmax())
        if attached[last] < 2 - 1000 * TOLERANCE:
            found.append(groups[last].copy())
        groups[before] |= groups[last]
        links[before] += links[last]
        links[:, before] += links[:, last]
        rest = np.arange(len(groups)) != last
        groups, links = groups[rest], links[rest][:, rest]
    return np.array(found)


def _blossoms(used: np.ndarray) -> list[Cut]:
    """A tour crosses a set's border an even number of times, so an odd number needs one more."""
    cuts = []
    for margin in (TOLERANCE, 0.3):
        for handle in _components((used > margin) & (used < 1 - margin), least=3):
            teeth = np.outer(handle, ~handle) & (used > 0.5)
            counts = np.outer(handle, handle) | teeth | teeth.T
            limit = int(handle.sum() + teeth.sum() // 2)
            if teeth.sum() % 2 and used[counts].sum() / 2 > limit + 0.01:
                cuts.append(Cut(counts, limit))
        if cuts:
            break
    return cuts


def _components(linked: np.ndarray, least: int = 1) -> np.ndarray:
    """(components, n): which cities are in each component of ``least`` cities or more."""
    count, labels = connected_components(csr_array(linked), directed=False)
    members = labels == np.arange(count)[:, None]
    return members[members.sum(axis=1) >= least]
