"""Searches under rules of order, against brute force and published optima."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import pl_tsp
from tests import reference as ref
from tests.helpers.rules import problems_with_rules, routes_of

BRIEF = {"qaoa": {"steps": 0, "layers": 1, "mixer": "swap"}, "vqe": {"steps": 3}}
SQUARE = [[0, 1, 9, 1], [1, 0, 1, 9], [9, 1, 0, 1], [1, 9, 1, 0]]


@pytest.mark.slow
@pytest.mark.parametrize("method", ref.NARROW_METHODS)
@settings(max_examples=8)
@given(problems_with_rules(4, 5))
def test_each_method_finds_the_best_route_that_obeys_the_rules(method, problem):
    costs = routes_of(problem)
    result = pl_tsp.solve(problem, method, seed=0, **BRIEF.get(method, {}))
    assert result.cost == min(costs.values()) == costs.get(result.tour, math.inf)
    assert method != "minimum" or result.confidence == 0.99


@pytest.mark.parametrize("device", ["tsp.subspace", "default.qubit"])
def test_routes_that_break_a_rule_are_not_taken_for_noise(device):
    result = pl_tsp.solve(pl_tsp.Problem(SQUARE, places={1: 1}), device=device, seed=0)
    assert (result.cost, result.confidence) == (20, 0.99)
    assert result.invalid_samples


def test_a_search_says_that_the_rules_allow_no_tour():
    result = pl_tsp.solve(pl_tsp.Problem(SQUARE, before=[(0, 1)], places={1: 1}), seed=0)
    assert (result.tour, result.confidence) == (None, 0.99)
    assert "the rules very probably allow no tour" in str(result)
    assert str(pl_tsp.Result.from_json(result.to_json())) == str(result)


def test_a_saved_result_keeps_the_number_of_rules():
    free, ruled = (pl_tsp.solve(pl_tsp.Problem(SQUARE, before=b), seed=0) for b in ([], [(0, 1)]))
    assert [pl_tsp.Result.from_json(each.to_json()).rules for each in (free, ruled)] == [0, 1]


def test_qaoa_caps_no_edge_at_the_cost_of_a_route_that_breaks_a_rule():
    costs = np.array(SQUARE, float)
    costs[0, 2] = costs[2, 0] = costs[1, 3] = costs[3, 1] = 100
    problem = pl_tsp.Problem(costs, places={1: 1})
    result = pl_tsp.solve(problem, "qaoa", seed=0, steps=0, layers=1)
    assert np.array_equal(result._circuits[-1][0][0].enc.problem.costs, costs)


def test_training_learns_to_obey_the_rules():
    capitals = pl_tsp.example_problem()
    rules = {"before": [("Lisbon", "Stockholm"), ("Rome", "London")], "places": {"Madrid": (1, 3)}}
    problem = pl_tsp.Problem(capitals.costs, "Oslo", capitals.cities, **rules)
    first, *_, last = pl_tsp.solve(problem, "vqe", seed=0, steps=60, shots=500).history
    assert first.invalid_samples > 450 > 100 > last.invalid_samples


def test_what_cannot_honour_the_rules_is_refused():
    problem = pl_tsp.Problem(SQUARE, before=[(1, 0)])
    with pytest.raises(ValueError, match="backtracking cannot honour before= or places="):
        pl_tsp.solve(problem, "backtracking")
    with pytest.raises(ValueError, match=r"initial must be a tour .* breaks a rule"):
        pl_tsp.solve(problem, initial=[3, 0, 1, 2])


@pytest.mark.slow
def test_a_proof_by_the_pruned_recursion_holds_on_symmetric_costs():
    """The optimum without rules breaks them in both directions."""
    points = np.random.default_rng(0).integers(100, size=(18, 2))
    free = pl_tsp.Problem.from_coordinates(points).rounded(1)
    tour, least = pl_tsp.held_karp(free)
    problem = pl_tsp.Problem(free.costs, before=[(tour[5], tour[2]), (tour[9], tour[12])])
    result = pl_tsp.solve(problem, seed=0)
    assert least < result.cost == pl_tsp.held_karp(problem)[1]
    assert (result.confidence, result.superposition) == (0.99, "guided, then permutations")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("ESC07", 2125), ("ESC12", 1675), ("br17.10", 55), ("ESC25", 1681)]
)
def test_published_optima_are_proved(tsplib, name, optimum):
    result = pl_tsp.solve(pl_tsp.load(tsplib / "sop" / f"{name}.sop"), seed=0)
    assert (result.cost, result.confidence) == (optimum, 0.99)
