"""Cost levels of the guided superposition, with probabilities in the place of counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pl_tsp._encoding.chain import Chain
from pl_tsp._kernels.levels import CostLevels

_SHOTS_AT_ONCE = 2**14
_SETS_AT_ONCE = 2**9


class WeightedLevels(CostLevels):
    """Cost levels whose ``counts`` are a chain's probability of each cost, and samples follow it.

    The same recursion serves, as the next step depends only on the visited set and the last city.
    """

    KIND, LEAST_SIZE = "f", 8

    def __init__(self, weights: np.ndarray, chain: Chain, *limits: Any) -> None:
        self._chain = chain
        super().__init__(weights, *limits)

    def sample(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        parts = np.array_split(self._costs[levels], len(levels) // _SHOTS_AT_ONCE + 1)
        return np.concatenate([self._trace_back(costs, rng) for costs in parts])

    def _trace_back(self, costs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        n, steps, layout = self._n, self._n - 1, self._rows
        lasts, shots = np.arange(steps), np.arange(len(costs))
        tours = np.empty((len(costs), steps), np.int64)
        visited, label = np.full((len(costs), 1), (1 << steps) - 1), np.full((len(costs), 1), steps)
        for step in reversed(range(steps)):
            # One column for each label that could have come last.
            legs, rows = self._weights[lasts, label], layout.rank[visited ^ 1 << lasts] * n + lasts
            places = layout.offset[rows] + costs[:, None] - legs - layout.low[rows]
            possible = (visited >> lasts & 1 == 1) & (legs >= 0)
            possible &= (layout.offset[rows] <= places) & (places < layout.offset[rows + 1])
            paths = self._stored(step)[np.where(possible, places - self._first_bin(step), 0)]
            sets, alike = np.unique(visited[:, 0], return_inverse=True)
            sums = (possible * paths * self._chances(sets)[alike, :, label[:, 0]]).cumsum(axis=1)
            picks = (1 - rng.random((len(costs), 1))) * sums[:, -1:]
            last = tours[:, step] = (sums < picks).sum(axis=1)
            costs = costs - legs[shots, last]
            visited, label = visited ^ 1 << last[:, None], last[:, None]
        return tours

    def _first_layer(self) -> np.ndarray:
        everything, start = np.array([[(1 << self._n - 1) - 1]]), np.array([self._n - 1])
        return np.exp(self._chain.log_chances(everything, start)[0, self._reached()[: self._n - 1]])

    def _stretches(self, begin: int, end: int) -> Iterator[tuple[int, int, np.ndarray]]:
        for first in range(begin, end, _SETS_AT_ONCE):
            last = min(first + _SETS_AT_ONCE, end)
            yield first, last, self._chances(self._rows.sets[first:last])

    def _chances(self, visited: np.ndarray) -> np.ndarray:
        """The (sets, T, n) probabilities of going from each label to each other; 1 to the start."""
        steps = self._n - 1
        left = np.repeat(visited ^ (1 << steps) - 1, steps)[:, None]
        logs = self._chain.log_chances(left, np.tile(np.arange(steps), len(visited)))
        return np.exp(np.pad(logs, ((0, 0), (0, 1)))).reshape(len(visited), steps, self._n)
