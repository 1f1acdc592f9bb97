"""The compiled loops of a sweep. Importing this module imports numba.

Sets of cities, and the tables, are as in ``bounds``.
"""

import numpy as np

from pl_tsp._kernels.compiled import compiled
from pl_tsp._kernels.pruned.bounds import LABEL_BITS, MISSING


@compiled
def spanning_tree(cities: np.ndarray, count: int, links: np.ndarray, scratch: np.ndarray) -> int:
    """The cheapest tree on the first ``count`` cities, by Prim's algorithm, or ``MISSING``.

    Links carry their column in the low bits, so that one vectorised minimum finds both.
    """
    far = MISSING << LABEL_BITS
    distance, floor = scratch[0], scratch[1]
    for city in range(len(links)):
        distance[city] = floor[city] = far
    for at in range(count):
        floor[cities[at]] = -far
    total, joined = 0, cities[0]
    for _ in range(count - 1):
        floor[joined], nearest = far, far
        for city in range(np.uint64(len(links))):
            distance[city] = max(min(distance[city], links[joined, city]), floor[city])
            nearest = min(nearest, distance[city])
        if nearest >= far:
            return MISSING
        total += nearest >> LABEL_BITS
        joined = nearest & (1 << LABEL_BITS) - 1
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
def list_steps(
    left: np.ndarray,
    lasts: np.ndarray,
    costs: np.ndarray,
    order: np.ndarray,
    steps: np.ndarray,
    scratch: np.ndarray,
    weights: np.ndarray,
    shift: int,
    cutoff: int,
    entering: np.ndarray,
    links: np.ndarray,
    home: np.ndarray,
    refunds: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
) -> int:
    """Write the state, city, rank and slack of each step that the bound allows, and count them.

    States with the same cities ``left`` are neighbours, and share their tree.
    """
    cities = scratch[2]
    written = count = rest = forced = nearest = runner_up = 0
    for state in range(len(lasts)):
        fresh = state == 0
        for word in range(left.shape[1]):
            fresh |= left[state, word] != left[state - 1, word]
        if fresh:
            count, rest, nearest, runner_up = 0, 0, MISSING, MISSING
            for city in range(len(links)):
                if left[state, city >> 6] >> (city & 63) & 1:
                    cities[count] = city
                    count, rest = count + 1, rest - refunds[city]
                    runner_up = min(runner_up, max(nearest, home[city]))
                    nearest = min(nearest, home[city])
            forced = forced_city(cities, count, left[state], before, after)
            if forced < len(links):
                tree = spanning_tree(cities, count, links, scratch)
                rest += tree
                if tree == MISSING:
                    forced = len(links)
        last, rank = lasts[state], -1
        room = (cutoff - 1 - costs[state] << shift) - rest
        for choice in range(len(links)):
            city = order[last, choice]
            if not left[state, city >> 6] >> (city & 63) & 1:
                continue
            rank += 1
            # The city that comes next cannot be the one that leads home, unless it is alone.
            way_home = runner_up if home[city] == nearest and count > 1 else nearest
            slack = room - entering[last, city] - way_home
            possible = weights[last, city] >= 0 and way_home < MISSING
            if possible and slack >= 0 and (forced < 0 or forced == city):
                steps[0, written], steps[1, written] = state, city
                steps[2, written], steps[3, written] = rank, slack
                written += 1
    return written
