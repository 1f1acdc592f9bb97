"""Classes of routes that all templates of a circuit treat alike.

The order of the classes is: the tours, in groups; the other routes of the superposition; and the
all-zero string, which is where a circuit begins. An amplitude stands for the superposition's part
in its class, normalised.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._kernels import listing
from pl_tsp._kernels.levels import CostLevels
from pl_tsp._kernels.levels_weighted import WeightedLevels
from pl_tsp._problem.route_arrays import are_tours, as_strings, totals_of
from pl_tsp._support.arrays import times
from pl_tsp._support.memory import TooLargeError
from pl_tsp._synthesis.layout import label_bits

NOISE = 1e-14  # what subtracting probabilities can leave of nothing
_MOST_DRAWS = 2**22  # in a row, of which none is wanted
_LARGEST_BATCH = 2**14


class Classes:
    """``totals`` and ``roots`` have an entry for each group of tours: its weight, and the root of
    its probability. From 169 cities on, only the root of one tour's probability fits a float.
    """

    estimated = False

    def __init__(
        self,
        weights: np.ndarray,
        superposition: Superposition,
        totals: np.ndarray,
        roots: np.ndarray,
    ) -> None:
        self.edges, self.superposition, self.totals = weights >= 0, superposition, totals
        self.steps = len(weights) - 1
        self.bits = label_bits(self.steps)
        self.size = len(totals) + 2
        zero = 0.0 if superposition.only_permutations else 1 / superposition.routes
        others = 1 - float((roots**2).sum()) - zero
        self.start = np.append(roots, np.sqrt([others if others > NOISE else 0.0, zero]))
        self.chances = self.start**2
        self.valid = np.arange(self.size) < len(totals)
        self._shares: dict[tuple[int, ...], np.ndarray] = {}

    def per_class(self, values: Any) -> Any:
        """Extend one value for each group of tours by a 0 for each invalid class."""
        if not len(self.totals):
            return np.zeros(self.size)
        extended = values[np.arange(self.size).clip(0, len(self.totals) - 1)]
        return times(extended, self.valid)

    def holding(self, totals: np.ndarray) -> np.ndarray:
        """The class of the tours of each weight, where the groups rise in weight."""
        return np.searchsorted(self.totals, totals, side="right") - 1

    def sample(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The labels of one route from each of ``classes``, by its probability."""
        routes = np.zeros((len(classes), self.steps), np.int16)
        tours, others = self.valid[classes], classes == self.size - 2
        if tours.any():
            routes[tours] = self._draw_tours(classes[tours], rng)
        if others.any():
            routes[others] = self._draw_where(
                self.superposition, self._are_others, others.sum(), rng
            )
        return routes

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return ~are_tours(routes, self.edges) & routes.any(axis=1)

    def _draw_where(
        self,
        source: Superposition,
        wanted: Callable[[np.ndarray], np.ndarray],
        count: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        routes, missed = np.empty((0, self.steps), np.int16), 0
        while len(routes) < count:
            # Batches grow only where hits prove rare.
            drawn = source.draw(max(count - len(routes), min(missed // 64, _LARGEST_BATCH)), rng)
            hits = drawn[wanted(drawn)]
            missed = 0 if len(hits) else missed + len(drawn)
            if self.estimated and missed > 1000:
                hits = drawn  # the estimate left a share to a class that has next to none
            elif missed > _MOST_DRAWS:
                raise TooLargeError(
                    "the circuit amplifies routes that it does not mark and that are too rare to "
                    f"draw, fewer than 1 in {_MOST_DRAWS:,}; take fewer rounds"
                )
            routes = np.concatenate([routes, hits])
        return routes[:count]

    def shares(self, slots: tuple[int, ...]) -> np.ndarray:
        """(classes, 2^k): the part of each class that shows each pattern on k route slots."""
        if slots not in self._shares:
            table = np.zeros((self.size, 1 << len(slots)))
            masks = [self._allowed(slots, pattern) for pattern in range(1 << len(slots))]
            table[:-2], table[-1, 0] = self._tours_by_pattern(slots, masks), self.chances[-1]
            if self.chances[-2]:
                whole = [self.superposition.chance_of(allowed) for allowed in masks]
                table[-2] = (whole - table.sum(axis=0)).clip(0)
            table[-1, 0] = 1
            sums = table.sum(axis=1, keepdims=True)
            self._shares = {slots: table / np.where(sums > 0, sums, 1)}
        return self._shares[slots]

    def _allowed(self, slots: Sequence[int], pattern: int) -> np.ndarray:
        values = np.arange(1 << self.bits)
        allowed = np.ones((self.steps, len(values)), bool)
        for at, slot in enumerate(reversed(slots)):
            step, bit = divmod(slot, self.bits)
            allowed[step] &= values >> self.bits - 1 - bit & 1 == pattern >> at & 1
        return allowed

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        """(groups, patterns): the probability of both."""
        raise NotImplementedError


class Undivided(Classes):
    """All routes in one class, for a circuit that reads neither their costs nor their validity."""

    def __init__(self, weights: np.ndarray, superposition: Superposition) -> None:
        super().__init__(weights, superposition, np.zeros(0, np.int64), np.zeros(0))

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return np.any(routes, axis=1)


class CountedLevels(Classes):
    """One class for each cost level, counted without listing any tour."""

    def __init__(
        self, weights: np.ndarray, superposition: Superposition, max_memory: int | None
    ) -> None:
        if superposition.walk.even:
            self._levels, self._each = CostLevels(weights, max_memory), 1 / superposition.routes
        else:
            self._levels, self._each = WeightedLevels(weights, superposition.walk, max_memory), 1.0
        chances = self._levels.counts * self._each
        super().__init__(weights, superposition, self._levels.totals, np.sqrt(chances))

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._levels.sample(groups, rng)

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        counts = [self._levels.counts_where(allowed[:, : self.steps]) for allowed in masks]
        return np.stack(counts, axis=1) * self._each


class ListedTours(Classes):
    """One class for each tour, or with ``merged`` for each cost level, from a list of all tours."""

    def __init__(self, weights: np.ndarray, superposition: Superposition, merged: bool) -> None:
        self.tours = listing.all_tours(weights >= 0)
        totals = totals_of(self.tours, weights.ravel())
        counts = np.ones(len(totals), np.int64)
        if merged:
            self.tours = self.tours[np.argsort(totals, kind="stable")]
            totals, counts = np.unique(totals, return_counts=True)
        self._sizes, self._firsts = counts, np.cumsum(counts) - counts
        self._each = superposition.probability(self.tours)
        chances = np.add.reduceat(self._each, self._firsts) if merged else self._each
        super().__init__(weights, superposition, totals, np.sqrt(chances))

    @cached_property
    def of_string(self) -> np.ndarray:
        """The class of each route string. Strings outside the superposition are "other routes"."""
        classes = np.full(1 << self.steps * self.bits, self.size - 2, np.int32)
        classes[0] = self.size - 1
        classes[as_strings(self.tours, self.bits)] = self._groups()
        return classes

    @cached_property
    def string_scale(self) -> np.ndarray:
        """The amplitude of each route string in the state that its class stands for."""
        scale = (1 / np.where(self.start > 0, self.start, np.inf))[self.of_string]
        if self.superposition.only_permutations:
            permutations = listing.all_tours(~np.eye(self.steps + 1, dtype=bool))
            roots = np.zeros(len(scale))
            strings = as_strings(permutations, self.bits)
            roots[strings] = self.superposition.probability(permutations) ** 0.5
            scale *= roots
        else:
            scale /= math.sqrt(self.superposition.routes)
        scale[0] = 1
        return scale

    def _groups(self) -> np.ndarray:
        return np.repeat(np.arange(len(self._sizes)), self._sizes)

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        firsts, sizes = self._firsts[groups], self._sizes[groups]
        if self.superposition.walk.even:
            return self.tours[firsts + rng.integers(sizes)]
        for group in np.unique(groups[sizes > 1]):
            chosen = groups == group
            each = self._each[self._firsts[group] :][: self._sizes[group]]
            firsts[chosen] += rng.choice(len(each), chosen.sum(), p=each / each.sum())
        return self.tours[firsts]

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        cells = self._groups()
        for step, bit in (divmod(slot, self.bits) for slot in slots):
            cells = cells << 1 | self.tours[:, step] >> self.bits - 1 - bit & 1
        chances = np.bincount(cells, self._each, minlength=len(self._sizes) * len(masks))
        return chances.reshape(len(self._sizes), len(masks))
