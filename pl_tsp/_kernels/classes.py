"""Classes of routes that all templates treat alike.

The order of the classes is: the tours, in groups; the other routes of the superposition; and the
all-zero string, which is where a circuit begins. An amplitude stands for the normalised, uniform
sum over its class.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._kernels import listing
from pl_tsp._kernels.levels import CostLevels
from pl_tsp._problem.labels import totals_of


class Classes:
    """``totals`` and ``counts`` have one entry for each group of tours: its weight and its size."""

    def __init__(
        self,
        weights: np.ndarray,
        superposition: Superposition,
        totals: np.ndarray,
        counts: np.ndarray,
    ) -> None:
        self.edges, self.superposition, self.totals = weights >= 0, superposition, totals
        self.steps = len(weights) - 1
        self.bits = (self.steps - 1).bit_length()
        self.size = len(totals) + 2
        routes = superposition.routes
        zero = int(not superposition.only_permutations)
        self.counts = np.append(counts, [routes - int(counts.sum()) - zero, 1.0])
        self.start = np.sqrt(self.counts / routes)
        self.start[-1] *= zero
        self.valid = np.arange(self.size) < len(totals)
        self._shares: dict[tuple[int, ...], np.ndarray] = {}

    def per_class(self, values: Any) -> Any:
        """Extend one value for each group of tours by a 0 for each invalid class."""
        if not len(self.totals):
            return np.zeros(self.size, values.dtype)
        return values[np.arange(self.size).clip(0, len(self.totals) - 1)] * self.valid

    def sample(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The bits of one uniformly drawn route from each of ``classes``."""
        routes = np.zeros((len(classes), self.steps), np.int64)
        tours = self.valid[classes]
        if tours.any():
            routes[tours] = self._draw_tours(classes[tours], rng)
        waiting = np.flatnonzero(classes == self.size - 2)
        while len(waiting):
            drawn = self.superposition.draw(len(waiting), rng)
            routes[waiting] = drawn
            waiting = waiting[listing.are_tours(drawn, self.edges) | ~drawn.any(axis=1)]
        return listing.as_bits(routes, self.bits)

    def shares(self, slots: tuple[int, ...]) -> np.ndarray:
        """(classes, 2^k): the part of each class that shows each pattern on k route slots."""
        if slots not in self._shares:
            table = np.zeros((self.size, 1 << len(slots)))
            masks = [self._allowed(slots, pattern) for pattern in range(1 << len(slots))]
            tours = self._tours_by_pattern(slots, masks)
            table[:-2], table[-1, 0] = tours, 1
            for pattern, allowed in enumerate(masks):
                if self.superposition.only_permutations:
                    routes = listing.count_permutations(allowed)
                else:
                    routes = (1 << self.steps * self.bits - len(slots)) - (pattern == 0)
                table[-2, pattern] = routes - int(tours[:, pattern].sum())
            self._shares = {slots: table / self.counts.clip(1)[:, None]}
        return self._shares[slots]

    def _allowed(self, slots: Sequence[int], pattern: int) -> np.ndarray:
        allowed = np.ones((self.steps, self.steps), bool)
        for at, slot in enumerate(reversed(slots)):
            step, bit = divmod(slot, self.bits)
            allowed[step] &= np.arange(self.steps) >> self.bits - 1 - bit & 1 == pattern >> at & 1
        return allowed

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        raise NotImplementedError


class CountedLevels(Classes):
    """One class for each cost level, counted without listing any tour."""

    def __init__(
        self, weights: np.ndarray, superposition: Superposition, max_memory: int | None
    ) -> None:
        self._levels = CostLevels(weights, max_memory)
        super().__init__(weights, superposition, self._levels.totals, self._levels.counts)

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._levels.sample(groups, rng)

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        return np.stack([self._levels.counts_where(allowed) for allowed in masks], axis=1)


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
        super().__init__(weights, superposition, totals, counts)

    @cached_property
    def of_string(self) -> np.ndarray:
        """The class of each route string. Strings outside the superposition are "other routes"."""
        classes = np.full(1 << self.steps * self.bits, self.size - 2, np.int32)
        classes[0] = self.size - 1
        classes[self._strings(self.tours)] = self._groups()
        return classes

    @cached_property
    def string_scale(self) -> np.ndarray:
        """The amplitude of each route string in the normalised sum over its class."""
        scale = (1 / np.sqrt(self.counts.clip(1)))[self.of_string]
        if self.superposition.only_permutations:
            inside = np.zeros(len(scale), bool)
            inside[0] = True
            inside[self._strings(listing.all_tours(~np.eye(self.steps + 1, dtype=bool)))] = True
            scale *= inside
        return scale

    def _groups(self) -> np.ndarray:
        return np.repeat(np.arange(len(self._sizes)), self._sizes)

    def _strings(self, routes: np.ndarray) -> np.ndarray:
        return routes @ (1 << self.bits * np.arange(self.steps)[::-1])

    def _draw_tours(self, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.tours[self._firsts[groups] + rng.integers(self._sizes[groups])]

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        cells = self._groups()
        for step, bit in (divmod(slot, self.bits) for slot in slots):
            cells = cells << 1 | self.tours[:, step] >> self.bits - 1 - bit & 1
        counts = np.bincount(cells, minlength=len(self._sizes) * len(masks))
        return counts.reshape(len(self._sizes), len(masks))
