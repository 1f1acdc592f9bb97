"""The true costs of the cheapest tours, for a histogram over classes of rounded cost."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._kernels.pruned.bounds import MAX_TOTAL
from pl_tsp._kernels.pruned.recursion import Inexact, PrunedRecursion
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._problem.units import Units

_LISTED_FIRST = 9  # steps


class TourGroups(NamedTuple):
    """Groups of tours that share a true cost and a total in the basis's units."""

    costs: np.ndarray
    totals: np.ndarray
    log_chances: np.ndarray  # as a probability underflows from about 170 cities on
    exact: bool = True


def above_all(units: Units, edge: float) -> bool:
    """Whether a bound shows that each tour costs less."""
    return edge > units.cost(units.most + 1) + units.error


def tours_below(top: float, request: BasisRequest) -> TourGroups:
    """All tours that cost less than ``top``, and maybe others."""
    scheme, units = request.scheme, request.units
    if scheme.layout.steps > _LISTED_FIRST:
        with suppress(Inexact):
            return _pruned(top, request)
    advice = (
        f"costs that the encoding rounds are binned tour by tour, and too many are below {top:g}: "
        "end the bins lower, or with one from there to inf"
    )
    request.require_listing(advice, copies=2)
    tours = scheme.validity.tours()
    costs, totals = (totals_of(tours, m.ravel()) for m in (scheme.labelling.costs, units.weights))
    start = scheme.superposition
    logs = start.chain.log_probability(tours) + math.log(start.permutations_chance)
    return TourGroups(costs, totals, logs)


def _pruned(top: float, request: BasisRequest) -> TourGroups:
    """The tours below ``top``, from one recursion whose weights hold both costs.

    The true cost is in the high digits, in a very fine unit if it has none of its own.
    """
    scheme, units = request.scheme, request.units
    costs, start = scheme.labelling.costs, scheme.superposition
    digits = int(units.weights.max()) * len(costs) + 1
    finest = len(costs) * np.ptp(costs[scheme.labelling.edges]) * 4 * digits / MAX_TOTAL
    fine = Units.of(costs)
    if rounded := fine.error > 0 or fine.unit < finest:
        fine = Units.of(costs, finest)
    weights = np.where(scheme.labelling.edges, fine.weights * digits + units.weights, -1)
    cutoff = fine.cutoff(top + len(costs) * fine.unit if rounded else top) * digits
    recursion = PrunedRecursion(weights, request.max_memory, rules=scheme.validity.rules)
    below = recursion.below(cutoff, start.chain, request.rng)
    levels, totals = np.divmod(below.totals, digits)
    true = fine.cost(levels)
    if rounded and len(levels):
        # Tours that agree to so many digits agree to all, so any of them gives the cost.
        tours = below.sample(np.arange(len(levels)), np.random.default_rng(0))
        true = totals_of(tours, costs.ravel())
    logs = below.log_chances + math.log(start.permutations_chance)
    return TourGroups(true, totals, logs, below.exact)
