"""Proofs that no tour is below a cutoff."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp._kernels.pruned import floor
from pl_tsp._kernels.pruned.recursion import PrunedRecursion
from tests.helpers.pruned import KINDS, instance, optimum, tours_by_weight, weight_of


def cheapest(weights):
    """The weight of the last route that branch and cut finds, which must be its floor too."""
    search, best = floor.FloorSearch(weights, 2**52), 2**52
    while (route := search.find_below(best)) is not None:
        best = weight_of(route, weights)
    assert search.floor == best
    return best


def assert_least(weights, best):
    recursion, rng = PrunedRecursion(weights, width=200), np.random.default_rng(0)
    below = recursion.below(best, None, rng)
    assert (below.totals.tolist(), below.exact) == ([], True)
    assert recursion.below(best + 1, None, rng).totals.tolist() == [best]


def from_points(points, scale):
    weights = np.rint(scale * np.linalg.norm(points[:, None] - points, axis=2)).astype(np.int64)
    np.fill_diagonal(weights, -1)
    return weights


@given(
    st.sampled_from(KINDS), st.integers(3, 7), st.integers(0, 999), st.sampled_from([0, 3, 2**47])
)
def test_branch_and_cut_matches_brute_force(kind, n, seed, scale):
    weights = instance(kind, n, seed, scale)
    assert cheapest(weights) == min(tours_by_weight(weights, None))


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1000, 2**45])
@pytest.mark.parametrize("kind", KINDS)
def test_the_floor_is_the_optimum_of_integer_programming(kind, scale):
    weights = instance(kind, 32, seed=scale % 7, scale=scale)
    best = optimum(weights)
    assert cheapest(weights) == best
    assert_least(weights, best)


@pytest.mark.slow
def test_the_floor_holds_whatever_the_error_of_the_multipliers(monkeypatch):
    rng, solve = np.random.default_rng(0), floor.linprog

    def sloppy(*programme, **options):
        answer = solve(*programme, **options)
        for rows in (answer.eqlin, answer.ineqlin) if answer.success else ():
            rows.marginals += rng.normal(size=len(rows.marginals)) * 3000
        return answer

    monkeypatch.setattr(floor, "linprog", sloppy)
    for kind in KINDS:
        weights = instance(kind, 12, scale=10**6)
        assert cheapest(weights) == optimum(weights)


@pytest.mark.parametrize("side", [6, 7])
def test_a_grid_with_its_masses_of_ties_is_settled(side):
    weights = from_points(np.argwhere(np.ones((side, side))), 1e12 / 7)
    step, diagonal = weights[0, 1], weights[0, side + 1]
    assert_least(weights, (side**2 - 1) * step + (diagonal if side % 2 else step))


def test_cuts_do_not_go_round_in_a_circle_among_ties():
    weights = instance("asymmetric", 21, seed=39, scale=5)
    assert cheapest(weights) == optimum(weights)


def test_tours_that_differ_only_by_rounding_are_told_apart():
    weights = from_points(np.random.default_rng(1).random((25, 1)), 0.987 * 2**48)
    assert abs(cheapest(weights) - 2 * weights.max()) < 25


def test_equal_costs_leave_no_cheaper_tour():
    below = PrunedRecursion(np.where(np.eye(128), -1, 7)).below(7 * 128, None)
    assert (below.totals.tolist(), below.exact) == ([], True)


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(2),
        nx.empty_graph(40),
        nx.barbell_graph(20, 0),
        nx.complete_bipartite_graph(20, 21),
        nx.grid_2d_graph(7, 7),
        nx.petersen_graph(),
        nx.tutte_graph(),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [None, 0])
def test_a_graph_with_no_tour_is_shown_to_have_none(graph, seed):
    edges = nx.to_numpy_array(graph) > 0
    weights = np.where(edges, instance("plane", len(edges)), -1)
    rng = None if seed is None else np.random.default_rng(seed)
    below = PrunedRecursion(weights, width=200).below(10**9, None, rng)
    assert (below.totals.tolist(), below.exact) == ([], True)


@pytest.mark.parametrize(
    ("name", "best"), [("br17.atsp", 39), ("ftv35.atsp", 1473), ("kroA100.tsp", 21282)]
)
def test_published_optima_are_proved(tsplib, name, best):
    weights = np.array(pl_tsp.load(tsplib / name).costs)
    np.fill_diagonal(weights, -1)
    assert_least(weights.astype(np.int64), best)
