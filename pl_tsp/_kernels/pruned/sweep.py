"""One run of the recursion, forwards from the start, and tours drawn by tracing back.

A state stands for all paths with the same unvisited cities, last city and weight. An arc adds one
city to a state. Its slack is how far its bound stays below the cutoff. Probabilities are kept as
logarithms, since a tour's can be too small for a float.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pl_tsp._encoding.chain import Chain
from pl_tsp._kernels.pruned.bounds import Bounds, States, as_members, as_sets
from pl_tsp._problem.validity import Rules
from pl_tsp._support.threads import in_threads

_ENTRIES_PER_TASK = 2**17  # states times cities
_LEAST_LOG = -600  # so that no probability underflows


class _Arcs(NamedTuple):
    sources: np.ndarray
    cities: np.ndarray
    slacks: np.ndarray
    log_chances: np.ndarray
    log_priorities: np.ndarray
    risks: np.ndarray  # the probability with which thinning would have dropped each


class _Layer(NamedTuple):
    """The arcs into a layer, in the order of the states that they lead to."""

    sources: np.ndarray
    cities: np.ndarray
    fractions: np.ndarray  # the running sum of each arc's fraction of the probability of its state
    firsts: np.ndarray  # the first arc into each state, and at the end the number of arcs
    risks: np.ndarray


class Swept(NamedTuple):
    """The tours that a sweep found: their weights, their probabilities, and layers to draw from."""

    totals: np.ndarray  # the distinct weights, rising
    log_chances: np.ndarray  # of each weight
    exact_below: int  # no tour that weighs less was dropped at random
    layers: list[_Layer]

    @property
    def fractions(self) -> np.ndarray:
        """Each weight's fraction of the probability of all these tours."""
        return softmax(self.log_chances)

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for layer in self.layers for column in layer)

    def sample(self, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a tour for each index into ``totals``, by its probability, as (shots, T) labels."""
        states = np.asarray(levels, np.int64)
        routes = np.empty((len(states), len(self.layers)), np.int64)
        for step, layer in reversed(list(enumerate(self.layers))):
            # The fractions of each state add up to 1, so those of state s run from s to s + 1.
            drawn = np.searchsorted(layer.fractions, states + rng.random(len(states)), side="right")
            drawn = drawn.clip(layer.firsts[states], layer.firsts[states + 1] - 1)
            routes[:, step], states = layer.cities[drawn], layer.sources[drawn]
        return routes

    def error(self, levels: np.ndarray) -> float:
        """The relative standard error of the probability at these indices into ``totals``.

        It is the variance estimate of multistage sampling, carried back from layer to layer.
        """
        states, flows, variances = levels, softmax(self.log_chances[levels]), np.zeros(len(levels))
        for layer in reversed(self.layers):
            fractions, counts = np.diff(layer.fractions, prepend=0), np.diff(layer.firsts)
            sums = (np.bincount(states, values, len(counts)) for values in (flows, variances))
            flows, variances = (fractions * np.repeat(each, counts) for each in sums)
            variances = variances + layer.risks * (flows**2 - fractions * variances)
            states = layer.sources
        return math.sqrt(max(variances.sum(), 0))


def no_tours(n: int, exact_below: int) -> Swept:
    none = np.zeros(0, np.int64)
    return Swept(none, np.zeros(0), exact_below, [_Layer(none, none, none, none, none)] * (n - 1))


class Thinning(NamedTuple):
    """A sweep's rule to keep about ``width`` arcs a layer, and all (k, T) ``spared`` routes.

    With ``plain`` an arc's priority is its probability. That finds rare tours badly, but keeps the
    sum of the probabilities as it is, so that a probability of 1 comes out as 1.
    """

    width: int
    spared: np.ndarray
    plain: bool
    rng: np.random.Generator


@dataclass
class Sweep:
    """Finds the tours within ``bounds``, or with ``thinning`` an unbiased estimate of them.

    ``reserve`` is told how many arcs the coming layer needs room for so far and how many all
    earlier ones have, and raises if they are too many.
    """

    bounds: Bounds
    rules: Rules
    chain: Chain
    reserve: Callable[[int, int], None]
    thinning: Thinning | None = None

    def __post_init__(self) -> None:
        self._singles = as_sets(np.eye(len(self.bounds.weights), dtype=bool))
        self._layers: list[_Layer] = []
        self._stored, self._exact_below = 0, self.bounds.cutoff

    def run(self) -> Swept:
        n, thinning = len(self._singles), self.thinning
        everything = as_sets(np.arange(n)[None] < n - 1)
        states = States(everything, np.array([n - 1]), np.zeros(1, np.int64), np.zeros(1))
        spared = thinning.spared if thinning else np.zeros((0, n - 1), np.int64)
        reached = np.zeros(len(spared), np.int64)  # the state of each spared route
        for step, unvisited in enumerate(range(n - 1, 0, -1)):
            arcs = self._arcs_from(states, unvisited)
            if not len(arcs.sources):
                return no_tours(n, self._exact_below)
            if thinning and len(arcs.sources) > thinning.width:
                arcs = self._thin(arcs, _find(arcs, reached, spared[:, step]))
            states, targets = self._merge(states, arcs, unvisited - 1)
            reached = targets[_find(arcs, reached, spared[:, step])]
        return Swept(states.costs, states.log_chances, self._exact_below, self._layers)

    def _arcs_from(self, states: States, unvisited: int) -> _Arcs:
        from pl_tsp._kernels.pruned.loops import list_arcs

        n, chain = len(self._singles), self.chain
        counts: dict[int, int] = {}  # the arcs of each task, or the room for them while it runs

        def extend(a: int, b: int) -> _Arcs:
            counts[a] = (b - a) * unvisited
            self.reserve(sum(counts.copy().values()), self._stored)
            room, scratch = np.empty((4, counts[a]), np.int64), np.zeros((5, n), np.int64)
            part = States(*(column[a:b] for column in states))
            counts[a] = list_arcs(part, chain.order, room, scratch, self.bounds)
            listed = room[:, : counts[a]]
            if self.rules:
                allowed = self.rules.may_follow(as_members(part.left, n - 1), n - 1 - unvisited)
                listed = listed[:, allowed[listed[0], listed[1]]]
            sources, cities, slacks, dead_ends = listed
            onwards = chain.log_chances(part.left, part.lasts)
            log_chances = part.log_chances[sources] + onwards[sources, cities]
            sources = (sources + a).astype(np.int32)
            slacks = slacks >> self.bounds.shift
            priorities = log_priorities(log_chances, slacks, dead_ends, unvisited - 1, chain.even)
            risks = np.zeros(len(sources), np.float16)
            return _Arcs(sources, cities.astype(np.uint8), slacks, log_chances, priorities, risks)

        tasks = math.ceil(len(states.lasts) * n / _ENTRIES_PER_TASK)
        return _Arcs(*map(np.concatenate, zip(*in_threads(extend, 0, len(states.lasts), tasks))))

    def _thin(self, arcs: _Arcs, spared: np.ndarray) -> _Arcs:
        """Keep arcs at random, and divide each one's probability by that of being kept."""
        assert self.thinning
        priorities = arcs.log_chances if self.thinning.plain else arcs.log_priorities
        chances = keeping_chances(priorities, spared, self.thinning.width)
        if (chances < 1).any():
            loosest = int(arcs.slacks.max(where=chances < 1, initial=0))
            self._exact_below = min(self._exact_below, self.bounds.cutoff - 1 - loosest)
        kept, factors = draw(chances, self.thinning.rng)
        arcs = _Arcs(*(column[kept] for column in arcs))
        risks = (1 - chances[kept]).astype(np.float16)
        return arcs._replace(log_chances=arcs.log_chances + np.log(factors), risks=risks)

    def _merge(self, states: States, arcs: _Arcs, unvisited: int) -> tuple[States, np.ndarray]:
        """The next layer's states, and the one that each arc leads to."""
        weights, lasts = self.bounds.weights, arcs.cities
        left = states.left[arcs.sources] ^ self._singles[lasts]
        costs = states.costs[arcs.sources] + weights[states.lasts[arcs.sources], lasts]
        if not unvisited:
            costs, lasts = costs + weights[lasts, -1], np.zeros_like(lasts)
        keys = [costs, lasts, *left.T]
        order = np.lexsort(keys)
        fresh = np.zeros(len(order), bool)
        fresh[0] = True
        for key in keys:
            fresh[1:] |= np.diff(key[order]) != 0
        firsts, ranks = np.flatnonzero(fresh), np.cumsum(fresh) - 1
        arriving = arcs.log_chances[order]
        log_chances = np.logaddexp.reduceat(arriving, firsts)
        fractions = np.cumsum(np.exp(arriving - log_chances[ranks]))
        ends = np.append(firsts, len(order)).astype(np.int32)
        layer = _Layer(arcs.sources[order], arcs.cities[order], fractions, ends, arcs.risks[order])
        self._layers.append(layer)
        self._stored += len(order)
        targets, one = np.empty_like(ranks), order[firsts]
        targets[order] = ranks
        return States(left[one], lasts[one].astype(np.int64), costs[one], log_chances), targets


def _find(arcs: _Arcs, sources: np.ndarray, cities: np.ndarray) -> np.ndarray:
    """The index of the arc from each of ``sources`` to each of ``cities``."""
    found = np.searchsorted(arcs.sources, sources.astype(arcs.sources.dtype))
    while (wrong := arcs.cities[found] != cities).any():
        found += wrong
    return found


def log_priorities(
    log_chances: np.ndarray, slacks: np.ndarray, dead_ends: np.ndarray, unvisited: int, even: bool
) -> np.ndarray:
    """Guess each arc's part in the sum: its probability, times that of ending below the cutoff.

    The cities to come share the slack, and a greedy chain wastes less of it than an even one. Each
    dead end of the spanning tree will take a detour that the bound does not show.

    The factors gave the least spread on TSPLIB's instances. Any others would be unbiased too.
    """
    slack_power = (0.55 if even else 0.12) * unvisited
    return log_chances + slack_power * np.log1p(slacks) - 0.6 * dead_ends


def keeping_chances(log_priorities: np.ndarray, spared: np.ndarray, width: int) -> np.ndarray:
    """The probability to keep each arc: in proportion to its priority, at most 1, ``width`` in all.

    The ``spared`` indices get 1, on top of that.
    """
    chances = np.exp((log_priorities - log_priorities.max()).clip(_LEAST_LOG))
    chances[spared] = 0
    others, top = np.split(np.partition(chances, -width), [-width])
    top.sort()
    if top[0] == 0:
        return np.ones(len(chances))
    # If all above top[k] are capped, the rest share k + 1 places. The right k scales most.
    chances *= (np.arange(1, width + 1) / (others.sum() + np.cumsum(top))).max()
    chances[spared] = 1
    return chances.clip(max=1)


def draw(chances: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The indices to keep, and for each a factor whose mean, with 0 if it is dropped, is 1.

    The probabilities below 1 are laid end to end, and each unit of that length gets one draw. That
    spreads the kept arcs evenly over the layer. Evenly spaced draws would too, but they would
    give every state the same rank.
    """
    sure = chances >= 1
    ends = np.cumsum(np.where(sure, 0, chances))
    points = np.arange(np.ceil(ends[-1]))
    points += rng.random(len(points))
    drawn = np.searchsorted(ends, points[points < ends[-1]], side="right")
    kept, times = np.unique(np.append(np.flatnonzero(sure), drawn), return_counts=True)
    return kept, times / chances[kept]
