"""The number or the probability of the tours at each cost, and samples among those of one cost."""

from itertools import pairwise
from typing import Any

import numpy as np

from pl_tsp._encoding.chain import Chain
from pl_tsp._kernels import levels_layout
from pl_tsp._kernels.levels_layout import FAR, MAX_STEPS, index_bytes, levels_memory
from pl_tsp._problem.validity import NO_RULES, Rules, Validity
from pl_tsp._support import memory, threads

ADVICE = '"pl-tsp resources" counts gates without simulating'
# How far the rough estimate must exceed the free memory to be believed without the exact size.
_DOUBT = 16
_BYTES_PER_TASK = 2**23
_SHOTS_AT_ONCE, _SETS_AT_ONCE = 2**14, 2**9


def require_cities(cities: int, limit: int) -> None:
    if cities > limit:
        raise memory.TooLargeError(
            f"{cities} cities are too many to simulate: the limit is {limit}; {ADVICE}"
        )


class CostLevels:
    """The tours of a graph, grouped by cost.

    A Held-Karp recursion whose entries are histograms of path cost. With W bins in a histogram it
    takes O(n^2 2^n W) time and O(n 2^n W) memory.

    Args:
        weights: (n, n) whole costs, row = from, with -1 for a missing edge and on the diagonal.
            The start is the last city, and the others have the labels 0..T-1.
        max_memory: A limit in bytes, besides the memory that is free.
        rules: The rules of order that tours obey.
        chain: An uneven chain, by whose probabilities the paths are weighted. The same recursion
            serves, as its next step depends only on the visited set and the last city.

    Attributes:
        totals: The distinct tour costs in rising order (int64); empty if there is no tour.
        counts: The number of directed tours at each of those costs (uint64), or their probability.

    Raises:
        TooLargeError: The histograms might not fit. This is checked before they are allocated.
    """

    def __init__(
        self,
        weights: np.ndarray,
        max_memory: int | None = None,
        rules: Rules = NO_RULES,
        chain: Chain | None = None,
    ) -> None:
        weights = np.ascontiguousarray(weights, np.int64)
        self._n, self._max_memory, self._chain = len(weights), max_memory, chain
        self._refuse_at_once(weights, rules)
        self._weights, unit, base = levels_layout.reduce_weights(weights)
        self._rows = levels_layout.lay_out(self._weights, rules)
        room = levels_layout.histogram_bytes(self._rows.bins, chain is None)
        self._require(index_bytes(self._n) + room)
        self._layers = self._count()
        last = self._layers[-1]
        self._occupied = np.flatnonzero(last)
        self._costs = self._occupied + self._rows.low[-1]
        self.totals: np.ndarray = self._costs * unit + base
        self.counts: np.ndarray = last[self._occupied].astype(float if chain else np.uint64)

    def sample(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a tour of the cost at each index into ``totals``, as (shots, T) labels."""
        parts = np.array_split(levels, len(levels) // _SHOTS_AT_ONCE + 1)
        return np.concatenate([self._trace_back(part, rng) for part in parts])

    def _trace_back(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        n, steps, costs, shots = self._n, self._n - 1, self._costs[levels], np.arange(len(levels))
        _, rank, low, offset, *_ = self._rows
        lasts, tours = np.arange(steps), np.empty((len(levels), steps), np.int64)
        visited, label = np.full((len(costs), 1), (1 << steps) - 1), np.full((len(costs), 1), steps)
        # Counted tours are numbered, so one number picks all the steps of a tour.
        picks = 0 if self._chain else rng.integers(self.counts[levels, None].astype(np.int64))
        for step in reversed(range(steps)):
            # One column for each label that could have come last.
            legs, rows = self._weights[lasts, label], rank[visited ^ 1 << lasts] * n + lasts
            places = offset[rows] + costs[:, None] - legs - low[rows]
            possible = (visited >> lasts & 1 == 1) & (legs >= 0)
            possible &= (offset[rows] <= places) & (places < offset[rows + 1])
            paths = possible * self._layers[step][possible * (places - self._first_bin(step))]
            if self._chain:
                sets, alike = np.unique(visited[:, 0], return_inverse=True)
                sums = (paths * self._chances(sets)[alike, :-1, label[:, 0]]).cumsum(axis=1)
                last = (sums < (1 - rng.random((len(costs), 1))) * sums[:, -1:]).sum(axis=1)
            else:
                sums = paths.cumsum(axis=1, dtype=np.int64)
                last = (sums <= picks).sum(axis=1)
                picks = picks - sums.max(axis=1, where=sums <= picks, initial=0, keepdims=True)
            tours[:, step], costs = last, costs - legs[shots, last]
            visited, label = visited ^ 1 << last[:, None], last[:, None]
        return tours

    def counts_where(self, allowed: np.ndarray) -> np.ndarray:
        """Count the tours at each of ``totals`` that have ``allowed[step, label]`` at every step.

        Reruns the recursion from the first restricted step, holding two more layers at a time.
        """
        steps, first = self._n - 1, self._rows.first
        allowed = np.asarray(allowed, bool)
        if allowed.shape != (steps, steps):
            raise ValueError(f"allowed must have shape {steps, steps}, but has {allowed.shape}")
        if allowed.all() or not len(self.counts):
            return self.counts.copy()
        begin = int(allowed.all(axis=1).argmin())
        sizes = [layer.nbytes for layer in self._layers]
        needed = max(map(sum, pairwise([0, *sizes[begin + 1 :]])))
        self._require(needed, held=sum(sizes) + index_bytes(self._n))
        live = self._reached()
        for step in range(begin, steps):
            live.reshape(-1, self._n)[first[step] : first[step + 1], :steps] &= allowed[step]
        source = self._layers[begin]
        for layer in range(begin + 1, self._n):
            target = np.empty_like(self._layers[layer])
            self._extend(layer, source, target, live, measure=False)
            source = target
        if not live[-1]:
            return np.zeros_like(self.counts)
        return source[self._occupied].astype(self.counts.dtype)

    def _refuse_at_once(self, weights: np.ndarray, rules: Rules) -> None:
        n = self._n
        rough = levels_memory(weights, self._chain is None)
        if n - 1 > MAX_STEPS:
            self._require(rough)
        require_cities(n, MAX_STEPS + 1)
        # With missing edges or rules the estimate can be far too high, as few sets may have a path.
        complete = Validity(weights >= 0, rules).complete
        try:
            self._require(max(index_bytes(n), rough // _DOUBT if complete else 0))
        except memory.TooLargeError:
            self._require(rough)
        if n * int(weights.max()) >= FAR // 2:
            raise ValueError(
                f"costs must be below {FAR // 2 // n:,} units, but one is {weights.max():,}"
            )

    def _require(self, needed: int, held: int = 0) -> None:
        limit = None if self._max_memory is None else max(self._max_memory - held, 0)
        memory.require(needed, f"{self._n} cities", ADVICE, limit)

    def _count(self) -> list[np.ndarray]:
        """The histograms of each layer. Counts get the narrowest type that is sure to hold them."""
        live, bins = self._reached(), self._rows.bins
        layers, peak = [np.ones(bins[0], np.uint16)], 1
        if self._chain:
            layers = [self._chances(np.zeros(1, np.int64))[0, -1, live[: self._n]]]
        for layer in range(1, self._n):
            # A bin is the sum of at most one bin from each of ``layer`` rows. Types never narrow
            # again, which would take more compilations.
            kind = np.promote_types(layers[-1].dtype, np.min_scalar_type(layer * peak))
            layers.append(np.empty(bins[layer], kind))
            peak = self._extend(layer, layers[-2], layers[-1], live, measure=True)
        return layers

    def _extend(
        self, layer: int, source: np.ndarray, target: np.ndarray, live: np.ndarray, measure: bool
    ) -> int:
        """Fill ``target`` from ``source``. Returns its largest count if asked to ``measure``."""
        from pl_tsp._kernels.levels_loops import extend

        sets, rank, low, offset, first, _ = self._rows
        source_start, start = self._first_bin(layer - 1), self._first_bin(layer)
        tables = (live, self._weights, sets, rank, low, offset)

        def fill(a: int, b: int) -> int:
            for begin in range(a, b, _SETS_AT_ONCE):
                end = min(begin + _SETS_AT_ONCE, b)
                chances = self._chances(sets[begin:end])
                extend(begin, end, source, source_start, target, start, *tables, chances)
            filled = target[offset[a * self._n] - start : offset[b * self._n] - start]
            return int(filled.max(initial=0)) if measure else 0

        tasks = target.nbytes // _BYTES_PER_TASK
        return max(threads.in_threads(fill, first[layer], first[layer + 1], tasks))

    def _chances(self, visited: np.ndarray) -> Any:
        """The (sets, n, n) probabilities of each step, 1 to the start; or None without a chain."""
        if not self._chain:
            return None
        left = np.repeat(visited ^ (1 << self._n - 1) - 1, self._n)[:, None]
        logs = self._chain.log_chances(left, np.tile(np.arange(self._n), len(visited)))
        return np.exp(np.pad(logs, ((0, 0), (0, 1)))).reshape(len(visited), self._n, self._n)

    def _reached(self) -> np.ndarray:
        return self._rows.low < FAR

    def _first_bin(self, layer: int) -> int:
        return int(self._rows.offset[self._rows.first[layer] * self._n])
