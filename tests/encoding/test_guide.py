import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

from pl_tsp._encoding.penalties import _one_tree, default_guide, held_karp_penalties


def clustered(n, spread, seed):
    rng = np.random.default_rng(seed)
    points = rng.random((3, 2))[np.arange(n) % 3] + spread * rng.random((n, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(costs, np.inf)
    return costs


def subtour_bound(costs):
    """The linear programme that the best 1-tree bound equals, with every subset written out."""
    n = len(costs)
    tails, heads = np.nonzero(np.isfinite(costs))
    sets = np.array(list(itertools.product([False, True], repeat=n))[1:-1])
    degrees = np.vstack([np.eye(n)[:, tails], np.eye(n)[:, heads]])
    inside = sets[:, tails] & sets[:, heads]
    return linprog(costs[tails, heads], inside, sets.sum(axis=1) - 1, degrees, np.ones(2 * n)).fun


@pytest.mark.parametrize("spread", [1, 1e-2, 1e-4])
@pytest.mark.parametrize("kind", ["symmetric", "asymmetric", "one way", "sparse", "forbidden"])
def test_penalties_reach_the_best_bound(kind, spread):
    rng, costs = np.random.default_rng(1), clustered(10, spread, seed=2)
    off_ring = (rng.random((10, 10)) < 0.5) & ~np.roll(np.eye(10, dtype=bool), 1, axis=1)
    if kind == "asymmetric":
        costs += spread * rng.random((10, 10))
    elif kind == "one way":
        costs[:-1, -1] = 0
    elif kind != "symmetric":
        costs[off_ring] = np.inf if kind == "sparse" else 1e300
    leave, enter = held_karp_penalties(costs)
    guide = default_guide(costs)
    assert np.array_equal(np.isinf(guide), np.isinf(costs))
    bound = guide[_one_tree(guide)].sum() - leave.sum() - enter.sum()
    best = subtour_bound(np.where(costs < 1e9, costs, np.inf))
    assert bound == pytest.approx(best, abs=0.01 * spread)


@pytest.mark.parametrize("factor", [1e-200, 0.1, 3, 1e200])
def test_the_unit_of_cost_does_not_matter(factor):
    costs = np.rint(1000 * clustered(30, 0.2, seed=3))
    np.testing.assert_allclose(default_guide(costs * factor) / factor, default_guide(costs), 1e-9)


@pytest.mark.parametrize("n", [2, 3, 4, 9])
@pytest.mark.parametrize("cost", [0, 7, np.inf])
def test_equal_costs_get_no_penalties(n, cost):
    costs = np.where(np.eye(n), np.inf, cost)
    assert np.array_equal(default_guide(costs), costs)


@pytest.mark.filterwarnings("error")
def test_a_graph_with_no_tour_gets_a_finite_guide():
    costs = clustered(12, 1, seed=4)
    costs[:6, 6:] = costs[:, 3] = np.inf
    assert np.array_equal(np.isfinite(default_guide(costs)), np.isfinite(costs))


def test_the_guide_does_not_import_numba():
    code = "import sys, pl_tsp._encoding.penalties; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
