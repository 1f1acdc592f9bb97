"""Minimum finding with a soft threshold: amplify validity, filter, amplify, measure."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pl_tsp._algorithms.method import CONFIDENCE, Method, option
from pl_tsp._algorithms.search import Search
from pl_tsp._algorithms.searchers import ProvingSearcher, Schedule
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.fractions import optimal_iterations
from pl_tsp._encoding.superpositions import inverse_root
from pl_tsp._filters.angles import filter_angles
from pl_tsp._filters.shapes import threshold_filter
from pl_tsp._hardware.backend import Job
from pl_tsp._problem.problem import Tour
from pl_tsp._support import checks
from pl_tsp._templates.filters import FilterSearch
from pl_tsp._templates.register import RouteRegister

_JOBS_PER_CITY = 25
_NARROWEST = 0.004  # width in phi of the filter's edge; it takes a degree of 1,000 to 2,000
_LEAD = 0.5  # widths from the middle of the filter's edge up to the best tour
_BEST_PASSES = (math.erfc(_LEAD) / 2) ** 2


@dataclass
class Qsvt(Method):
    """A search that keeps a filter's edge below the best tour, until that tour keeps coming back.

    A cheaper tour would pass more often than the best, so each return halves the odds of one.
    """

    confidence: float = option(checks.fraction, CONFIDENCE)
    resolution: float | None = option(checks.positive)

    ignored = ("learning_rate",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.reads = "phases"
        if self.max_jobs == math.inf:
            self.max_jobs = _JOBS_PER_CITY * len(self.problem.cities)

    def jobs(self, enc: Encoding) -> int:
        return _JOBS_PER_CITY * len(self.problem.cities)

    def longest_job(self, enc: Encoding) -> Job:
        rounds = math.ceil(1 / _least_amplitude(enc)) - 1
        return _job(enc, _angles(enc, 0.5), rounds)

    def widest_job(self, enc: Encoding) -> Job:
        # The real angles can take seconds to find.
        return [RouteRegister(enc), FilterSearch(enc, np.ones(3), 1, 1)]

    def run(self, search: Search) -> None:
        searcher = ProvingSearcher(search)
        if search.best.tour is None and not len(searcher.below(None)):
            search.conclude(searcher.doubt())
            return
        schedule = Schedule(_least_amplitude(search.enc), search.rng)
        while self._improve(search, schedule):
            pass

    def _improve(self, search: Search, schedule: Schedule) -> bool:
        """Filter below the best tour. Returns whether a cheaper one came up."""
        search.encoder.cap_edges(cost := search.best.cost)
        enc = search.enc
        angles = _angles(enc, enc.phi(cost))
        returns: Counter[Tour] = Counter()
        while not returns or 0.5 ** max(returns.values()) > 1 - self.confidence:
            rounds = schedule.draw()
            calls = (2 * rounds + 1) * (len(angles) - 1 + _validity_rounds(enc))
            job = _job(enc, angles, rounds)
            routes, costs, signal = search.sample(job, calls, rounds, cost, wires=[enc.signal_wire])
            passed = routes[np.isfinite(costs) & (signal[:, 0] == 1)].tolist()
            if not passed:
                schedule.fail()
            if search.best.cost < cost:
                return True
            tours = map(search.labelling.tour, passed)
            returns.update(tour for tour in tours if self.problem.cost(tour) == cost)
        return False


def _job(enc: Encoding, angles: np.ndarray, rounds: int) -> Job:
    return [RouteRegister(enc), FilterSearch(enc, angles, rounds, _validity_rounds(enc))]


def _angles(enc: Encoding, phi: float) -> np.ndarray:
    """The angles of a filter whose edge lies just below ``phi``."""
    one = inverse_root(_tours(enc))
    width = max(_NARROWEST, 0.5 * one)
    tolerance = max(1e-9, 0.1 * one)  # leakage must stay below the amplitude of one tour
    return filter_angles(threshold_filter(phi - _LEAD * width, width), tolerance)


def _validity_rounds(enc: Encoding) -> int:
    # A sparse graph has fewer tours than permutations, so these rounds never overshoot.
    return optimal_iterations(scheme_of(enc).superposition.permutations_chance)


def _least_amplitude(enc: Encoding) -> float:
    return inverse_root(math.ceil(_tours(enc) / Fraction(4 * _BEST_PASSES)))


def _tours(enc: Encoding) -> int:
    return math.factorial(scheme_of(enc).superposition.steps)
