"""Minimum finding with a soft threshold: amplify validity, filter, amplify, measure."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from pl_tsp._algorithms.run import Run
from pl_tsp._algorithms.schedule import Schedule
from pl_tsp._algorithms.searchers import ProvingSearcher
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.fractions import optimal_iterations
from pl_tsp._encoding.superpositions import root_of_share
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
    searcher, found = ProvingSearcher(run), run.found
    if found.tour is None and not len(searcher.below(None)):
        run.conclude(searcher.doubt())
        return
    schedule = Schedule(_least_amplitude(run.enc), run.rng)
    while True:
        run.cap_edges(found.cost)
        enc, cost = run.enc, found.cost
        angles, validity_rounds = _angles(enc, enc.phi(cost)), _validity_rounds(enc)
        returns: Counter[Tour] = Counter()
        while found.cost == cost:
            rounds = schedule.draw()
            search = FilterSearch(enc, angles, rounds, validity_rounds)
            calls = (2 * rounds + 1) * (len(angles) - 1 + validity_rounds)
            shots = run.jobs.sample(enc, [search], calls, rounds, cost, signal=True)
            passed = [found.labelling.tour(route) for route in shots.tours.tolist()]
            if not passed:
                schedule.fail()
            returns.update(tour for tour in passed if found.problem.cost(tour) == found.cost)
            if (
                found.cost == cost
                and 0.5 ** max(returns.values(), default=0) <= run.ledger.limits.risk
            ):
                return


def longest_search(enc: Encoding) -> FilterSearch:
    rounds = math.ceil(1 / _least_amplitude(enc)) - 1
    return FilterSearch(enc, _angles(enc, 0.5), rounds, _validity_rounds(enc))


def _angles(enc: Encoding, phi: float) -> np.ndarray:
    """Of a filter whose step lies just below ``phi``."""
    one = root_of_share(_tours(enc))
    width = max(_NARROWEST, 0.5 * one)
    tolerance = max(1e-9, 0.1 * one)  # what leaks must not drown one tour
    return filter_angles(threshold_filter(phi - _LEAD * width, width), tolerance)


def _validity_rounds(enc: Encoding) -> int:
    # A sparse graph has fewer tours than permutations, so these rounds never overshoot.
    return optimal_iterations(scheme_of(enc).superposition.permutations_share)


def _least_amplitude(enc: Encoding) -> float:
    return root_of_share(math.ceil(_tours(enc) / Fraction(4 * _BEST_PASSES)))


def _tours(enc: Encoding) -> int:
    return math.factorial(scheme_of(enc).superposition.steps)
