"""The Markov chains that draw a route city by city, and so give each route its probability.

A step's probability depends only on the last label and on the set of labels left, so a Held-Karp
recursion can add them up. A set is a row of 64-bit words, in which label c is bit c % 64 of word
c // 64. Probabilities are kept as logarithms, since a tour's can underflow a float.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from pl_tsp._support.threads import in_threads

_NEVER = -1e4  # stands for log(0): its exponential is 0, and differences of it are not NaN
_STEPS_PER_TASK = 2**16
_TALLY_CELLS, _FEWEST_TASKS = 2**20, 8  # each task of a tally has a table of its own
_RANDOMS_AT_ONCE = 2**22


class Chain(ABC):
    """A Markov chain. Row i of the (n, T) ``order`` lists the labels after i, best first."""

    even: ClassVar[bool]  # whether all permutations are equally likely, so that counts will do
    key: Hashable  # the same for equal chains

    def __init__(self, order: np.ndarray) -> None:
        self.order = np.ascontiguousarray(order, np.int64)
        self.steps = self.order.shape[1]

    @abstractmethod
    def log_chances(self, left: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        """The (states, T) log probabilities of going from each last label to each one left."""

    @abstractmethod
    def log_probability(self, routes: np.ndarray) -> np.ndarray:
        """The log probability of each permutation in an array of shape (routes, T)."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw random permutations, as (count, T) labels."""

    def softened(self) -> "Chain":
        """The chain from which to draw a sample that also serves for gradients."""
        return self

    def chance_of(self, allowed: np.ndarray) -> float:
        """The probability of ``allowed[step, label]`` at each step.

        The time is exponential in the last restricted step.
        """
        steps, allowed = self.steps, allowed[:, : self.steps]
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


class EvenChain(Chain):
    """The chain in which each step takes each label that is left with the same probability."""

    even = True

    def __init__(self, steps: int) -> None:
        super().__init__(np.tile(np.arange(steps), (steps + 1, 1)))
        self.key = steps

    def log_chances(self, left: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        choices = np.bitwise_count(left.view(np.uint64)).sum(axis=1, keepdims=True)
        return np.broadcast_to(-np.log(choices), (len(lasts), self.steps))

    def log_probability(self, routes: np.ndarray) -> np.ndarray:
        return np.full(len(routes), -math.lgamma(self.steps + 1))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(self.steps, dtype=np.int16), (count, 1)), axis=1)


class GreedyChain(Chain):
    """The chain in which label i offers the labels that are left, in its order, until one is taken.

    It takes j, when its turn comes, with the probability ``greed[i, j]``, and the last one for
    certain. ``greed`` is (n, T), or one number for all edges.
    """

    even = False

    def __init__(self, order: np.ndarray, greed: float | np.ndarray) -> None:
        super().__init__(order)
        self.greed = greed

    @cached_property
    def key(self) -> Hashable:  # type: ignore[override]
        return hashlib.sha256(self.order.tobytes() + np.asarray(self.greed).tobytes()).digest()

    @cached_property
    def logs(self) -> np.ndarray:
        """The (2, n, T) log probabilities that each offer is taken, and that it is passed over."""
        with np.errstate(divide="ignore"):
            return np.log([self._greeds, 1 - self._greeds]).clip(_NEVER)

    @property
    def _greeds(self) -> np.ndarray:
        return np.full(self.order.shape, self.greed)

    def log_chances(self, left: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        from pl_tsp._encoding.chain_loops import fill_log_chances

        table = np.zeros((len(lasts), self.steps))
        fill_log_chances(left, lasts, self.order, self.logs, table)
        return table

    def log_probability(self, routes: np.ndarray) -> np.ndarray:
        return follow(self.order, routes, values=self.logs)[0]

    def tally(self, routes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The (2, n, T) weights of the permutations that took each offer, and that passed it over.

        It is the gradient of ``weights @ log_probability(routes)`` in ``logs``.
        """
        return follow(self.order, routes, weights=weights)[1]

    def softened(self) -> "GreedyChain":
        """A chain to draw from in this one's place, whose greed keeps clear of 0 and 1.

        The gradient at those ends comes from the tours that answer one offer otherwise, and about
        every third tour of this chain does. Greeds that agree in 32 bits give the same chain.
        """
        greeds = self._greeds.astype(np.float32).astype(float)
        margin = 0.5 / max(self.steps, 2)
        if abs(greeds - 0.5).max() > 0.5 - margin:
            chain = GreedyChain(self.order, greeds)
            pilot = chain.draw(8, np.random.default_rng(0))
            margin = min(margin, 4 / max(chain.tally(pilot, np.ones(8)).sum(), 1))
        return GreedyChain(self.order, greeds.clip(margin, 1 - margin))

    def log_range(self) -> tuple[float, float]:
        """Bounds on the log probability of a permutation."""
        taken, passed = self.logs[:, np.eye(self.steps + 1, self.steps) == 0]
        others = np.arange(1, self.steps)  # on offer at each step, besides the last
        least = (others - 1) * passed.min() + min(taken.min(), passed.min())
        return math.fsum(least), math.fsum(np.maximum(taken.max(), others * passed.max()))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw random permutations, which do not depend on the number of cores."""
        from pl_tsp._encoding.chain_loops import draw

        routes, greeds = np.empty((count, self.steps), np.int16), self._greeds

        def some(part: np.ndarray, randoms: np.ndarray, a: int, b: int) -> None:
            draw(randoms[a:b], self.order, greeds, np.full(self.steps, -1), part[a:b])

        for part in np.array_split(routes, routes.size // _RANDOMS_AT_ONCE + 1):
            work = partial(some, part, rng.random(part.shape))
            in_threads(work, 0, len(part), part.size // _STEPS_PER_TASK)
        return routes


def follow(
    order: np.ndarray,
    routes: np.ndarray,
    values: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Add up ``values`` over the offers that each permutation answered, and the permutations'
    ``weights`` for each answer. ``values`` and the second result are shaped like ``logs``."""
    from pl_tsp._encoding import chain_loops

    shape, totals = (2, *order.shape), np.empty(len(routes))
    # Fresh copies, as numba would compile anew for arrays that are read-only.
    table = np.zeros(shape) if values is None else np.array(values, order="C")

    def some(a: int, b: int) -> np.ndarray:
        visitor, tally = np.full(order.shape[1], -1), np.zeros(shape)
        part = np.array(routes[a:b], np.int16, order="C")
        own = np.zeros(b - a) if weights is None else np.array(weights[a:b])
        chain_loops.follow(part, order, table, own, visitor, totals[a:b], tally)
        return tally

    tasks = min(routes.size // _STEPS_PER_TASK, max(_TALLY_CELLS // table.size, _FEWEST_TASKS))
    return totals, np.sum(in_threads(some, 0, len(routes), tasks), axis=0)


def ranked(guide: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The ``order`` of a chain: by the guide's scores, lowest first, and missing edges last."""
    # The sort is stable, so ties follow the labels.
    return np.lexsort((np.where(edges, guide, 0)[:, :-1], ~edges[:, :-1]))
