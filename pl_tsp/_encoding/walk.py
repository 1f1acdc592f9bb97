"""The randomised nearest-neighbour walk whose superposition is the guided one."""

import numpy as np

_CELLS = 2**22  # of routes to work on at once


class Walk:
    """From the last label, each step takes the unvisited label of rank r with a chance that falls
    geometrically in r.

    Attributes:
        order: (n, T): for each label, the labels that can follow, from first choice to last.
        place: (n, T): the position of each label in that order.
        chances: (T + 1, T): ``chances[m, r]`` is that of rank r among m unvisited labels.
    """

    def __init__(self, guide: np.ndarray, edges: np.ndarray, greed: float) -> None:
        self.steps = steps = len(guide) - 1
        self.greed = greed
        # The sort is stable, so ties follow the labels.
        self.order = np.lexsort((np.where(edges, guide, 0)[:, :steps], ~edges[:, :steps]))
        self.place = np.argsort(self.order).astype(np.int16)
        left, rank = np.ogrid[: steps + 1, :steps]
        self.chances = (1 - greed) ** rank * np.select([rank < left - 1, rank < left], [greed, 1])

    def probability(self, routes: np.ndarray) -> np.ndarray:
        """Of each of (routes, T) permutations."""
        parts = np.array_split(routes, routes.size // _CELLS + 1)
        return np.concatenate([self._probability(part) for part in parts])

    def _probability(self, routes: np.ndarray) -> np.ndarray:
        product, current = np.ones(len(routes)), np.full(len(routes), self.steps)
        for step in range(self.steps - 1):
            places = self.place[current[:, None], routes[:, step:]]
            product *= self.chances[self.steps - step, (places < places[:, :1]).sum(axis=1)]
            current = routes[:, step]
        return product

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        steps, shots = self.steps, np.arange(count)
        ranks = np.minimum(rng.geometric(self.greed, (count, steps)), np.arange(steps, 0, -1))
        routes, unvisited = np.empty((count, steps), np.int64), np.ones((count, steps), bool)
        current = np.full(count, steps)
        for step in range(steps):
            order = self.order[current]
            passed = unvisited[shots[:, None], order].cumsum(axis=1)
            current = routes[:, step] = order[shots, (passed < ranks[:, step, None]).sum(axis=1)]
            unvisited[shots, current] = False
        return routes

    def chance_of(self, allowed: np.ndarray) -> float:
        """Of ``allowed[step, label]`` at each step. Exponential in the last restricted step."""
        steps = self.steps
        visited, current = np.zeros(1, np.int64), np.array([steps])
        chance: np.ndarray = np.ones(1)
        for step in range(np.flatnonzero(~allowed.all(axis=1)).max(initial=-1) + 1):
            order = self.order[current]
            unvisited = visited[:, None] >> order & 1 == 0
            states, places = np.nonzero(unvisited & allowed[step, order])
            labels, ranks = order[states, places], unvisited.cumsum(axis=1)[states, places] - 1
            keys = (visited[states] | 1 << labels) * steps + labels
            keys, merged = np.unique(keys, return_inverse=True)
            chance = np.bincount(merged, chance[states] * self.chances[steps - step, ranks])
            visited, current = np.divmod(keys, steps)
        return float(chance.sum())
