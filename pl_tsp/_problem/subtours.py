"""Inequalities that every tour meets and a fractional tour breaks: subtours and blossoms.

A fractional tour is a symmetric (n, n) matrix: how much of the link between two cities is used, in
either direction. Each row adds up to 2. A real tour crosses the border of every set at least twice.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

TOLERANCE = 1e-6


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
        for handle in _components((used > margin) & (used < 1 - margin), least=3):
            teeth = np.outer(handle, ~handle) & (used > 0.5)
            counts = np.outer(handle, handle) | teeth | teeth.T
            limit = int(handle.sum() + teeth.sum() // 2)
            if teeth.sum() % 2 and used[counts].sum() / 2 > limit + 0.01:
                cuts.append(Cut(counts, limit))
        if cuts:
            break
    return cuts


def subtours(used: np.ndarray) -> list[np.ndarray]:
    """Masks of sets whose border is crossed less than twice, each the smaller of its two sides."""
    sets = _components(used > TOLERANCE)
    if len(sets) == 1:
        sets = _weakly_linked(used)
    return [cities if 2 * cities.sum() <= len(used) else ~cities for cities in sets]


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


def _components(linked: np.ndarray, least: int = 1) -> np.ndarray:
    """A mask of the cities in each connected component that has at least ``least`` of them."""
    count, labels = connected_components(csr_array(linked), directed=False)
    members = labels == np.arange(count)[:, None]
    return members[members.sum(axis=1) >= least]
