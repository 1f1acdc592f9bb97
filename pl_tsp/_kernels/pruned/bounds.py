"""The tables from which a sweep bounds the rest of a tour, all in whole numbers.

What is left of a tour is an edge into the unvisited cities, a path through them and an edge home.
The path costs at least as much as their cheapest spanning tree. Held-Karp penalties tighten that
bound, and any penalties leave it true, so rounding them does no harm.
"""

from typing import NamedTuple

import numpy as np

LABEL_BITS = 8
MAX_TOTAL = 2**52
MISSING = 2**54  # above any edge with its penalties, and leaves room for a label in 63 bits


class Bounds(NamedTuple):
    """A sweep's tables. Those after ``cutoff`` are in units of ``2**-shift`` of a weight."""

    weights: np.ndarray  # (n, n); -1 also for edges that no tour below the cutoff can use
    shift: int
    cutoff: int
    entering: np.ndarray  # (n, n): an edge and the penalty for entering its head
    links: np.ndarray  # (T, T): the cheaper direction with penalties << LABEL_BITS | column
    home: np.ndarray  # (T,): the edge to the start and the penalty for leaving
    refunds: np.ndarray  # (T,): both penalties of each city
    before: np.ndarray  # (n, words): the set of cities with an edge to each city
    after: np.ndarray  # (n, words): and with an edge from it


class States(NamedTuple):
    left: np.ndarray  # (states, words): the set of unvisited cities
    lasts: np.ndarray
    costs: np.ndarray
    log_chances: np.ndarray


def bounds_below(weights: np.ndarray, penalties: np.ndarray, cutoff: int) -> Bounds:
    """The tables for a cutoff. ``penalties`` is (2, n), to leave and enter, and 0 at the start."""
    shift = max(50 - cutoff.bit_length(), 0)
    leave, enter = (penalties * 2.0**shift).clip(-(2**51), 2**51).round().astype(np.int64)
    usable = (weights >= 0) & (weights < cutoff)
    charged = np.where(usable, (weights << shift) + leave[:, None] + enter, MISSING)
    if len(weights) > 2:
        usable &= _least_with_each_edge(charged) <= (cutoff - 1 << shift) + (leave + enter).sum()
    charged[~usable] = MISSING
    links = np.minimum(charged, charged.T)[:-1, :-1]
    return Bounds(
        weights=np.where(usable, weights, -1),
        shift=shift,
        cutoff=cutoff,
        entering=charged - leave[:, None],
        links=links << LABEL_BITS | np.arange(len(links)),
        home=charged[:-1, -1].copy(),
        refunds=(leave + enter)[:-1],
        before=as_sets(usable.T),
        after=as_sets(usable),
    )


def as_sets(members: np.ndarray) -> np.ndarray:
    """Pack rows of booleans into 64-bit words: city c is bit c % 64 of word c // 64."""
    padded = np.pad(members, ((0, 0), (0, -members.shape[1] % 64)))
    words = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i8")
    return words.astype(np.int64)


def as_members(sets: np.ndarray, cities: int) -> np.ndarray:
    """The inverse of ``as_sets``."""
    octets = sets.astype("<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=cities, bitorder="little").view(bool)


def _least_with_each_edge(costs: np.ndarray) -> np.ndarray:
    """The cost of the cheapest 1-tree that has each edge, as an (n, n) matrix."""
    # An edge takes the place of the costliest link on the tree's path between its ends.
    costliest = np.minimum(costs, costs.T)[:-1, :-1]
    for city in range(len(costliest)):
        np.minimum(costliest, np.maximum(costliest[city, :, None], costliest[city]), out=costliest)
    tree = sum(costliest[city, :city].min() for city in range(1, len(costliest)))
    replaced = np.pad(costliest, (0, 1))
    replaced[-1], replaced[:, -1] = costs[-1].min(), costs[:, -1].min()
    return tree + costs[-1].min() + costs[:, -1].min() + costs - replaced
