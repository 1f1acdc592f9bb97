"""The costs of the tours in an encoding's start state, against which measured tours are judged."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pl_tsp._encoding.chain import Chain
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.units import COST_NOISE
from pl_tsp._problem.validity import Validity

_MOST_LISTED = 9  # steps
_MOST_DRAWS, _MOST_WORK = 2**16, 2**24  # a draw of T steps takes T^2 of that work
_FEWEST_TOURS = 10  # the effective size of a sample, below which its error is not known
_QUANTILES = (np.arange(360) + 0.5) / 360  # enough to show each tour of six cities


class Baseline(NamedTuple):
    """The distribution of a tour's cost."""

    mean: float
    deviation: float
    error: float  # the standard error of the mean, which is 0 if the mean is exact
    quantiles: tuple[float, ...]  # for pictures

    def significance(self, mean: float, tours: int) -> float:
        """By how many standard errors the mean cost of so many tours lies below this one."""
        if abs(self.mean - mean) <= (noise := COST_NOISE * max(self.mean, mean)):
            return 0.0
        return (self.mean - mean) / math.hypot(self.deviation / tours**0.5, self.error, noise)


@lru_cache(8)
def baseline_of(enc: Encoding, may_list: bool = True) -> Baseline | None:
    """The baseline, which is the same in every call, or ``None`` if tours are too rare to tell.

    An algorithm must not list the tours, so it passes ``may_list=False``.
    """
    labelling, chain = scheme_of(enc).labelling, scheme_of(enc).superposition.chain
    listed = may_list and labelling.steps <= _MOST_LISTED
    if listed:
        routes = labelling.validity.tours()
        weights = np.exp(chain.log_probability(routes))
    else:
        routes, weights = _drawn(labelling.validity, chain)
    costs = labelling.costs_of(routes)
    kept = np.isfinite(costs) & (weights > 0)
    costs, weights = costs[kept], weights[kept] / weights[kept].sum()
    if not len(costs) or (not listed and weights @ weights > 1 / _FEWEST_TOURS):
        return None
    quantiles = np.quantile(costs, _QUANTILES, weights=weights, method="inverted_cdf").tolist()
    if chain.even and labelling.validity.complete:
        return Baseline(*_of_random_tour(labelling.costs), 0.0, tuple(quantiles))
    mean = float(weights @ costs)
    deviation = math.hypot(*weights**0.5 * (costs - mean))  # the squares could overflow
    error = 0.0 if listed else deviation * math.sqrt(weights @ weights)
    return Baseline(mean, deviation, error, tuple(quantiles))


def _of_random_tour(costs: np.ndarray) -> tuple[float, float]:
    """The mean and standard deviation of a uniformly random tour of a complete graph."""
    n, edges = len(costs), np.isfinite(costs)
    mean = costs[edges].mean()
    excess = np.where(edges, costs - mean, 0) / (mean or 1)
    squares = (excess**2).sum()
    # A tour takes an edge with probability 1/(n-1), and two edges with 1/((n-1)(n-2)), unless they
    # share a tail or a head, or one is the other reversed. All products together add up to 0.
    clashes = (excess.sum(0) ** 2).sum() + (excess.sum(1) ** 2).sum() + (excess * excess.T).sum()
    variance = (squares + (squares - clashes) / (n - 2)) / (n - 1)
    return float(n * mean), float(mean * max(variance, 0) ** 0.5)


def _drawn(validity: Validity, chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    """Random routes, and the weights that make them a sample of the chain.

    On a sparse graph almost no route of the chain is a tour. So each step takes a city that is
    allowed, and the weight is the probability that the chain would have taken one.
    """
    steps, rng = validity.steps, np.random.default_rng(0)
    count = min(max(_MOST_WORK // steps**2, 1000), _MOST_DRAWS)
    routes, weights = np.zeros((count, steps), int), np.ones(count)
    if validity.complete:
        return chain.draw(count, rng), weights
    left = np.tile(np.arange(64 * math.ceil(steps / 64)) < steps, (count, 1))
    lasts = np.full(count, steps)
    for step in range(steps):
        sets = np.packbits(left, axis=1, bitorder="little").view(np.int64)
        allowed = validity.rules.may_follow(left[:, :steps], step) & validity.edges[lasts, :steps]
        totals = np.exp(np.where(allowed, chain.log_chances(sets, lasts), -np.inf)).cumsum(axis=1)
        routes[:, step] = lasts = (totals > rng.random((count, 1)) * totals[:, -1:]).argmax(axis=1)
        left[np.arange(count), lasts] = False
        weights *= totals[:, -1]
    return routes, weights
