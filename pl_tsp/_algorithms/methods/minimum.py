"""Minimum finding (Duerr and Hoyer): search below the best tour so far, until that fails."""

import math
from dataclasses import dataclass

from pl_tsp._algorithms.descent import GroverMethod, descend, settle_ties
from pl_tsp._algorithms.method import any_superposition, option
from pl_tsp._algorithms.methods.learned import Learned
from pl_tsp._algorithms.search import Search
from pl_tsp._algorithms.searchers import GuidedSearcher, ProvingSearcher
from pl_tsp._problem.labels import Labelling

_LEARNS_FROM = 40  # cities; a smaller search is over before a training would pay


@dataclass
class Minimum(GroverMethod):
    """Minimum finding. Unless a superposition is named, a large search is guided, then blind."""

    superposition: str = option(any_superposition)

    ignored = ("learning_rate",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._guided_first = False
        if self.superposition is None:
            cities = Labelling(self.problem).steps + 1
            self._guided_first = self.backend.needs_tight_thresholds(cities)
            self.superposition = "guided" if self._guided_first else "permutations"
        # Training takes many jobs of many shots, so it would change what the caller's limits buy.
        limited = self.budget.capped or self.given_shots
        large = len(self.problem.cities) >= _LEARNS_FROM
        self.amplifies_trained_start = self._guided_first and large and not limited

    def run(self, search: Search) -> None:
        if self._guided_first:
            if self.amplifies_trained_start:
                learned = Learned(self.problem, self.backend, self.budget)
                learned.attempt(search, search.enc.greed, known=search.best.routes)
            else:
                descend(search, GuidedSearcher(search))
            search.encoder.switch_to("permutations")
            # Almost nothing is marked by now, so the limit on rounds may start at its ceiling.
            _prove(search, first_limit=math.inf)
        elif self.superposition == "guided":
            descend(search, searcher := GuidedSearcher(search))
            search.conclude(settle_ties(search, searcher), proved=False)
        else:
            _prove(search, first_limit=1.0)


def _prove(search: Search, first_limit: float) -> None:
    descend(search, searcher := ProvingSearcher(search, first_limit))
    doubt = searcher.doubt()
    search.conclude(settle_ties(search, searcher) or doubt)
