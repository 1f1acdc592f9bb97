"""The base class of the bases that group tours by their cost, from the cheapest group up."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._kernels.frameworks import lifted, segment_sum
from pl_tsp._kernels.pruned.bounds import MAX_TOTAL
from pl_tsp._kernels.pruned.recursion import Inexact, PrunedRecursion
from pl_tsp._problem.route_arrays import edges_reached, totals_of
from pl_tsp._problem.units import Units
from pl_tsp._support.arrays import TINY, picked

_LISTED_FIRST = 9  # steps


class _Fractions(NamedTuple):
    """The fraction ``fractions[i]`` of class ``classes[i]`` reaches ``reached[i]`` ends of bins."""

    classes: np.ndarray
    reached: np.ndarray
    fractions: np.ndarray
    exact: bool


class Grouped(Basis):
    """A basis with a class for each group of tours whose weights lie in one range.

    ``floors`` has the least weight of each range, and ``roots`` the square root of its probability,
    since one tour's probability underflows from 169 cities on. A group's state depends on the
    greed, so the classes serve one superposition.
    """

    def __init__(self, request: BasisRequest, floors: np.ndarray, roots: np.ndarray) -> None:
        super().__init__(request, len(floors))
        self.floors, self.start = floors, self._with_others(roots)
        self._binned: tuple[Sequence[float], _Fractions] | None = None

    def below(self, threshold: float | None) -> np.ndarray:
        if threshold is None:
            return self.valid
        return np.append(self.floors < self.units.cutoff(threshold), [False, False])

    def holding(self, totals: np.ndarray) -> np.ndarray:
        """The class of the tours of each weight."""
        return np.searchsorted(self.floors, totals, side="right") - 1

    def binned(self, xp: Any, weights: Any, bins: Sequence[float], request: BasisRequest) -> Any:
        """The probability of each bin of true cost, from that of each class."""
        if self._binned is None or self._binned[0] != bins or not self._binned[1].exact:
            self._binned = bins, self._fractions(bins, request)
        classes, reached, fractions, exact = self._binned[1]
        request.estimates.append(not exact)
        chances = picked(weights, classes) * lifted(xp, fractions)
        return segment_sum(xp, chances, reached, len(bins) + 1)[1:-1]

    def _fractions(self, ends: Sequence[float], request: BasisRequest) -> _Fractions:
        """How the classes fall into the bins. It may be an estimate, if the request allows one."""
        valid = np.flatnonzero(self.valid)
        if not self.units.error:
            reached = np.searchsorted([*map(self.units.cutoff, ends)], self.floors, "right")
            return _Fractions(valid, reached, np.ones(len(valid)), exact=True)
        # Classes of rounded cost straddle the ends of bins. The tours above the highest end that
        # divides any are all in one bin, so they are not followed.
        dividing = [end for end in ends if not above_all(self.units, end)]
        tours = tours_below(max(dividing, default=0.0), request)
        at = self.holding(tours.totals)
        # Each group's fraction of its class. Where both are estimates, groups may exceed the class.
        roots = np.exp(tours.log_chances / 2)
        of_class = (roots / np.maximum(self.start[at], roots).clip(TINY)) ** 2
        found = np.bincount(at, of_class, self.size)
        wholes = np.maximum(found, 1)
        keys = at * (len(ends) + 1) + edges_reached(tours.costs, ends)
        keys, merged = np.unique(keys, return_inverse=True)
        fractions = np.bincount(merged, of_class / wholes[at], len(keys))
        at, reached = np.divmod(keys, len(ends) + 1)
        at, reached = np.append(at, valid), np.append(reached, np.full(len(valid), len(dividing)))
        fractions = np.append(fractions, (1 - found / wholes)[valid])
        return _Fractions(at, reached, fractions, tours.exact)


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
