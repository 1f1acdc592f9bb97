"""Minimum finding (Duerr and Hoyer): search below the best tour so far, until that fails."""

import math
from dataclasses import dataclass

from pl_tsp._algorithms.descent import GroverMethod, descend, settle_ties
from pl_tsp._algorithms.methods.learned import Learned
from pl_tsp._algorithms.search import Search
from pl_tsp._algorithms.searchers import GuidedSearcher, ProvingSearcher
from pl_tsp._problem.labels import Labelling

_LEARNS_FROM = 40  # cities; a smaller search is over before a training would pay


@dataclass(frozen=True)
class Minimum(GroverMethod):
    """Minimum finding. Unless a superposition is named, a large search is guided, then blind."""

    ignored = ("learning_rate",)

    @property
    def _guided_first(self) -> bool:
        cities = Labelling(self.problem).steps + 1
        return self.superposition is None and self.backend.needs_tight_thresholds(cities)

    @property
    def first_superposition(self) -> str:
        return "guided" if self._guided_first else super().first_superposition

    @property
    def amplifies_trained_start(self) -> bool:
        # Training takes many jobs of many shots, so it would change what the caller's limits buy.
        limited = self.budget.capped or self.given_shots
        return self._guided_first and len(self.problem.cities) >= _LEARNS_FROM and not limited

    def run(self, search: Search) -> None:
        if self.superposition == "guided":
            descend(search, searcher := GuidedSearcher(search))
            search.conclude(settle_ties(search, searcher), proved=False)
        elif self._guided_first:
            self._find_guided(search)
            search.encoder.switch_to("permutations")
            # Almost nothing is marked by now, so the limit on rounds may start at its ceiling.
            _prove(search, first_limit=math.inf)
        else:
            _prove(search, first_limit=1.0)

    def _find_guided(self, search: Search) -> None:
        if self.amplifies_trained_start:
            learned = Learned(self.problem, self.backend, self.budget)
            learned.attempt(search, search.enc.greed, known=search.best.routes)
        else:
            descend(search, GuidedSearcher(search))


def _prove(search: Search, first_limit: float) -> None:
    descend(search, searcher := ProvingSearcher(search, first_limit))
    doubt = searcher.doubt()
    search.conclude(settle_ties(search, searcher) or doubt)
