"""The method of ``exponential_search``: one tour below a threshold, or any tour."""

import math
from dataclasses import dataclass

from pl_tsp._algorithms.descent import GroverMethod, look_through_ties
from pl_tsp._algorithms.search import Search
from pl_tsp._algorithms.searchers import ProvingSearcher, Searcher
from pl_tsp._encoding.encoding import scheme_of


@dataclass
class Exponential(GroverMethod):
    threshold: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.reads = None if self.threshold is None else "thresholds"

    def run(self, search: Search) -> None:
        searcher, threshold, doubt = ProvingSearcher(search), self.threshold, None
        if threshold is None:
            searcher.below(None)
        elif not (rounding := search.encoder.rounding):
            _search_whole_units(search, searcher, threshold)
        else:
            doubt = look_through_ties(search, searcher, threshold)
            if threshold <= search.best.cost < threshold + 2 * rounding + search.enc.resolution:
                # Ties came up, and they may be so likely as to crowd out a far cheaper tour.
                searcher.below(search.encoder.encoded_cost(threshold) - rounding)
        if search.best.cost >= (math.inf if threshold is None else threshold):
            search.conclude(doubt or searcher.doubt())


def _search_whole_units(search: Search, searcher: Searcher, threshold: float) -> None:
    """Search exact costs. The oracle rounds some thresholds down, so ties are tried first."""
    units, own = scheme_of(search.enc).units, search.encoder.encoded_cost(threshold)
    if units.cost(units.cutoff(own)) < own:
        ties = searcher.below(own + units.unit / 2)
        if not len(ties) or search.best.cost < threshold:
            return
    searcher.below(own)
