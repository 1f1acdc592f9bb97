"""The exact answers of the pruned recursion."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from pl_tsp._encoding.chain import GreedyChain
from pl_tsp._kernels.levels import CostLevels
from pl_tsp._kernels.pruned.recursion import PrunedRecursion
from tests.helpers.pruned import (
    KINDS,
    chance_of,
    instance,
    nearest_first,
    tours_by_weight,
    weight_of,
)


@pytest.mark.parametrize("kind", KINDS)
@given(
    n=st.integers(2, 7),
    seed=st.integers(0, 999),
    scale=st.sampled_from([0, 2, 100, 2**47]),
    greed=st.sampled_from([None, 0.1, 0.7]),
    share=st.floats(0, 1),
)
def test_tours_below_a_cutoff_match_brute_force(kind, n, seed, scale, greed, share):
    weights, rng = instance(kind, n, seed, scale), np.random.default_rng(seed)
    chain = greed and GreedyChain(rng.permuted(np.tile(np.arange(n - 1), (n, 1)), axis=1), greed)
    tours = tours_by_weight(weights, chain)
    level = list(tours)[int(share * (len(tours) - 1))]
    recursion = PrunedRecursion(weights)
    for cutoff in (-5, min(tours), level, level + 1, 10**30, level):
        below = recursion.below(cutoff, chain)
        expected = {total: sum(tours[total].values()) for total in tours if total < cutoff}
        assert below.exact
        assert below.totals.tolist() == list(expected)
        np.testing.assert_allclose(below.probabilities, list(expected.values()), rtol=1e-9)
        routes = below.sample(np.arange(len(expected)), rng)
        assert routes.shape == (len(expected), n - 1)
        assert [weight_of(route, weights) for route in routes] == list(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_tours_below_a_cutoff_match_the_cost_levels(kind):
    weights = 3 * instance(kind, 14) + 5
    weights[weights < 5] = -1
    levels = CostLevels(weights)
    count = min(40, len(levels.totals) - 1)
    below = PrunedRecursion(weights).below(levels.totals[count], None)
    assert np.array_equal(below.totals, levels.totals[:count])
    np.testing.assert_allclose(
        below.probabilities, levels.counts[:count] / math.factorial(13), 1e-9
    )


@pytest.mark.parametrize("guided", [False, True])
def test_tours_of_one_weight_are_drawn_in_proportion_to_their_chance(guided):
    weights = instance("asymmetric", 7, scale=3)
    chain = nearest_first(weights, 0.4) if guided else None
    tours = tours_by_weight(weights, chain)
    below = PrunedRecursion(weights).below(10**9, chain)
    chances = tours[below.totals[3]]
    drawn = Counter(map(tuple, below.sample(np.full(20_000, 3), np.random.default_rng(0))))
    expected = 20_000 * np.array(list(chances.values())) / sum(chances.values())
    assert len(chances) > 10
    assert chisquare([drawn[route] for route in chances], expected).pvalue > 1e-3


@pytest.mark.parametrize("n", [64, 65, 66, 129, 256])
def test_a_ring_of_many_cities_has_its_two_tours(n):
    ring = np.random.default_rng(n).permutation(n)
    weights = np.full((n, n), -1)
    weights[ring, np.roll(ring, 1)], weights[np.roll(ring, 1), ring] = 2, 3
    chain = nearest_first(weights)
    below = PrunedRecursion(weights).below(10**9, chain)
    assert below.totals.tolist() == [2 * n, 3 * n]
    routes = below.sample(np.arange(2), np.random.default_rng(0)).tolist()
    np.testing.assert_allclose(below.probabilities, [chance_of(r, chain) for r in routes], 1e-9)


def test_a_tour_whose_chance_underflows_is_listed_and_drawn():
    n = 60
    weights = np.where(np.roll(np.eye(n), 1, axis=1), 1, -1)
    backwards = GreedyChain(np.tile(np.arange(n - 1)[::-1], (n, 1)), 0.9)
    below = PrunedRecursion(weights).below(n + 1, backwards)
    assert (below.totals.tolist(), below.probabilities.tolist()) == ([n], [0])
    assert below.sample(np.zeros(1, int), np.random.default_rng(0)).tolist() == [[*range(n - 1)]]
