"""One class for each cost level: counted, or for small instances from a list of all tours."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis, Priced, WithMarginals
from pl_tsp._device.bases.grouped import Grouped
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._device.bases.route_strings import Listed, Members
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS, CostLevels, levels_memory
from pl_tsp._problem.route_arrays import listing_memory, totals_of
from pl_tsp._support import memory

# Up to here one count of all levels is quicker than a blind search's sweeps below loose thresholds.
LEVELS_FIRST = 17  # cities
_ALWAYS_LISTED = 8  # steps; listing 8! tours is over before the compiled counter has loaded
_COUNTING_MARGIN = 4  # times a list's memory; byte for byte, counting is over ten times as fast
_SMALL_LEVELS = 2**26  # bytes


def _key(request: BasisRequest) -> tuple[Any, ...]:
    return Levels.name, request.enc, request.units.unit


def _quick(request: BasisRequest) -> bool:
    steps, blind = request.scheme.layout.steps, request.scheme.superposition.chain.even
    if steps <= _ALWAYS_LISTED or (blind and steps < LEVELS_FIRST):
        return True
    return steps < LEVELS_FIRST and levels_memory(request.units.weights) < _SMALL_LEVELS


def _tabulated(request: BasisRequest) -> "Levels":
    steps = request.scheme.layout.steps
    listed = listing_memory(steps)
    if steps > _ALWAYS_LISTED:
        counted = 0 if steps > MAX_STEPS else levels_memory(request.units.weights)
        try:
            if counted < _COUNTING_MARGIN * listed:
                return CountedLevels(request)
        except memory.TooLargeError:
            if counted < listed:
                raise
    request.require_listing(ADVICE)
    return ListedLevels(request)


class Levels(Grouped, Priced, WithMarginals):
    name = "cost levels"
    answers = Ask.THRESHOLDS | Ask.COSTS | Ask.MARGINALS | Ask.STRINGS

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis | None:
        levels = request.cache.kept("table", _key(request), lambda: _tabulated(request))
        request.require(levels.size)
        return levels

    def phi(self, xp: Any, costs: Any = None) -> np.ndarray:
        return np.append(self.enc.phi(self.units.cost(self.floors)), [0, 0])

    def costs(self, invalid: float) -> np.ndarray:
        return np.append(self.units.cost(self.floors), [invalid, invalid])


class QuickLevels(Levels):
    """Cost levels for thresholds, where they are quicker than the pruned recursion."""

    answers = Ask.THRESHOLDS

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis | None:
        if request.cache.holds("table", _key(request)) or _quick(request):
            with suppress(memory.TooLargeError):
                return Levels.serve(request)
        return None


class CountedLevels(Levels):
    """Cost levels from the Held-Karp recursion, which lists no tour."""

    def __init__(self, request: BasisRequest) -> None:
        weights, start = request.units.weights, request.scheme.superposition
        chain, self._each = (None, 1 / start.routes) if start.chain.even else (start.chain, 1.0)
        self._levels = CostLevels(weights, request.max_memory, request.scheme.validity.rules, chain)
        super().__init__(request, self._levels.totals, np.sqrt(self._levels.counts * self._each))

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._levels.sample(classes, rng)

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        counts = [self._levels.counts_where(allowed[:, : self.steps]) for allowed in masks]
        return np.stack(counts, axis=1) * self._each


class ListedLevels(Levels, Listed):
    """Cost levels from a list of all tours."""

    def __init__(self, request: BasisRequest) -> None:
        tours = request.scheme.validity.tours()
        totals = totals_of(tours, request.units.weights.ravel())
        self._tours = tours[np.argsort(totals, kind="stable")]
        totals, self._sizes = np.unique(totals, return_counts=True)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._each = request.scheme.superposition.probability(self._tours)
        super().__init__(request, totals, np.sqrt(np.add.reduceat(self._each, self._firsts)))

    def members(self) -> Members:
        return self._tours, np.repeat(np.arange(len(self._sizes)), self._sizes), self._each

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        firsts, sizes = self._firsts[classes], self._sizes[classes]
        if self.scheme.superposition.chain.even:
            return self._tours[firsts + rng.integers(sizes)]
        for level in np.unique(classes[sizes > 1]):
            chosen = classes == level
            each = self._each[self._firsts[level] :][: self._sizes[level]]
            firsts[chosen] += rng.choice(len(each), chosen.sum(), p=each / each.sum())
        return self._tours[firsts]
