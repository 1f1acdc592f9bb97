"""Random walks from the start through all labels: the one account of a step's chance.

A step's chance depends only on the last label and on the set of those that are left, which is what
lets a Held-Karp recursion add up the chances of tours. A set is a row of 64-bit words, in which
label c is bit c % 64 of word c // 64. Chances are logarithms, as a tour's can underflow a float.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import ClassVar

import numpy as np


class Walk(ABC):
    """``order`` is (n, T): for each label, those that can follow, from first choice to last."""

    even: ClassVar[bool]  # whether all permutations are equally likely, so that counts will do

    def __init__(self, order: np.ndarray) -> None:
        self.order = np.array(order, np.int64, order="C")
        self.steps = self.order.shape[1]

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """The same for equal walks."""

    @abstractmethod
    def log_chances(self, left: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        """(states, T): of the step from each last label to each label that is left."""


class EvenWalk(Walk):
    """Each step takes each label that is left with the same chance."""

    even = True

    def __init__(self, steps: int) -> None:
        super().__init__(np.tile(np.arange(steps), (steps + 1, 1)))

    @property
    def key(self) -> Hashable:
        return self.steps

    def log_chances(self, left: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        choices = np.bitwise_count(left.view(np.uint64)).sum(axis=1, keepdims=True)
        return np.broadcast_to(-np.log(choices), (len(lasts), self.steps))


class GreedyWalk(Walk):
    """Label i offers the labels that are left in its order. The walk takes j, when its turn comes,
    with the chance ``greed``, and takes the last one for certain.

    Attributes:
        logs: (2, n, T): the log chance that an offer is taken, and that it is passed over.
    """

    even = False

    def __init__(self, order: np.ndarray, greed: float) -> None:
        super().__init__(order)
        self.greed = greed
        self.logs = np.log([np.full(order.shape, chance) for chance in (greed, 1 - greed)])

    @property
    def key(self) -> Hashable:
        return self.order.tobytes(), self.greed

    def log_chances(self, left: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        from pl_tsp._encoding.walk_loops import fill_log_chances

        table = np.zeros((len(lasts), self.steps))
        fill_log_chances(left, lasts, self.order, self.logs, table)
        return table

    def log_probability(self, routes: np.ndarray) -> np.ndarray:
        """Of each of (routes, T) permutations."""
        from pl_tsp._encoding.walk_loops import follow

        totals, visitor = np.empty(len(routes)), np.full(self.steps, -1)
        follow(np.ascontiguousarray(routes, np.int16), self.order, self.logs, visitor, totals)
        return totals

    def log_range(self) -> tuple[float, float]:
        """Bounds on the log probability of a permutation."""
        taken, passed = self.logs
        others = np.arange(1, self.steps)  # on offer at each step, besides the last
        least = (others - 1) * passed.min() + min(taken.min(), passed.min())
        return math.fsum(least), math.fsum(np.maximum(taken.max(), others * passed.max()))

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
        left, lasts = np.array([(1 << steps) - 1]), np.array([steps])
        chance: np.ndarray = np.ones(1)
        for step in range(np.flatnonzero(~allowed.all(axis=1)).max(initial=-1) + 1):
            states, labels = np.nonzero(left[:, None] >> np.arange(steps) & allowed[step])
            chances = np.exp(self.log_chances(left[:, None], lasts)[states, labels])
            keys = (left[states] ^ 1 << labels) * steps + labels
            keys, merged = np.unique(keys, return_inverse=True)
            chance = np.bincount(merged, chance[states] * chances)
            left, lasts = np.divmod(keys, steps)
        return float(chance.sum())


def ranked(guide: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The ``order`` of a walk: by the guide's scores, lowest first, and missing edges last."""
    # The sort is stable, so ties follow the labels.
    return np.lexsort((np.where(edges, guide, 0)[:, :-1], ~edges[:, :-1]))
