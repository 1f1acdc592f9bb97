"""Exponential search (Boyer, Brassard, Hoyer and Tapp), and three rules for when to give it up."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from pl_tsp._algorithms.search import Search
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.register import RouteRegister

_GROWTH = 6 / 5
_QUICK_GROWTH = 1.5  # for a low ceiling, where most calls go into giving up
_REACH = 10  # a guided search's last limit on rounds, in units of 1 / sqrt(P)
_LEAST_FAILURES = 12  # the limit on rounds takes this many to grow by the factor _REACH
_FLUKE = 1e-3  # the probability of mistaking random repeats for a replayed random stream

_TOO_RARE = "a tour may be too unlikely in the superposition for a float to hold its amplitude"


class Schedule:
    """Rounds drawn below a limit that grows with each failure, up to 1 / amplitude.

    ``amplitude`` is the square root of the least probability of a marked route. The limit does not
    shrink after a success, as each search marks a subset of the routes that the last one marked.
    """

    def __init__(
        self, amplitude: float, rng: np.random.Generator, limit: float = 1.0, quick: bool = False
    ) -> None:
        self._amplitude, self._rng = amplitude, rng
        self._growth = _QUICK_GROWTH if quick else _GROWTH
        self._ceiling = 1 / amplitude
        self.limit = min(limit, self._ceiling)

    @property
    def at_ceiling(self) -> bool:
        return self.limit == self._ceiling

    def draw(self) -> int:
        limit = math.ceil(self.limit)
        if limit < 2**63:
            return int(self._rng.integers(limit))
        return int.from_bytes(self._rng.bytes(limit.bit_length() // 8 + 9)) % limit

    def fail(self) -> float:
        """Raise the limit. Returns a bound on this failure's probability if a route is marked."""
        # That is 1/2 + sin(4 m theta) / (4 m sin(2 theta)), and one marked route is the worst case.
        sine = 2 * self._amplitude * math.sqrt(1 - self._amplitude**2)
        bound = min(1.0, 0.5 + 1 / (4 * math.ceil(self.limit) * sine))
        self.limit = min(self.limit * self._growth, self._ceiling)
        return bound


class Searcher(ABC):
    def __init__(self, search: Search, schedule: Schedule) -> None:
        self._search, self._schedule = search, schedule
        self._failed: list[tuple[int, bytes]] = []  # rounds and shots, at the last threshold
        self._risks = ((1 - search.confidence) / (k * (k + 1)) for k in itertools.count(1))

    def allot_risk(self) -> float:
        """The probability that the next test may err. These risks add up to 1 - confidence."""
        return next(self._risks)

    def below(self, threshold: float | None) -> np.ndarray:
        """The marked tours of the first job that has any, or none if there seem to be none.

        ``threshold`` is a cost in the search's encoding.
        """
        search, self._failed = self._search, []
        cutoff = math.inf if threshold is None else scheme_of(search.enc).units.cutoff(threshold)
        reported = None if threshold is None else search.encoder.true_cost(threshold)
        for rounds in self._attempts():
            ops = [GroverSearch(search.enc, rounds, threshold)] if rounds else []
            shots = search.sample([RouteRegister(search.enc), *ops], rounds, rounds, reported)
            if len(marked := shots.tours[search.encoder.weights(shots.tours) < cutoff]):
                return marked
            self._failed.append((rounds, shots.routes.tobytes()))
        return search.best.routes[:0]

    @abstractmethod
    def _attempts(self) -> Iterator[int]:
        """Yield the rounds of each job, for as long as all earlier jobs have failed."""


class ProvingSearcher(Searcher):
    """Searches whose total probability of missing a marked tour is at most 1 - confidence."""

    def __init__(self, search: Search, first_limit: float = 1.0) -> None:
        least = scheme_of(search.enc).superposition.least_amplitude
        super().__init__(search, Schedule(least, search.rng, first_limit))

    def _attempts(self) -> Iterator[int]:
        missed, allowed = 1.0, None
        while allowed is None or missed > allowed:
            yield self._schedule.draw()
            missed *= self._schedule.fail()
            if allowed is None and missed < 1:
                allowed = self.allot_risk()

    def doubt(self) -> str | None:
        """Why the failures of the last search prove nothing, if they do not."""
        history, start = self._search.history, scheme_of(self._search.enc).superposition
        if start.underflows:
            return _TOO_RARE
        if any(job.estimated for job in history[len(history) - len(self._failed) :]):
            return "the simulator could only estimate whether a cheaper tour exists"
        # With nothing marked, all jobs draw from the superposition and seldom agree. On a device
        # that replays one random stream, equal circuits always do.
        outcomes = set(self._failed)
        replays = len(outcomes) == len({rounds for rounds, _ in outcomes})
        repeats = len(self._failed) - len({shots for _, shots in outcomes})
        if replays and start.likeliest**repeats < _FLUKE:
            return "the device repeats its samples in every job, as a fixed seed makes it do"
        return None


class GuidedSearcher(Searcher):
    """Searches that give up once all cheaper tours seem far less likely than the best so far."""

    def __init__(self, search: Search) -> None:
        super().__init__(search, Schedule(1 / _REACH, search.rng))

    def _attempts(self) -> Iterator[int]:
        search, start = self._search, scheme_of(self._search.enc).superposition
        # With no tour yet, try for as long as a blind search would.
        log_chance = -math.lgamma(start.steps + 1)
        if search.best.tour is not None:
            log_chance = start.chain.log_probability(search.best.routes)[0]
        least = max(math.exp(log_chance / 2) / _REACH, start.least_amplitude)
        limit = min(self._schedule.limit, max(1.0, 1 / least / _REACH))
        self._schedule = schedule = Schedule(least, search.rng, limit)
        for failures in itertools.count(1):
            last = schedule.at_ceiling and failures >= _LEAST_FAILURES
            yield schedule.draw()
            if last:
                return
            schedule.fail()


class CappedSearcher(Searcher):
    """Searches from a start state that learns. Each gives up after two failures at its cap."""

    def __init__(self, search: Search, max_rounds: int) -> None:
        # A schedule draws below its ceiling.
        super().__init__(search, Schedule(1 / (max_rounds + 0.5), search.rng, quick=True))

    def _attempts(self) -> Iterator[int]:
        schedule, failures = self._schedule, 0
        schedule.limit = max(1.0, schedule.limit / _REACH)  # the state has learnt in between
        while failures < 2:
            yield schedule.draw()
            failures += schedule.at_ceiling
            schedule.fail()
