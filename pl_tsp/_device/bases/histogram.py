"""How the tours of each class fall into bins of their true cost."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._kernels.pruned import Inexact, PrunedRecursion
from pl_tsp._kernels.pruned.bounds import MAX_TOTAL
from pl_tsp._problem import listing
from pl_tsp._problem.route_arrays import edges_reached, totals_of
from pl_tsp._problem.units import Units
from pl_tsp._support import memory
from pl_tsp._support.arrays import TINY

if TYPE_CHECKING:
    from pl_tsp._device.bases.grouped import Grouped

_LISTED_FIRST = 9  # steps


class TourGroups(NamedTuple):
    """Groups of tours that share a true cost and a total in the basis's units."""

    costs: np.ndarray
    totals: np.ndarray
    log_chances: np.ndarray  # as a chance underflows from about 170 cities on
    exact: bool = True


class BinFractions(NamedTuple):
    """The fraction ``fractions[i]`` of class ``classes[i]`` is in bin ``bins[i]``."""

    classes: np.ndarray
    bins: np.ndarray
    fractions: np.ndarray
    exact: bool = True


def bin_fractions(basis: "Grouped", edges: Sequence[float], request: BasisRequest) -> BinFractions:
    """How the classes fall into the bins. It may be an estimate, if the request allows one."""
    if basis.units.error:
        return _split(basis, edges, request)
    whole = np.flatnonzero(basis.valid)
    reached = np.searchsorted([basis.units.cutoff(edge) for edge in edges], basis.floors, "right")
    return _inside(BinFractions(whole, reached - 1, np.ones(len(whole))), edges)


def _inside(parts: BinFractions, edges: Sequence[float]) -> BinFractions:
    kept = (parts.bins >= 0) & (parts.bins < len(edges) - 1)
    return BinFractions(parts.classes[kept], parts.bins[kept], parts.fractions[kept], parts.exact)


def _split(basis: "Grouped", edges: Sequence[float], request: BasisRequest) -> BinFractions:
    """The fractions for classes of rounded cost, which straddle the ends of bins.

    The tours above the highest end that divides any are all in one bin, so they are not followed.
    """
    dividing = [edge for edge in edges if not above_all(basis.units, edge)]
    tours = _tours_below(basis, max(dividing, default=0.0), request)
    at = basis.holding(tours.totals)
    # Each group's fraction of its class. Where both are estimates, the groups may exceed the class.
    roots = np.exp(tours.log_chances / 2)
    of_class = (roots / np.maximum(basis.start[at], roots).clip(TINY)) ** 2
    found = np.bincount(at, of_class, basis.size)
    wholes = np.maximum(found, 1)
    keys = at * (len(edges) + 1) + edges_reached(tours.costs, edges)
    keys, merged = np.unique(keys, return_inverse=True)
    fractions = np.bincount(merged, of_class / wholes[at], len(keys))
    at, reached = np.divmod(keys, len(edges) + 1)
    rest = np.flatnonzero(basis.valid)
    parts = BinFractions(
        np.append(at, rest),
        np.append(reached, np.full(len(rest), len(dividing))) - 1,
        np.append(fractions, (1 - found / wholes)[rest]),
        tours.exact,
    )
    return _inside(parts, edges)


def above_all(units: Units, edge: float) -> bool:
    """Whether a bound shows that each tour costs less."""
    return edge > units.cost(units.most + 1) + units.error


def _tours_below(basis: "Grouped", top: float, request: BasisRequest) -> TourGroups:
    """All tours that cost less than ``top``, and maybe others."""
    scheme, units = basis.scheme, basis.units
    steps = scheme.layout.steps
    if steps > _LISTED_FIRST:
        with suppress(Inexact):
            return _pruned(basis, top, request)
    advice = (
        f"costs that the encoding rounds are binned tour by tour, and too many are below {top:g}: "
        "end the bins lower, or with one from there to inf"
    )
    memory.require(
        2 * listing.listing_memory(steps), f"{steps + 1} cities", advice, request.max_memory
    )
    tours = listing.all_tours(scheme.labelling.edges)
    costs, totals = (totals_of(tours, m.ravel()) for m in (scheme.labelling.costs, units.weights))
    start = scheme.superposition
    logs = start.chain.log_probability(tours) + math.log(start.permutations_chance)
    return TourGroups(costs, totals, logs)


def _pruned(basis: "Grouped", top: float, request: BasisRequest) -> TourGroups:
    """The tours below ``top``, from one recursion whose weights hold both costs.

    The true cost is in the high digits, in a very fine unit if it has none of its own.
    """
    scheme, units = basis.scheme, basis.units
    costs, start = scheme.labelling.costs, scheme.superposition
    digits = int(units.weights.max()) * len(costs) + 1
    finest = len(costs) * np.ptp(costs[scheme.labelling.edges]) * 4 * digits / MAX_TOTAL
    fine = Units.of(costs)
    if rounded := fine.error > 0 or fine.unit < finest:
        fine = Units.of(costs, finest)
    weights = np.where(scheme.labelling.edges, fine.weights * digits + units.weights, -1)
    cutoff = fine.cutoff(top + len(costs) * fine.unit if rounded else top) * digits
    below = PrunedRecursion(weights, request.max_memory).below(cutoff, start.chain, request.rng)
    levels, totals = np.divmod(below.totals, digits)
    true = fine.cost(levels)
    if rounded and len(levels):
        # Tours that agree to so many digits agree to all, so any of them gives the cost.
        tours = below.sample(np.arange(len(levels)), np.random.default_rng(0))
        true = totals_of(tours, costs.ravel())
    logs = below.log_chances + math.log(start.permutations_chance)
    return TourGroups(true, totals, logs, below.exact)
