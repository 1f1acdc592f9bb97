"""One class for each cost level: counted, or for small instances from a list of all tours."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand
from pl_tsp._device.bases.grouped import Grouped
from pl_tsp._device.bases.strings import Listed, Members
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS, CostLevels, levels_memory
from pl_tsp._kernels.levels_weighted import WeightedLevels
from pl_tsp._problem import listing
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._support import memory

# Up to here one count of all levels is quicker than a blind search's loose passes.
LEVELS_FIRST = 17  # cities
_ALWAYS_LISTED = 8  # steps; listing 8! tours is over before the compiled counter has loaded
_COUNTING_MARGIN = 4  # times a list's memory; byte for byte, counting is over ten times as fast
_SMALL_LEVELS = 2**26  # bytes


def serve_if_quick(demand: Demand) -> Basis | None:
    """Before the pruned recursion has its turn."""
    if demand.needs.only_thresholds and (
        demand.shelf.holds("table", _key(demand)) or _quick(demand)
    ):
        with suppress(memory.TooLargeError):
            return serve(demand)
    return None


def serve(demand: Demand) -> Basis | None:
    if demand.tour_by_tour:
        return None
    levels = demand.shelf.kept("table", _key(demand), lambda: _tabulated(demand))
    demand.require(levels.size)
    return levels


def _key(demand: Demand) -> tuple[Any, ...]:
    return Levels.name, demand.enc, demand.units.unit


def _quick(demand: Demand) -> bool:
    steps, blind = demand.scheme.layout.steps, demand.scheme.superposition.walk.even
    if steps <= _ALWAYS_LISTED or (blind and steps < LEVELS_FIRST):
        return True
    return steps < LEVELS_FIRST and levels_memory(demand.units.weights) < _SMALL_LEVELS


def _tabulated(demand: Demand) -> "Levels":
    steps = demand.scheme.layout.steps
    listed = listing.listing_memory(steps)
    if steps > _ALWAYS_LISTED:
        counted = 0 if steps > MAX_STEPS else levels_memory(demand.units.weights)
        try:
            if counted < _COUNTING_MARGIN * listed:
                return CountedLevels(demand)
        except memory.TooLargeError:
            if counted < listed:
                raise
    memory.require(listed, f"{steps + 1} cities", ADVICE, demand.max_memory)
    return ListedLevels(demand)


class Levels(Grouped):
    name = "cost levels"

    def phi(self, xp: Any, costs: Any = None) -> np.ndarray:
        return np.append(self.enc.phi(self.units.cost(self.floors)), [0, 0])

    def costs(self, invalid: float) -> np.ndarray:
        return np.append(self.units.cost(self.floors), [invalid, invalid])


class CountedLevels(Levels):
    """It lists no tour."""

    def __init__(self, demand: Demand) -> None:
        weights, start = demand.units.weights, demand.scheme.superposition
        if start.walk.even:
            self._levels, self._each = CostLevels(weights, demand.max_memory), 1 / start.routes
        else:
            self._levels, self._each = WeightedLevels(weights, start.walk, demand.max_memory), 1.0
        super().__init__(demand, self._levels.totals, np.sqrt(self._levels.counts * self._each))

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._levels.sample(classes, rng)

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        counts = [self._levels.counts_where(allowed[:, : self.steps]) for allowed in masks]
        return np.stack(counts, axis=1) * self._each


class ListedLevels(Listed, Levels):
    def __init__(self, demand: Demand) -> None:
        tours = listing.all_tours(demand.scheme.labelling.edges)
        totals = totals_of(tours, demand.units.weights.ravel())
        self._tours = tours[np.argsort(totals, kind="stable")]
        totals, self._sizes = np.unique(totals, return_counts=True)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._each = demand.scheme.superposition.probability(self._tours)
        super().__init__(demand, totals, np.sqrt(np.add.reduceat(self._each, self._firsts)))

    def members(self) -> Members:
        return Members(self._tours, np.repeat(np.arange(len(self._sizes)), self._sizes), self._each)

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        firsts, sizes = self._firsts[classes], self._sizes[classes]
        if self.scheme.superposition.walk.even:
            return self._tours[firsts + rng.integers(sizes)]
        for level in np.unique(classes[sizes > 1]):
            chosen = classes == level
            each = self._each[self._firsts[level] :][: self._sizes[level]]
            firsts[chosen] += rng.choice(len(each), chosen.sum(), p=each / each.sum())
        return self._tours[firsts]
