"""The live nodes against a plain recursion, and the estimate against the exact walk."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pl_tsp
from pl_tsp._kernels.tree.nodes import DEAD, estimated_size, live_tree
from pl_tsp._kernels.tree.outcomes import estimated_probabilities, exact_probabilities
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.prefix_bound import prefix_bound
from pl_tsp._problem.units import Units


def clustered(n, seed, missing=0.0):
    """The bound of an asymmetric instance with groups of cities, so that it has sets."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 3, (n, 2)) * 40 + rng.uniform(0, 15, (n, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2).round() + rng.integers(0, 5, (n, n))
    costs[rng.random((n, n)) < missing] = np.inf
    return prefix_bound(Units.of(Labelling(pl_tsp.Problem(costs)).costs))


@st.composite
def trees(draw):
    n = draw(st.integers(3, 7))
    bound = clustered(n, draw(st.integers(0, 999)), draw(st.sampled_from([0, 0.3])))
    limit = bound.limit(bound.least_weight + draw(st.sampled_from([0, 1, 2, 4, 8, 30])))
    prefix = draw(st.permutations(range(n - 1)))[: draw(st.sampled_from([0, 0, 0, 1, n]))]
    return bound, limit, tuple(prefix)


def live_prefixes(bound, limit, prefix):
    if bound.is_live(prefix, limit):
        yield prefix
        for label in range(len(bound.reduced) - 1):
            yield from live_prefixes(bound, limit, (*prefix, label))


def check_listing(bound, limit, prefix=()):
    tree, expected = live_tree(bound, limit, prefix), set(live_prefixes(bound, limit, prefix))
    entries = np.flatnonzero(tree.labels != DEAD)
    rows = zip(tree.routes(entries, tree.labels[entries]).tolist(), tree.depths[entries])
    listed = [tuple(route[: len(prefix) + depth]) for route, depth in rows]
    assert sorted(listed) == sorted(expected | {prefix})
    assert tree.tours.sum() == sum(len(node) == tree.steps for node in expected)
    assert estimated_size(bound, limit, prefix) == len(expected)


@given(trees())
@settings(max_examples=40, deadline=None)
def test_the_listed_nodes_are_the_live_prefixes(tree):
    check_listing(*tree)


@pytest.mark.slow
def test_the_listing_holds_beyond_one_word_of_cities():
    bound = clustered(70, 0)
    route = ()
    while len(route) < 60:
        route = min(((*route, at) for at in range(69) if at not in route), key=bound.of)
    limit = bound.of(route) + 1
    while estimated_size(bound, limit, route) < 300:
        limit += bound.scale
    check_listing(bound, limit, route)


def test_a_sample_estimates_the_size_without_bias():
    bound = clustered(14, 1)
    limit = bound.limit(bound.least_weight + 40)
    size = estimated_size(bound, limit, sample=10**6)
    estimates = [estimated_size(bound, limit, sample=100, seed=seed) for seed in range(60)]
    assert 0 < np.std(estimates) < size / 2
    assert np.mean(estimates) == pytest.approx(size, abs=4 * np.std(estimates) / np.sqrt(60))


@given(trees())
@settings(max_examples=40, deadline=None)
def test_with_a_tour_half_of_the_shots_accept_a_live_node_and_else_a_large_counter_refuses(
    key,
):
    tree = live_tree(*key)
    counts = [(exact_probabilities, bits) for bits in range(11)]
    counts += [(estimated_probabilities, bits) for bits in (0, 1, 3, 7, 12, 20, 40, 256)]
    for probabilities, bits in counts:
        refused, accepted = probabilities(tree, 1 << bits)
        assert refused.sum() + accepted.sum() == pytest.approx(1)
        if tree.tours.any():
            assert accepted[tree.labels != DEAD].sum() >= 0.5 - 1e-9
        else:
            assert accepted.sum() <= 2 * tree.steps * tree.weights.sum() / 4.0**bits + 1e-9


def near_the_bound(n, seed, slack):
    bound = clustered(n, seed)
    return bound, bound.limit(bound.least_weight + slack), ()


@given(trees(), st.integers(0, 12))
@example(near_the_bound(6, 10, 8), 7)  # the root has no part at all in one of the planes
@example(near_the_bound(6, 20, 8), 3)
@settings(max_examples=40, deadline=None)
def test_the_estimate_agrees_with_the_exact_walk(key, bits):
    tree = live_tree(*key)
    exact, estimate = exact_probabilities(tree, 1 << bits), estimated_probabilities(tree, 1 << bits)
    assert estimate.sum(axis=1) == pytest.approx(exact.sum(axis=1), abs=1e-4)
    assert estimate[1] == pytest.approx(exact[1], abs=1e-3)
    assert abs(estimate[0] - exact[0]).sum() / 2 < 0.05
