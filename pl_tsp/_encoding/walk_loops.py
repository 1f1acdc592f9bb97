"""The compiled loops of a greedy walk. Importing this module imports numba.

``order`` and ``logs`` are the attributes of ``GreedyWalk``. The loops make no arrays, which would
add to the compile time that a first run waits for.
"""

import numpy as np

from pl_tsp._support.compiled import compiled

TAKEN, PASSED = 0, 1  # the two answers to an offer, as rows of ``logs``


@compiled
def fill_log_chances(
    left: np.ndarray, lasts: np.ndarray, order: np.ndarray, logs: np.ndarray, table: np.ndarray
) -> None:
    """Write to ``table[state, city]`` the log chance of the step to each city that is ``left``."""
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
    logs: np.ndarray,
    visitor: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add to ``totals`` the entry of ``logs`` for each offer that each route answered.

    ``visitor`` is scratch: the last route that was at each city.
    """
    steps = order.shape[1]
    for route in range(len(routes)):
        last, total = steps, 0.0
        for step in range(steps - 1):
            chosen, offers = routes[route, step], 1
            for place in range(steps):
                city = order[last, place]
                if city == chosen:
                    break
                if visitor[city] != route:
                    total += logs[PASSED, last, city]
                    offers += 1
            if offers < steps - step:
                total += logs[TAKEN, last, chosen]
            visitor[chosen], last = route, chosen
        totals[route] = total
