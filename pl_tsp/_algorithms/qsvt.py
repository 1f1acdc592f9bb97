"""Minimum finding with a soft threshold: amplify validity, filter, amplify, measure."""

import math
from collections import Counter

from pl_tsp._algorithms.run import Run
from pl_tsp._algorithms.schedule import Schedule
from pl_tsp._algorithms.searchers import ProvingSearcher
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._encoding.fractions import optimal_iterations
from pl_tsp._filters.angles import filter_angles
from pl_tsp._filters.shapes import threshold_filter
from pl_tsp._problem.problem import Tour
from pl_tsp._templates.filters import FilterSearch

JOBS_PER_CITY = 25
_NARROWEST = 0.004  # of the step in phi; a degree of 1,000 to 2,000
_LEAD = 0.5  # widths from the middle of the step up to the best tour
_BEST_PASSES = (math.erfc(_LEAD) / 2) ** 2


def filter_down(run: Run) -> None:
    """Keep the filter's step just below the best tour, until that tour keeps coming back.

    Any cheaper tour passes more often than the best, so each return halves the odds of one.
    """
    start, searcher = scheme_of(run.enc).superposition, ProvingSearcher(run)
    if run.tour is None and not searcher.below(None):
        run.conclude(searcher.doubt())
        return
    tours = math.factorial(start.steps)
    # A sparse graph has fewer tours than this, so these rounds never overshoot.
    validity_rounds = optimal_iterations(start.permutations_share)
    width = max(_NARROWEST, 0.5 / math.sqrt(tours))
    tolerance = max(1e-9, 0.1 / math.sqrt(tours))  # what leaks through must not drown one tour
    schedule = Schedule(1 / math.ceil(tours / _BEST_PASSES / 4), run.rng)
    while True:
        run.cap_edges(run.cost)
        enc, cost = run.enc, run.cost
        angles = filter_angles(threshold_filter(enc.phi(cost) - _LEAD * width, width), tolerance)
        returns: Counter[Tour] = Counter()
        while run.cost == cost:
            rounds = schedule.draw()
            search = FilterSearch(enc, angles, rounds, validity_rounds)
            calls = (2 * rounds + 1) * (len(angles) - 1 + validity_rounds)
            passed = [
                tour for tour in run.sample([search], calls, rounds, cost, signal=True) if tour
            ]
            if not passed:
                schedule.fail()
            returns.update(tour for tour in passed if run.problem.cost(tour) == run.cost)
            if run.cost == cost and 0.5 ** max(returns.values(), default=0) <= run.limits.risk:
                return
