"""Minimum finding from a start state that learns.

An *attempt* trains a greed for each edge from shots, and then amplifies below its best tour, with
the state drawn toward each better one. That ends in a local optimum. To leave it, the next attempt
trains afresh with a surcharge on the best tour's edges, and so ends in another. A state that
favours both tours then makes mixtures of them likely, and a search in it keeps the best parts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from warnings import warn

import numpy as np

from pl_tsp._algorithms.descent import settle_ties, threshold_of
from pl_tsp._algorithms.learner import Learner, by_edge, only_guided
from pl_tsp._algorithms.method import Method, option
from pl_tsp._algorithms.search import Best, Search
from pl_tsp._algorithms.searchers import CappedSearcher
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._encoding.greed import GREED, Greed
from pl_tsp._hardware.backend import Job
from pl_tsp._problem.labels import Labelling
from pl_tsp._support import checks
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.register import RouteRegister

_ROUNDS_PER_CITY, _MOST_ROUNDS = 100, 10_000
_DESCENT_ROUNDS = 0.3  # of the limit on rounds; only a search among mixtures takes all of it
_SURCHARGE = 50  # the most on a whole tour, in typical edges; it changes some twenty edges
_FEWEST_SHOTS = 16  # of a training job that has to share a budget
_SEARCHES = 8  # few attempts take more


@dataclass
class Learned(Method):
    superposition: str = option(only_guided, "guided")
    resolution: float | None = option(checks.positive)
    steps: int = option(checks.whole)
    learning_rate: float = option(checks.positive, 0.1)
    share: float = option(checks.up_to_one, 0.1)
    max_rounds: int = option(partial(checks.whole, least=1, most=2**50))

    def __post_init__(self) -> None:
        super().__post_init__()
        self.amplifies_trained_start = True
        self._labels = labels = Labelling(self.problem).steps
        if self.steps is None:
            self.steps = min(max(labels, 20), 150)
        if self.max_rounds is None:
            blind = math.isqrt(math.factorial(labels)) + 1
            self.max_rounds = min(blind, _ROUNDS_PER_CITY * labels, _MOST_ROUNDS)
        # The shots of a training job, or None if the caller's number holds for all jobs.
        self._training_shots = None if self.given_shots else min(max(10 * labels, 50), 200)
        # From 75 cities on, this bound on logits leaves a favoured tour five wrong turns.
        self._logit_limit = max(math.log(labels / 3.7), 3.0)
        # How many attempts in a row may find nothing better. Up to 100 cities an attempt costs in
        # proportion to them, so fewer allow more attempts.
        self._patience = min(1 + labels // 4, max(400 // labels, 4))
        if self.given_shots == 1 and self.steps:
            cause = "training has no effect, since it compares the shots of a job and shots is 1"
            warn(f"{cause}; give more shots, or steps=0", stacklevel=4)

    def jobs(self, enc: Encoding) -> int:
        searching = _SEARCHES * (2 + math.ceil(math.log2(self.max_rounds)))
        return (self._patience + 2) * (self.steps + searching)

    def shots_in_all(self, enc: Encoding, shots: int) -> int:
        training = (self._patience + 2) * self.steps * (self._training_shots or 0)
        return super().shots_in_all(enc, shots) + training

    def longest_job(self, enc: Encoding) -> Job:
        enc, threshold = by_edge(enc), sum(enc.bounds) / 2
        return [RouteRegister(enc), GroverSearch(enc, self.max_rounds, threshold)]

    def attempt_cost(self, shots: int) -> int:
        """Roughly the shots and oracle calls of one attempt, if a search job has ``shots``."""
        return self.steps * (self._training_shots or shots) + self.max_rounds * shots

    def run(self, search: Search) -> None:
        for _ in self.attempts(search):
            pass
        search.conclude(settle_ties(search, CappedSearcher(search, self.max_rounds)), proved=False)

    def attempts(self, search: Search) -> Iterator[Best]:
        """Make attempts until too many in a row are fruitless. Yields the best tour after each."""
        first = search.enc.greed
        self.attempt(search, first, known=search.best.routes)
        yield search.best
        fruitless, strength = 0, _SURCHARGE / self._labels
        for _ in range(2 * self._patience - 1):
            best, greed = search.best, search.reported["greed"]
            try:
                other = self.attempt(search, first, best.routes[:0], strength * _surcharge(search))
            finally:  # if the search ends here, it reports the state around its best tour
                if search.best is best:
                    search.report(greed=greed)
            if set(search.encoder.weights(other)) == set(search.encoder.weights(best.routes)):
                strength *= 2  # it came back to the same tour
            self._mix(search, np.vstack([best.routes, other]))
            fruitless = fruitless + 1 if search.best is best else 0
            yield search.best
            if fruitless == self._patience:
                break

    def attempt(
        self, search: Search, greed: Greed, known: np.ndarray, surcharge: Greed = 0.0
    ) -> np.ndarray:
        """Train from ``greed``, then amplify below the best trained or ``known`` tour.

        Returns the attempt's best tour. Both it and ``known`` are one row of labels, or no row.
        """
        learner = Learner(search, greed, self._logit_limit, mirrored=True)
        updates, shots = self._within_budget(search)
        trained = learner.train(updates, shots, self.learning_rate, self.share, surcharge)
        best = np.vstack([known, trained])
        searcher = CappedSearcher(search, math.ceil(_DESCENT_ROUNDS * self.max_rounds))
        while True:
            best = best[np.argsort(search.encoder.weights(best))[:1]]
            learner.favour(best, updates=3, size=1.0)
            if not len(better := searcher.below(threshold_of(search, best))):
                return best
            best = better

    def _within_budget(self, search: Search) -> tuple[int, int]:
        """The updates and shots of a training that leaves half of the budget to the searches."""
        published = self.backend.published
        updates, shots = int(min(self.steps, search.jobs_left / 2)), search.limits.shots
        if self._training_shots is not None:
            fitting = min(self._training_shots, search.shots_left / 2 / max(updates, 1))
            wanted = max(fitting, _FEWEST_SHOTS, published.least_shots)
            shots = int(min(wanted, published.most_shots))
        return int(min(updates, search.shots_left / 2 / shots)), shots

    def _mix(self, search: Search, parents: np.ndarray) -> None:
        """Search below the best tour, in a state that favours it and the ``parents`` alike."""
        searcher = CappedSearcher(search, self.max_rounds)
        while (best := search.best).tour is not None:
            learner = Learner(search, GREED, self._logit_limit + 0.7, mirrored=True)
            tours = np.unique(np.vstack([parents, best.routes]), axis=0)
            learner.favour(tours, updates=60, size=3.0)
            searcher.below(threshold_of(search, best.routes))
            if search.best is best:
                return


def _surcharge(search: Search) -> np.ndarray:
    """A random cost, up to that of a typical edge, on each edge of the best tour either way."""
    costs = search.labelling.costs
    surcharge = np.zeros(costs.shape)
    for route in search.best.routes:
        tails, heads = np.append(-1, route), np.append(route, -1)
        typical = np.median(costs[tails, heads]) - costs.min()
        surcharge[tails, heads] = typical * search.rng.random(len(tails))
    return surcharge + surcharge.T
