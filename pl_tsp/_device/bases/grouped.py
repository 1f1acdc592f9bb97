"""The base class of the bases that group tours by their cost, from the cheapest group up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.histogram import above_all, tours_below
from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._kernels.frameworks import lifted, segment_sum
from pl_tsp._problem.route_arrays import edges_reached
from pl_tsp._support.arrays import TINY, picked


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
        super().__init__(request)
        self.floors, self.start = floors, self._with_others(roots)
        self.size = len(floors) + 2
        self.valid = np.arange(self.size) < len(floors)
        self._binned: tuple[Sequence[float], _Fractions] | None = None

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        return [self.start]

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
        return _Fractions(
            np.append(at, valid),
            np.append(reached, np.full(len(valid), len(dividing))),
            np.append(fractions, (1 - found / wholes)[valid]),
            tours.exact,
        )
