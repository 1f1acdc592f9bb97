"""The compiled loops of a greedy chain. Importing this module imports numba.

``order``, ``greed`` and ``logs`` are the attributes of ``GreedyChain``. The loops make no arrays,
which would add to the compile time that a first run waits for.
"""

import numpy as np

from pl_tsp._support.compiled import compiled

TAKEN, PASSED = 0, 1  # the two answers to an offer, as rows of ``logs``


@compiled
def fill_log_chances(
    left: np.ndarray, lasts: np.ndarray, order: np.ndarray, logs: np.ndarray, table: np.ndarray
) -> None:
    """Write to ``table[state, city]`` the log probability of going to each city ``left``."""
    for state in range(len(lasts)):
        last, passed, final = lasts[state], 0.0, -1
        before_final = 0.0
        for place in range(order.shape[1]):
            city = order[last, place]
            if left[state, city >> 6] >> (city & 63) & 1:
                table[state, city] = passed + logs[TAKEN, last, city]
                final, before_final = city, passed
                passed += logs[PASSED, last, city]
        if final >= 0:
            table[state, final] = before_final


@compiled
def follow(
    routes: np.ndarray,
    order: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    visitor: np.ndarray,
    totals: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Go through the offers that each route answered, other than a step's last.

    Each adds its entry of ``values`` to the route's total, and the route's weight to its entry of
    ``tally``. Both are shaped like ``logs``. ``visitor`` is the last route that was at each city.
    """
    steps = order.shape[1]
    for route in range(len(routes)):
        last, total, weight = steps, 0.0, weights[route]
        for step in range(steps - 1):
            chosen, offers = np.uint16(routes[route, step]), 1
            for place in range(np.uint64(steps)):
                city = np.uint64(order[last, place])
                if city == chosen:
                    break
                if visitor[city] != route:
                    total += values[PASSED, last, city]
                    tally[PASSED, last, city] += weight
                    offers += 1
            if offers < steps - step:
                total += values[TAKEN, last, chosen]
                tally[TAKEN, last, chosen] += weight
            visitor[chosen], last = route, chosen
        totals[route] = total


@compiled
def draw(
    randoms: np.ndarray,
    order: np.ndarray,
    greed: np.ndarray,
    visitor: np.ndarray,
    routes: np.ndarray,
) -> None:
    """Fill ``routes``, with one of the uniform ``randoms`` for each step."""
    steps = order.shape[1]
    for route in range(len(routes)):
        last = steps
        for step in range(steps):
            offers, all_passed = steps - step, 1.0
            for place in range(np.uint64(steps)):
                city = np.uint64(order[last, place])
                if visitor[city] != route:
                    offers, all_passed = offers - 1, all_passed * (1 - greed[last, city])
                    if not offers or all_passed <= randoms[route, step]:
                        break
            visitor[city], routes[route, step], last = route, city, np.int64(city)
