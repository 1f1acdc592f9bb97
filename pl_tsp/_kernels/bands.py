"""Classes for circuits that read costs only through thresholds: the tours between each two."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from pl_tsp._encoding.superpositions import Permutations, Superposition
from pl_tsp._kernels.classes import NOISE, Classes
from pl_tsp._kernels.pruned import Below
from pl_tsp._problem.route_arrays import are_tours, totals_of


class Bands(Classes):
    """One class for the tours below each cutoff and not below the one before.

    On a complete graph the dearer tours are one more class. On a sparse one their probability is
    not known, so they count among the other routes, and the circuit must not test validity.

    Args:
        weights: Whole costs by label, with -1 for a missing edge.
        superposition: That of the circuit.
        cutoffs: Rising.
        passes: The tours below each cutoff, with their probabilities among the permutations.
    """

    def __init__(
        self,
        weights: np.ndarray,
        superposition: Superposition,
        cutoffs: Sequence[int],
        passes: Sequence[Below],
    ) -> None:
        self._weights, self._passes = weights, passes
        self.estimated = not all(below.exact for below in passes)
        floors = [0, *cutoffs]
        self._top = floors[-1]
        self._levels = [np.flatnonzero(b.totals >= floor) for b, floor in zip(passes, floors)]
        logs = [b.log_chances[at] for b, at in zip(passes, self._levels)]
        roots = np.exp([np.logaddexp.reduce(band) / 2 for band in logs])
        roots /= max(1.0, math.hypot(*roots))  # an estimate can exceed 1
        steps = len(weights) - 1
        if np.count_nonzero(weights >= 0) == steps * (steps + 1):
            dearer = 1 - roots @ roots
            roots = np.append(roots, math.sqrt(dearer) if dearer > NOISE else 0.0)
        totals, share = np.array(floors[: len(roots)], np.int64), superposition.permutations_share
        super().__init__(weights, superposition, totals, roots * math.sqrt(share))

    def holding(self, totals: np.ndarray) -> np.ndarray:
        if len(self.totals) > len(self._passes):
            return super().holding(totals)
        return np.where(totals < self._top, super().holding(totals), self.size - 2)

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        tours = np.empty((len(groups), self.steps), np.int64)
        for group in np.unique(groups):
            chosen = groups == group
            tours[chosen] = self._draw_band(group, int(chosen.sum()), rng)
        return tours

    def _draw_band(self, band: int, count: int, rng: np.random.Generator) -> np.ndarray:
        if band == len(self._passes):
            own = self.superposition
            source = own if own.only_permutations else Permutations(self.steps)
            return self._draw_where(source, lambda routes: ~self._are_below(routes), count, rng)
        below, levels = self._passes[band], self._levels[band]
        return below.sample(rng.choice(levels, count, p=softmax(below.log_chances[levels])), rng)

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        if len(self.totals) > len(self._passes):
            return super()._are_others(routes)
        return ~self._are_below(routes) & routes.any(axis=1)

    def _are_below(self, routes: np.ndarray) -> np.ndarray:
        totals = totals_of(routes.clip(0, self.steps), self._weights.ravel())
        return are_tours(routes, self.edges) & (totals < self._top)
