"""Finding the sets of cities that a fractional tour is too weakly linked to.

A fractional tour is a symmetric (n, n) matrix: how much of the link between two cities is used, in
either direction. Each row adds up to 2. A real tour crosses the border of every set at least twice.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

TOLERANCE = 1e-6


def subtours(used: np.ndarray) -> list[np.ndarray]:
    """Masks of sets whose border is crossed less than twice, each the smaller of its two sides."""
    sets = components(used > TOLERANCE)
    if len(sets) == 1:
        sets = _weakly_linked(used)
    return [cities if 2 * cities.sum() <= len(used) else ~cities for cities in sets]


def _weakly_linked(used: np.ndarray) -> np.ndarray:
    """Sets with links of less than 2 to the rest, from the phases of Stoer and Wagner's method."""
    # If there is such a set, there is one that splits no path of whole links.
    groups = components(used > 1 - TOLERANCE)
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


def components(linked: np.ndarray, least: int = 1) -> np.ndarray:
    """A mask of the cities in each connected component that has at least ``least`` of them."""
    count, labels = connected_components(csr_array(linked), directed=False)
    members = labels == np.arange(count)[:, None]
    return members[members.sum(axis=1) >= least]
