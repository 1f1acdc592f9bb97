"""Minimum finding (Duerr and Hoyer) by exponential search (Boyer, Brassard, Hoyer and Tapp)."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from pl_tsp._algorithms.run import Run
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._encoding.fractions import search_space
from pl_tsp._problem.problem import Tour
from pl_tsp._templates.grover import GroverSearch

_GROWTH = 6 / 5
_MOST_TIES = 64  # near-best tours to draw when costs are rounded


class Schedule:
    """Rounds drawn below a limit that grows with each failure, up to sqrt(routes).

    The limit never shrinks: each search is for a part of what the last one marked.
    """

    def __init__(self, routes: int, rng: np.random.Generator) -> None:
        self._routes, self._rng = float(min(routes, 2**120)), rng
        self._limit = 1.0

    def draw(self) -> int:
        return int(self._rng.integers(math.ceil(self._limit)))

    def fail(self) -> float:
        """Grow. Returns a bound on the chance of this failure, had anything been marked."""
        # The chance is 1/2 + sin(4 m theta) / (4 m sin(2 theta)), and one route is the worst case.
        sine = 2 * math.sqrt(self._routes - 1) / self._routes
        bound = min(1.0, 0.5 + 1 / (4 * math.ceil(self._limit) * sine))
        self._limit = min(self._limit * _GROWTH, math.sqrt(self._routes))
        return bound


class Searcher:
    """Searches which, taken together, overlook a marked tour with a chance of at most ``risk``."""

    def __init__(self, run: Run, risk: float) -> None:
        self._run, self._schedule = run, Schedule(search_space(run.enc), run.rng)
        self._shares = (risk / (k * (k + 1)) for k in itertools.count(1))  # they add up to risk

    def share(self) -> float:
        return next(self._shares)

    def find(self, threshold: float | None, wanted: Callable[[Tour], bool]) -> list[Tour]:
        """The wanted tours of the first job that has any, or none if there seem to be none."""
        missed, allowed = 1.0, None
        while allowed is None or missed > allowed:
            rounds = self._schedule.draw()
            ops = [GroverSearch(self._run.enc, rounds, threshold)] if rounds else []
            tours = self._run.sample(ops, rounds, rounds, threshold)
            if found := [tour for tour in tours if tour is not None and wanted(tour)]:
                return found
            missed *= self._schedule.fail()
            if allowed is None and missed < 1:
                allowed = self.share()
        return []

    def below(self, threshold: float | None) -> list[Tour]:
        enc = self._run.enc
        if threshold is None:
            return self.find(None, lambda _: True)
        cutoff = enc._units.cutoff(threshold)
        return self.find(threshold, lambda tour: _weight(enc, tour) < cutoff)


def find_minimum(run: Run, risk: float) -> None:
    enc, searcher = run.enc, Searcher(run, risk)
    threshold = None
    while found := searcher.below(threshold):
        # The oracle compares rounded costs, so the threshold has to be one too.
        threshold = float(enc._units.cost(min(_weight(enc, tour) for tour in found)))
    if enc.error_bound and run.tour is not None:
        _look_through_ties(run, searcher)


def _look_through_ties(run: Run, searcher: Searcher) -> None:
    """Draw from all tours that rounding could have put behind the best, until none is new."""
    seen, repeats, risk = {run.tour}, 0, searcher.share()
    while len(seen) < _MOST_TIES and (len(seen) / (len(seen) + 1)) ** repeats > risk:
        found = searcher.below(run.cost + run.enc.error_bound + run.enc.resolution / 2)
        if not found:
            return
        repeats = repeats + len(found) if seen.issuperset(found) else 0
        seen.update(found)


def _weight(enc: Encoding, tour: Tour) -> int:
    """A measured tour's cost as the threshold oracle adds it up."""
    labels = [enc._order.index(enc.problem.cities.index(city)) for city in tour]
    return int(enc._units.weights[labels[:-1], labels[1:]].sum())
