"""The parts that all methods of Grover searches use: falling thresholds, and settling ties."""

import math
from dataclasses import dataclass

import numpy as np

from pl_tsp._algorithms.method import CONFIDENCE, Method, option
from pl_tsp._algorithms.search import Search
from pl_tsp._algorithms.searchers import Schedule, Searcher
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.backend import Job
from pl_tsp._support import checks
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.register import RouteRegister

_MOST_TIES = 64  # near-best tours to draw when costs are rounded
_NOTICEABLE = 0.01  # of the best cost, and of the span of tour costs
_NEGLIGIBLE = 1e-6  # of the span of tour costs


@dataclass
class GroverMethod(Method):
    """A method whose jobs are those of exponential searches."""

    confidence: float = option(checks.fraction, CONFIDENCE)
    resolution: float | None = option(checks.positive)

    def jobs(self, enc: Encoding) -> int:
        # About ln(tours) searches succeed, in two jobs each. The last one fails until it is sure.
        start = scheme_of(enc).superposition
        searches = math.ceil(math.lgamma(start.steps + 1)) + 2
        schedule, missed = Schedule(start.least_amplitude, np.random.default_rng(0)), 1.0
        jobs = 2 * searches
        while missed > (1 - self.confidence) / (searches * (searches + 1)):
            jobs, missed = jobs + 1, missed * schedule.fail()
        return jobs

    def longest_job(self, enc: Encoding) -> Job:
        rounds = math.ceil(1 / scheme_of(enc).superposition.least_amplitude) - 1
        threshold = sum(enc.bounds) / 2 if self.reads else None
        return [RouteRegister(enc), GroverSearch(enc, rounds, threshold)]


def descend(search: Search, searcher: Searcher) -> None:
    """Search below the best tour, and below each better one, until a search fails."""
    tours = search.best.routes
    while len(tours := searcher.below(threshold_of(search, tours))):
        pass


def threshold_of(search: Search, tours: np.ndarray) -> float | None:
    """The threshold that marks the tours that are cheaper than all of these."""
    if not len(tours):
        return None
    search.encoder.cap_edges(search.best.cost)
    # The oracle compares rounded costs, so the threshold has to be one too.
    return float(scheme_of(search.enc).units.cost(search.encoder.weights(tours).min()))


def settle_ties(search: Search, searcher: Searcher) -> str | None:
    """Look for a cheaper tour that rounding hides behind the best. Returns a doubt, if any."""
    if search.best.tour is None or search.encoder.rounding <= _NEGLIGIBLE * _span(search):
        return None
    return look_through_ties(search, searcher, None)


def _span(search: Search) -> float:
    units = scheme_of(search.enc).units
    return units.unit * (units.most - units.least)


def look_through_ties(search: Search, searcher: Searcher, goal: float | None) -> str | None:
    """Draw from all tours that could be below ``goal``, or below the best, until none is new.

    Returns a doubt if too many are new. For the best tour, the error bound covers a small margin.
    """
    seen: set[tuple[int, ...]] = set()
    repeats, risk, settled = 0, searcher.allot_risk(), False
    # Where tours differ in probability, a likely tie can crowd out a rare one for ever.
    crowding = goal is not None and not scheme_of(search.enc).superposition.chain.even
    while not settled:
        limit = search.encoder.encoded_cost(search.best.cost if goal is None else goal)
        tours = searcher.below(limit + search.encoder.rounding + search.enc.resolution / 2)
        found = list(map(tuple, tours.tolist()))
        if not found or (goal is not None and search.best.cost < goal):
            break
        repeats = repeats + len(found) if seen.issuperset(found) else 0
        seen.update(found)
        settled = (len(seen) / (len(seen) + 1)) ** repeats <= risk
        if len(seen) >= _MOST_TIES or (crowding and settled):
            return rounding_doubt(search, always=goal is not None)
    return None


def rounding_doubt(search: Search, always: bool = False) -> str | None:
    """The doubt that rounding hides a cheaper tour, if the difference could be noticeable."""
    margin = 2 * search.encoder.rounding
    low, high = search.enc.bounds
    slight = margin <= _NOTICEABLE * min(search.best.cost, _span(search))
    if not always and (slight or low == high):  # or all tours cost the same
        return None
    ties = f"costs rounded to {search.enc.resolution:.3g} leave many tours tied"
    return f"{ties}, and one may be up to {margin:.3g} cheaper; give a finer resolution"
