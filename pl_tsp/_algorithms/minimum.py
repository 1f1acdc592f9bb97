"""Minimum finding (Duerr and Hoyer): search below the best tour so far, until that fails."""

import math

import numpy as np

from pl_tsp._algorithms.run import Run
from pl_tsp._algorithms.searchers import GuidedSearcher, ProvingSearcher, Searcher
from pl_tsp._encoding.encoding import scheme_of

_MOST_TIES = 64  # near-best tours to draw when costs are rounded
_NOTICEABLE = 0.01  # of the best cost, and of the span of tour costs
_NEGLIGIBLE = 1e-6  # of the span of tour costs


def find_minimum(run: Run, first_limit: float = 1.0) -> None:
    searcher = ProvingSearcher(run, first_limit)
    _descend(run, searcher)
    doubt = searcher.doubt()
    if _has_ties(run) and run.found.tour is not None:
        doubt = _look_through_ties(run, searcher, None) or doubt
    run.conclude(doubt)


def find_guided(run: Run) -> None:
    searcher = GuidedSearcher(run)
    _descend(run, searcher)
    settle_ties(run, searcher)


def settle_ties(run: Run, searcher: Searcher) -> None:
    """End a search that proves nothing."""
    if _has_ties(run) and run.found.tour is not None:
        run.found.doubt = _look_through_ties(run, searcher, None)


def find_guided_then_prove(run: Run) -> None:
    _descend(run, GuidedSearcher(run))
    prove(run)


def prove(run: Run) -> None:
    """Search among all permutations, below a tour that is likely to be the best."""
    run.encoder.switch_to("permutations")
    run.jobs.make_room(run.enc)
    # Next to nothing is marked by now, so the limit on rounds may as well start at its ceiling.
    find_minimum(run, first_limit=math.inf)


def find_below(run: Run, threshold: float | None) -> None:
    searcher = ProvingSearcher(run)
    doubt = None
    if threshold is None:
        searcher.below(None)
    elif not (rounding := run.encoder.rounding):
        _search_whole_units(run, searcher, threshold)
    else:
        doubt = _look_through_ties(run, searcher, threshold)
        if threshold <= run.found.cost < threshold + 2 * rounding + run.enc.resolution:
            # Ties came up, and they may be so likely as to crowd out a far cheaper tour.
            searcher.below(run.encoder.encoded_cost(threshold) - rounding)
    if run.found.cost >= (math.inf if threshold is None else threshold):
        run.conclude(doubt or searcher.doubt())


def _search_whole_units(run: Run, searcher: Searcher, threshold: float) -> None:
    """The oracle takes a threshold a hair above a whole unit for that unit, and so marks less."""
    units, own = scheme_of(run.enc).units, run.encoder.encoded_cost(threshold)
    if units.cost(units.cutoff(own)) < own:
        ties = searcher.below(own + units.unit / 2)
        if not len(ties) or run.found.cost < threshold:
            return
    searcher.below(own)


def _descend(run: Run, searcher: Searcher) -> None:
    tours = run.found.routes
    while len(tours := searcher.below(threshold_of(run, tours))):
        pass


def threshold_of(run: Run, tours: np.ndarray) -> float | None:
    """The one that marks what is cheaper than all these tours."""
    if not len(tours):
        return None
    run.cap_edges(run.found.cost)
    # The oracle compares rounded costs, so the threshold has to be one too.
    return float(scheme_of(run.enc).units.cost(run.encoder.weights(tours).min()))


def _has_ties(run: Run) -> bool:
    return run.encoder.rounding > _NEGLIGIBLE * _span(run)


def _span(run: Run) -> float:
    units = scheme_of(run.enc).units
    return units.unit * (units.most - units.least)


def _look_through_ties(run: Run, searcher: Searcher, goal: float | None) -> str | None:
    """Draw from all tours that could be below ``goal``, or below the best, until none is new.

    Returns a doubt if too many are. For the best tour, the error bound covers a small margin.
    """
    seen: set[tuple[int, ...]] = set()
    repeats, risk, settled = 0, searcher.share(), False
    # Where tours differ in probability, a likely tie can crowd out a rare one for ever.
    crowding = goal is not None and not scheme_of(run.enc).superposition.walk.even
    while not settled:
        limit = run.encoder.encoded_cost(run.found.cost if goal is None else goal)
        tours = searcher.below(limit + run.encoder.rounding + run.enc.resolution / 2)
        found = list(map(tuple, tours.tolist()))
        if not found or (goal is not None and run.found.cost < goal):
            break
        repeats = repeats + len(found) if seen.issuperset(found) else 0
        seen.update(found)
        settled = (len(seen) / (len(seen) + 1)) ** repeats <= risk
        if len(seen) >= _MOST_TIES or (crowding and settled):
            noticeable = _NOTICEABLE * min(run.found.cost, _span(run))
            if goal is None and 2 * run.encoder.rounding <= noticeable:
                break
            return (
                f"costs rounded to {run.enc.resolution:.3g} leave many tours tied, and one may be "
                f"up to {2 * run.encoder.rounding:.3g} cheaper; give a finer resolution"
            )
    return None
