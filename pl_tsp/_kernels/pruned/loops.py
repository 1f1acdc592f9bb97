"""The compiled loops of a sweep. Importing this module imports numba.

Sets of cities, and the tables, are as in ``bounds``. The loops make no arrays, which would add to
the compile time that a first run waits for.
"""

import numpy as np

from pl_tsp._kernels.pruned.bounds import LABEL_BITS, MISSING, Bounds, States
from pl_tsp._support.compiled import compiled

_FAR = MISSING << LABEL_BITS


@compiled
def spanning_tree(
    cities: np.ndarray, count: int, links: np.ndarray, degrees: np.ndarray, scratch: np.ndarray
) -> int:
    """The cost of the cheapest tree on ``count`` cities, or ``MISSING``. Fills in its ``degrees``.

    This is Prim's algorithm. Links carry their column in the low bits, so that one vectorised
    minimum finds both, and ``barred`` is ``_FAR`` for the columns to leave out.
    """
    distance, barred, tree = scratch[0], scratch[1], scratch[2]
    for city in range(len(links)):
        distance[city] = barred[city] = _FAR
    for at in range(count):
        barred[cities[at]], degrees[cities[at]] = -_FAR, 0
    total, joined = 0, cities[0]
    for size in range(1, count):
        barred[joined], tree[size - 1], nearest = _FAR, joined, _FAR
        for city in range(np.uint64(len(links))):
            distance[city] = max(min(distance[city], links[joined, city]), barred[city])
            nearest = min(nearest, distance[city])
        if nearest >= _FAR:
            return MISSING
        total += nearest >> LABEL_BITS
        joined, parent = nearest & (1 << LABEL_BITS) - 1, size - 1
        while links[tree[parent], joined] != nearest:
            parent -= 1
        degrees[joined] += 1
        degrees[tree[parent]] += 1
    return total


@compiled
def forced_city(
    cities: np.ndarray, count: int, left: np.ndarray, before: np.ndarray, after: np.ndarray
) -> int:
    """The city that has too few edges in ``left`` to come anywhere but next.

    Returns -1 if there is none, and the start, which cannot come next, if there are several.
    """
    start, forced = len(before) - 1, -1
    for at in range(count):
        city, ways_in, ways_out, neighbours = cities[at], 0, 0, 0
        for word in range(len(left)):
            sources, targets = before[city, word] & left[word], after[city, word] & left[word]
            if word == start >> 6:
                targets |= after[city, word] & 1 << (start & 63)
            ways_in, ways_out, both = ways_in | sources, ways_out | targets, sources | targets
            neighbours += (both != 0) + (both & both - 1 != 0)
        if not ways_out:
            return start
        if not ways_in or neighbours < 2:
            forced = city if forced < 0 else start
    return forced


@compiled
def list_arcs(
    states: States, order: np.ndarray, arcs: np.ndarray, scratch: np.ndarray, bounds: Bounds
) -> int:
    """Write the state, city, slack and dead ends of each arc that the bound allows.

    Dead ends are the tree's leaves, besides the two ends of the path. States with the same cities
    ``left`` are neighbours, and share their tree. Returns the number of arcs.
    """
    left, lasts, costs, _ = states
    weights, shift, cutoff, entering, links, home, refunds, before, after = bounds
    start, cities, degrees = len(links), scratch[3], scratch[4]
    written = count = forced = tree = refund = leaves = nearest = runner_up = 0
    for state in range(len(lasts)):
        fresh = state == 0
        for word in range(left.shape[1]):
            fresh |= left[state, word] != left[state - 1, word]
        if fresh:
            count = 0
            for city in range(start):
                cities[count] = city
                count += left[state, city >> 6] >> (city & 63) & 1
            forced, tree = forced_city(cities, count, left[state], before, after), MISSING
            if forced != start:
                tree = spanning_tree(cities, count, links, degrees, scratch)
            refund, leaves, nearest, runner_up = 0, 0, cities[0], cities[count - 1]
            for at in range(count):
                city = cities[at]
                refund, leaves = refund + refunds[city], leaves + (degrees[city] == 1)
                if home[city] < home[nearest]:
                    nearest, runner_up = city, nearest
                elif home[city] < home[runner_up] and city != nearest:
                    runner_up = city
        if tree == MISSING:
            continue
        last = lasts[state]
        room = (cutoff - 1 - costs[state] << shift) - tree + refund
        for choice in range(start):
            city = order[last, choice]
            if not left[state, city >> 6] >> (city & 63) & 1:
                continue
            # The city that comes next cannot be the one that leads home, unless it is alone.
            end = runner_up if city == nearest else nearest
            slack = room - entering[last, city] - home[end]
            possible = weights[last, city] >= 0 and home[end] < MISSING
            if possible and slack >= 0 and (forced < 0 or forced == city):
                arcs[0, written], arcs[1, written] = state, city
                arcs[2, written] = slack
                arcs[3, written] = leaves - (degrees[city] == 1) - (degrees[end] == 1)
                written += 1
    return written
