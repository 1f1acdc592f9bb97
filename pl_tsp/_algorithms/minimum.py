"""Minimum finding (Duerr and Hoyer) by exponential search (Boyer, Brassard, Hoyer and Tapp)."""

import itertools
import math
import warnings

import numpy as np

from pl_tsp._algorithms.run import Run
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.labels import totals_of
from pl_tsp._problem.problem import Tour
from pl_tsp._templates.grover import GroverSearch

_GROWTH = 6 / 5
_MOST_TIES = 64  # near-best tours to draw when costs are rounded
_NOTICEABLE = 0.01  # of the best cost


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
    """Searches which, taken together, overlook a marked tour with at most the run's risk."""

    def __init__(self, run: Run) -> None:
        self._run, self._schedule = run, Schedule(scheme_of(run.enc).superposition.routes, run.rng)
        self._shares = (run.limits.risk / (k * (k + 1)) for k in itertools.count(1))

    def share(self) -> float:
        return next(self._shares)

    def below(self, threshold: float | None) -> list[Tour]:
        """The marked tours of the first job that has any, or none if there seem to be none."""
        enc, missed, allowed = self._run.enc, 1.0, None
        cutoff = math.inf if threshold is None else scheme_of(enc).units.cutoff(threshold)
        while allowed is None or missed > allowed:
            rounds = self._schedule.draw()
            ops = [GroverSearch(enc, rounds, threshold)] if rounds else []
            tours = self._run.sample(ops, rounds, rounds, threshold)
            if found := [tour for tour in tours if tour and _weight(enc, tour) < cutoff]:
                return found
            missed *= self._schedule.fail()
            if allowed is None and missed < 1:
                allowed = self.share()
        return []


def find_minimum(run: Run) -> None:
    searcher, threshold = Searcher(run), None
    while found := searcher.below(threshold):
        run.cap_edges()
        # The oracle compares rounded costs, so the threshold has to be one too.
        threshold = float(
            scheme_of(run.enc).units.cost(min(_weight(run.enc, tour) for tour in found))
        )
    if run.rounding and run.tour is not None:
        _look_through_ties(run, searcher, None)


def find_below(run: Run, threshold: float | None) -> None:
    if run.rounding and threshold is not None:
        _look_through_ties(run, Searcher(run), threshold)
    else:
        Searcher(run).below(threshold)


def _look_through_ties(run: Run, searcher: Searcher, goal: float | None) -> None:
    """Draw from all tours that could be below ``goal``, or below the best, until none is new."""
    seen: set[Tour] = set()
    repeats, risk = 0, searcher.share()
    while (len(seen) / (len(seen) + 1)) ** repeats > risk:
        limit = run.cost if goal is None else goal
        found = searcher.below(limit + run.rounding + run.enc.resolution / 2)
        if not found or (goal is not None and run.cost < goal):
            return
        repeats = repeats + len(found) if seen.issuperset(found) else 0
        seen.update(found)
        if len(seen) >= _MOST_TIES:
            if 2 * run.rounding > _NOTICEABLE * run.cost:
                warnings.warn(
                    f"costs rounded to {run.enc.resolution:.3g} leave many tours tied, and one may "
                    f"be up to {2 * run.rounding:.3g} cheaper; give a finer resolution",
                    stacklevel=6,
                )
            return


def _weight(enc: Encoding, tour: Tour) -> int:
    """A measured tour's cost as the threshold oracle adds it up."""
    scheme = scheme_of(enc)
    route = np.array([scheme.labelling.route(tour)])
    return int(totals_of(route, scheme.units.weights.ravel())[0])
