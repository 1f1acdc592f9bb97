"""The base class of the bases that group tours by their cost, from the cheapest group up."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_tsp._device.bases import histogram
from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._kernels.frameworks import lifted, segment_sum


class Grouped(Basis):
    """A basis with a class for each group of tours whose weights lie in one range.

    ``floors`` has the least weight of each range, and ``roots`` the root of each probability. From
    169 cities on, only the root of one tour's probability fits a float. A group's state depends on
    the greed, so the classes serve one superposition.
    """

    def __init__(self, request: BasisRequest, floors: np.ndarray, roots: np.ndarray) -> None:
        super().__init__(request)
        self.floors, self.start = floors, self._with_others(roots)
        self.size = len(floors) + 2
        self.valid = np.arange(self.size) < len(floors)
        self._binned: tuple[Sequence[float], histogram.BinFractions] | None = None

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
            self._binned = bins, histogram.bin_fractions(self, bins, request)
        parts = self._binned[1]
        request.estimates.append(not parts.exact)
        return segment_sum(
            xp, weights[parts.classes] * lifted(xp, parts.fractions), parts.bins, len(bins) - 1
        )
