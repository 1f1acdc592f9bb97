"""How many tours there are at each cost, and uniform samples among the tours of one cost."""

from collections.abc import Iterator

import numpy as np

from pl_tsp._kernels.levels_layout import (
    FAR,
    MAX_STEPS,
    count_bytes,
    histogram_bytes,
    index_bytes,
    lay_out,
    levels_memory,
    padded,
    reduce_weights,
)
from pl_tsp._problem.validity import NO_RULES, Rules, Validity
from pl_tsp._support import memory
from pl_tsp._support.threads import in_threads

ADVICE = '"pl-tsp resources" counts gates without simulating'
# How far the rough estimate must exceed the free memory to be believed without the exact size.
_DOUBT = 16
_BYTES_PER_TASK = 2**23
_SHOTS_PER_TASK = 4096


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

    Attributes:
        totals: The distinct tour costs in rising order (int64); empty if there is no tour.
        counts: The number of directed tours at each of those costs (uint64).

    Raises:
        TooLargeError: The histograms might not fit. This is checked before they are allocated.
    """

    KIND, LEAST_SIZE = "u", 2  # of the numbers in a histogram

    def __init__(
        self, weights: np.ndarray, max_memory: int | None = None, rules: Rules = NO_RULES
    ) -> None:
        weights = np.ascontiguousarray(weights, np.int64)
        self._n = len(weights)
        self._max_memory = max_memory
        self._refuse_at_once(weights, rules)
        self._weights, unit, base = reduce_weights(weights)
        self._rows = lay_out(self._weights, rules)
        room = histogram_bytes(self._rows.bins, self.LEAST_SIZE)
        self._require(index_bytes(self._n) + room)
        # Counts mostly fit narrower types than there is room for. The rest of the pool is never
        # touched, so the system never backs it with memory.
        self._pool = np.empty(room, np.uint8)
        self._starts = np.zeros(self._n, np.int64)
        self._sizes = np.full(self._n, self.LEAST_SIZE, np.int64)
        self._count()
        last = self._stored(self._n - 1)
        self._occupied = np.flatnonzero(last)
        self._costs = self._occupied + self._rows.low[-1]
        self.totals: np.ndarray = self._costs * unit + base
        self.counts: np.ndarray = last[self._occupied].astype(f"{self.KIND}8")

    def sample(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a uniform tour of the cost at each index into ``totals``, as (shots, T) labels."""
        from pl_tsp._kernels.levels_loops import unrank

        tours = np.empty((len(levels), self._n - 1), np.int64)
        if not len(levels):
            return tours
        costs = self._costs[levels]
        picks = rng.integers(self.counts[levels].astype(np.int64))
        rows = self._rows
        pools = [self._pool.view(kind) for kind in (np.uint16, np.uint32, np.uint64)]
        shifts = self._starts // self._sizes - [self._first_bin(t) for t in range(self._n)]
        tables = (self._sizes, shifts, self._weights, rows.rank, rows.low, rows.offset)

        def trace_back(a: int, b: int) -> None:
            unrank(costs[a:b], picks[a:b], tours[a:b], *pools, *tables)

        in_threads(trace_back, 0, len(tours), len(tours) // _SHOTS_PER_TASK)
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
        layers = range(begin + 1, self._n)
        rooms = [max((self._stored(t).nbytes for t in layers[k::2]), default=0) for k in (0, 1)]
        self._require(sum(rooms), held=int(self._starts[-1]) + index_bytes(self._n))
        buffers = [np.empty(room, np.uint8) for room in rooms]
        live = self._reached()
        for step in range(begin, steps):
            live.reshape(-1, self._n)[first[step] : first[step + 1], :steps] &= allowed[step]
        source = self._stored(begin)
        for turn, layer in enumerate(layers):
            whole = self._stored(layer)
            target = buffers[turn % 2][: whole.nbytes].view(whole.dtype)
            self._extend(layer, source, target, live, measure=False)
            source = target
        if not live[-1]:
            return np.zeros_like(self.counts)
        return source[self._occupied].astype(self.counts.dtype)

    def _refuse_at_once(self, weights: np.ndarray, rules: Rules) -> None:
        n = self._n
        rough = levels_memory(weights, self.LEAST_SIZE)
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

    def _count(self) -> None:
        live = self._reached()
        source = self._stored(0)
        source[:], peak = self._first_layer(), 1
        for layer in range(1, self._n):
            self._starts[layer] = self._starts[layer - 1] + padded(source.nbytes)
            # A bin is the sum of at most one bin from each of ``layer`` rows. Types never narrow
            # again, which would take more compilations.
            self._sizes[layer] = max(count_bytes(layer * peak), source.itemsize)
            target = self._stored(layer)
            peak = self._extend(layer, source, target, live, measure=True)
            source = target

    def _extend(
        self, layer: int, source: np.ndarray, target: np.ndarray, live: np.ndarray, measure: bool
    ) -> int:
        """Fill ``target`` from ``source``. Returns its largest count if asked to ``measure``."""
        from pl_tsp._kernels.levels_loops import extend

        sets, rank, low, offset, first, _ = self._rows
        source_start, start = self._first_bin(layer - 1), self._first_bin(layer)
        tables = (live, self._weights, sets, rank, low, offset)

        def fill(a: int, b: int) -> int:
            for begin, end, chances in self._stretches(a, b):
                extend(begin, end, source, source_start, target, start, *tables, chances)
            filled = target[offset[a * self._n] - start : offset[b * self._n] - start]
            return int(filled.max(initial=0)) if measure else 0

        tasks = target.nbytes // _BYTES_PER_TASK
        return max(in_threads(fill, first[layer], first[layer + 1], tasks))

    def _first_layer(self) -> np.ndarray:
        return np.array(1)

    def _stretches(self, begin: int, end: int) -> Iterator[tuple[int, int, np.ndarray | None]]:
        """Split a range of sets into ranges, each with the ``chances`` that ``extend`` takes."""
        yield begin, end, None

    def _reached(self) -> np.ndarray:
        return self._rows.low < FAR

    def _first_bin(self, layer: int) -> int:
        return int(self._rows.offset[self._rows.first[layer] * self._n])

    def _stored(self, layer: int) -> np.ndarray:
        start, size = int(self._starts[layer]), int(self._sizes[layer])
        return self._pool[start : start + size * self._rows.bins[layer]].view(f"{self.KIND}{size}")
