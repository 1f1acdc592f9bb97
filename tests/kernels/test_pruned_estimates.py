"""The pruned recursion where it keeps only some paths."""

import math
import os
from collections import Counter

import numpy as np
import pytest

from pl_tsp._kernels.pruned import floor, recursion, sweep
from pl_tsp._kernels.pruned.recursion import Inexact, PrunedRecursion
from tests.helpers.pruned import chance_of, instance, nearest_first, optimum, weight_of


def assert_unbiased(estimates, exact, errors=3):
    estimates = np.array(estimates)
    error = estimates.std(axis=0, ddof=1) / math.sqrt(len(estimates))
    assert np.all(error < 0.15 * np.asarray(exact)), "too noisy to show a bias"
    assert np.all(np.abs(estimates.mean(axis=0) - exact) <= errors * error + 1e-12 * exact)


def forced(weights, width, seeds):
    """For each seed, a recursion of that width and a generator. They share the penalties."""
    penalties = PrunedRecursion(weights)._penalties
    for seed in range(seeds):
        narrow = PrunedRecursion(weights, width=width)
        narrow._penalties = penalties
        yield narrow, np.random.default_rng(seed)


def test_thinning_keeps_each_step_once_on_average():
    rng = np.random.default_rng(0)
    chances = sweep.keeping_chances(rng.normal(size=30) * 1.2, np.array([4, 4, 9]), 12)
    assert chances.sum() == pytest.approx(12 + 2)
    assert chances[4] == chances[9] == chances.max() == 1
    draws = [np.bincount(*sweep.draw(chances, rng), minlength=30) for _ in range(3000)]
    assert_unbiased(draws, np.ones(30), errors=4)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "guided"), [("plane", True), ("asymmetric", False)])
def test_estimates_are_unbiased_also_where_they_serve_a_lower_cutoff(kind, guided):
    weights = instance(kind, 15, scale=30)
    chain = nearest_first(weights) if guided else None
    cutoffs = optimum(weights) + np.array([22, 18])
    exact = [PrunedRecursion(weights).below(c, chain).probabilities.sum() for c in cutoffs]
    estimates = []
    for narrow, rng in forced(weights, 80, seeds=200):
        answers = [narrow.below(cutoff, chain, rng) for cutoff in cutoffs]
        assert not any(answer.exact for answer in answers)
        estimates.append([answer.probabilities.sum() for answer in answers])
    assert_unbiased(estimates, np.array(exact))


@pytest.mark.slow
def test_tours_drawn_from_estimates_have_their_true_chances_and_none_is_empty():
    weights = instance("asymmetric", 9, scale=6)
    chain, cutoff = nearest_first(weights, 0.4), optimum(weights) + 3
    exact = PrunedRecursion(weights).below(cutoff, chain)

    def chances(below, rng, shots):
        total = below.probabilities.sum()
        levels = rng.choice(len(below.totals), shots, p=below.probabilities / total)
        drawn = Counter(map(tuple, below.sample(levels, rng)))
        return Counter({route: total * count / shots for route, count in drawn.items()})

    routes = [route for route, _ in chances(exact, np.random.default_rng(0), 999).most_common(4)]
    estimates = []
    for narrow, rng in forced(weights, 20, seeds=300):
        below = narrow.below(cutoff, chain, rng)
        assert len(below.totals)
        assert not below.exact
        drawn = chances(below, rng, 50)
        estimates.append([drawn[route] for route in routes])
    assert_unbiased(estimates, np.array([chance_of(route, chain) for route in routes]))


@pytest.mark.parametrize("guided", [False, True])
def test_all_tours_of_a_complete_graph_are_estimated_to_be_certain(guided):
    weights, rng = instance("plane", 25), np.random.default_rng(0)
    chain = nearest_first(weights) if guided else None
    below = PrunedRecursion(weights, width=2000).below(10**9, chain, rng)
    assert not below.exact
    assert below.probabilities.sum() == pytest.approx(1, abs=1e-9)


def test_a_sweep_is_used_again_but_an_estimate_never_as_exact(monkeypatch):
    weights, rng = instance("plane", 14), np.random.default_rng(0)
    best, narrow, chain = (
        optimum(weights),
        PrunedRecursion(weights, width=99),
        nearest_first(weights),
    )
    estimate = narrow.below(best + 90, None, rng)
    exact = narrow.below(best + 40, chain)
    assert (estimate.exact, exact.exact) == (False, True)
    with monkeypatch.context() as patch:
        patch.delattr(sweep.Sweep, "run")
        assert np.array_equal(narrow.below(best + 90, None, rng).totals, estimate.totals)
        assert narrow.below(best + 89, None, rng).totals.max() < best + 89
        assert narrow.below(best + 20, chain, rng).exact
        assert narrow.below(best, None).exact
    assert narrow.below(best + 90, None).exact


def test_a_seed_gives_one_answer_on_any_number_of_cores(monkeypatch):
    weights, answers = instance("plane", 20, scale=10**6), []
    for cores, entries in [(1, 2**30), (3, 2000)]:
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, c=cores: range(c), raising=False)
        monkeypatch.setattr(sweep, "_ENTRIES_PER_TASK", entries)
        rng = np.random.default_rng(5)
        below = PrunedRecursion(weights, width=500).below(5 * 10**6, None, rng)
        answers.append((below.probabilities, below.sample(np.arange(9), rng)))
    np.testing.assert_equal(*answers)


def test_a_tour_that_narrow_sweeps_miss_is_still_found():
    weights = instance("plane", 45, seed=3, scale=1000)
    best, rng = optimum(weights), np.random.default_rng(0)
    below = PrunedRecursion(weights, width=1).below(best + 1, nearest_first(weights), rng)
    assert (below.totals.tolist(), below.exact) == ([best], False)
    assert weight_of(below.sample(np.zeros(1, int), rng)[0], weights) == best


def test_nothing_is_claimed_when_the_effort_runs_out(monkeypatch):
    monkeypatch.setattr(floor, "_MOST_EFFORT", 1)
    monkeypatch.setattr(recursion, "_MOST_ARCS", 100)
    weights = instance("plane", 45, seed=3, scale=1000)
    best, narrow = optimum(weights), PrunedRecursion(weights, width=1)
    below = narrow.below(best, None, np.random.default_rng(0))
    assert (below.totals.tolist(), below.exact) == ([], False)
    with pytest.raises(Inexact, match="45 cities are too many to follow exactly"):
        narrow.below(best, None)
