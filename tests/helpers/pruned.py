"""Instances for the pruned recursion, and slow, plain answers to hold it against."""

import itertools
import math
from collections import defaultdict

import numpy as np

from benchmarks.classical import integer_programme
from pl_tsp._encoding.chain import GreedyChain

KINDS = ["plane", "clustered", "asymmetric", "sparse", "one-way streets", "open", "two ends"]


def instance(kind, n, seed=0, scale=100):
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2))
    if kind == "clustered":
        points = rng.random((4, 2))[np.arange(n) % 4] + points / 20
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    if kind in ("asymmetric", "one-way streets"):
        costs = rng.random((n, n))
    elif kind in ("open", "two ends"):
        costs[:, -1] = 0 if kind == "open" else np.linalg.norm(points - rng.random(2), axis=1)
    weights = np.rint(scale * costs).astype(np.int64)
    if kind in ("sparse", "one-way streets"):
        edges = rng.random((n, n)) < min(4 / n, 0.5)
        ring = rng.permutation(n)
        edges[ring, np.roll(ring, 1)] = True
        weights[~(edges | edges.T if kind == "sparse" else edges)] = -1
    np.fill_diagonal(weights, -1)
    return weights


def nearest_first(weights, greed=0.7):
    costs = np.where(weights < 0, np.inf, weights)[:, :-1]
    return GreedyChain(np.argsort(costs, axis=1, kind="stable"), greed)


def weight_of(route, weights):
    steps = weights[[-1, *route], [*route, -1]]
    assert sorted(route) == list(range(len(weights) - 1))
    return int(steps.sum()) if steps.min() >= 0 else math.inf


def chance_of(route, chain):
    if chain is None:
        return 1 / math.factorial(len(route))
    chance = 1.0
    for step, (current, city) in enumerate(itertools.pairwise([-1, *route])):
        choices = [choice for choice in chain.order[current] if choice not in route[:step]]
        chance *= (1 - chain.greed) ** choices.index(city)
        if city != choices[-1]:
            chance *= chain.greed
    return chance


def tours_by_weight(weights, chain):
    """{weight: {route: chance}}, by trying every permutation."""
    tours = defaultdict(dict)
    for route in itertools.permutations(range(len(weights) - 1)):
        tours[weight_of(route, weights)][route] = chance_of(route, chain)
    tours.pop(math.inf, None)
    return dict(sorted(tours.items()))


def optimum(weights):
    return int(integer_programme(np.where(weights < 0, np.inf, weights)))
