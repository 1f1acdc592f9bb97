"""What a result claims, where costs are huge, close together or both."""

import itertools
import warnings
from fractions import Fraction

import numpy as np
import pennylane as qml
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Encoding, Problem, solve
from tests import reference as ref


def excess(problem, tour):
    """Over the best tour, in exact arithmetic."""
    table = [[*map(Fraction, row)] for row in problem.costs.tolist()]
    others = [city for city in problem.cities if city != problem.start]
    home = (problem.start,) * problem.round_trip

    def cost(stops):
        return sum(table[tail][head] for tail, head in itertools.pairwise(stops))

    routes = ((problem.start, *route, *home) for route in itertools.permutations(others))
    return cost(tour) - min(map(cost, routes))


def clusters(n, seed, distance):
    rng = np.random.default_rng(seed)
    centres = distance * np.array([(0, 0), (1, 0), (0, 1)])
    return Problem.from_coordinates(centres[np.arange(n) % 3] + rng.random((n, 2)))


@pytest.mark.slow
@given(
    seed=st.integers(0, 99),
    offset=st.sampled_from([0, 1e6, 1e10, 1e14]),
    scale=st.sampled_from([1e-6, 0.1, 1, 1e6, 1e13]),
    kind=st.sampled_from(["whole", "real", "clusters", "two sizes"]),
    round_trip=st.booleans(),
    method=st.sampled_from(["minimum", "backtracking"]),
)
@example(seed=0, offset=1e14, scale=1, kind="whole", round_trip=True, method="minimum")
@example(seed=1, offset=1e14, scale=1, kind="real", round_trip=False, method="minimum")
def test_a_result_is_within_its_error_bound_and_has_a_confidence_or_says_why_not(
    seed, offset, scale, kind, round_trip, method
):
    rng = np.random.default_rng(seed)
    costs = {
        "whole": scale * rng.integers(0, 9, (6, 6)),
        "real": scale * rng.random((6, 6)),
        "clusters": scale * clusters(6, seed, 1e4).costs,
        "two sizes": scale * rng.integers(1, 3, (6, 6)) + rng.integers(0, 9, (6, 6)),
    }[kind]
    problem = Problem(offset + costs, round_trip=round_trip)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = solve(problem, method, seed=seed, confidence=1 - 1e-6)
    # Two costs that are the same float cannot be told apart.
    assert excess(problem, result.tour) <= result.error_bound + 2 * np.spacing(result.cost)
    doubted = any("no confidence: costs rounded" in str(warning.message) for warning in caught)
    assert result.confidence == (None if doubted else 1 - 1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("offset", "top"), [(1e14, 9), (0, 2**46)])
def test_huge_whole_costs_are_exact(seed, offset, top):
    problem = Problem(offset + np.random.default_rng(seed).integers(0, top, (7, 7)))
    result = solve(problem, seed=0)
    assert (excess(problem, result.tour), result.error_bound, result.confidence) == (0, 0, 0.99)
    assert result.history[-1].threshold == result.cost
    found = pl_tsp.exponential_search(
        Encoding(problem, "permutations", resolution=1), result.cost + 1, seed=0
    )
    assert found.cost == result.cost


@pytest.mark.parametrize("method", ["minimum", "backtracking"])
@pytest.mark.parametrize(("offset", "resolution"), [(0, 3e-12), (1e5, 1e-11)])
def test_the_finest_resolutions_do_not_mark_the_best_tour_itself(method, offset, resolution):
    for seed in (2, 6, 7):
        points = np.random.default_rng(seed).uniform(0, 1000, (8, 2))
        problem = Problem(offset + Problem.from_coordinates(points).costs)
        result = solve(problem, method, seed=seed, resolution=resolution, max_jobs=200)
        assert (result.cost, result.confidence) == (pl_tsp.held_karp(problem)[1], 0.99)


def test_an_encoding_never_rounds_with_a_bound_of_zero():
    costs = 1e14 * (1 + np.eye(5)[::-1]) + np.random.default_rng(0).integers(0, 9, (5, 5))
    assert Encoding(Problem(costs)).error_bound > 0


def test_ties_that_may_hide_a_tour_below_the_threshold_give_no_confidence():
    problem = clusters(9, 0, 1e4)
    enc, best = Encoding(problem, "permutations"), pl_tsp.held_karp(problem)[1]
    with pytest.warns(UserWarning, match="no confidence: costs rounded to"):
        result = pl_tsp.exponential_search(enc, best + 1e-6, seed=0)
    assert (result.tour, result.confidence) == (None, None)
    assert "could hide a tour" in str(result)


@pytest.mark.slow
def test_an_offset_makes_no_bound_negligible():
    costs = 1e14 + np.random.default_rng(0).integers(0, 9, (9, 9))
    with pytest.warns(UserWarning, match="no confidence: costs rounded to 20"):
        result = solve(Problem(costs), seed=0, resolution=20)
    assert "could hide a tour" in str(result)
    assert "could hide a tour" in str(solve(Problem(1e12 + clusters(12, 0, 1e4).costs), seed=0))


@pytest.mark.parametrize("scale", [1, 10**6, 10**13])
def test_a_threshold_is_strict_to_its_last_bit(scale):
    problem = Problem(scale * np.random.default_rng(0).integers(1, 9, (6, 6)))
    enc, best = Encoding(problem, "permutations"), ref.optimum(problem)
    assert pl_tsp.exponential_search(enc, np.nextafter(best, np.inf), seed=0).cost == best
    nothing = pl_tsp.exponential_search(enc, best, seed=0)
    assert (nothing.tour, nothing.confidence) == (None, 0.99)


def test_a_one_way_route_may_have_a_huge_offset():
    problem = Problem(1e15 + np.random.default_rng(0).integers(0, 9, (7, 7)), round_trip=False)
    assert excess(problem, solve(problem, seed=0).tour) == 0


def test_a_negligible_bound_is_not_printed():
    result = solve(ref.random_problem(6, real=True), seed=0, superposition="guided")
    assert (result.error_bound > 0, "could hide" in str(result)) == (True, False)


@pytest.mark.slow
def test_qaoas_history_is_the_mean_cost_of_a_users_qnode():
    problem = ref.random_problem(5, sparse=True)
    angles, enc = np.array([[3.0, 1.0, 0.0]]), Encoding(problem, "permutations")
    validity, phase = pl_tsp.ValidityOracle(enc), pl_tsp.CostPhaseOracle(enc, 3.0)
    layer = [validity, phase, qml.adjoint(validity), pl_tsp.GroverMixer(enc, 1.0)]
    ops = [pl_tsp.RouteRegister(enc), *layer, validity]
    own = ref.run(ops, qml.expval(pl_tsp.cost_hamiltonian(enc)))
    for device in ("tsp.subspace", "lightning.qubit"):
        result = solve(problem, "qaoa", device, seed=0, angles=angles, steps=1)
        assert enc.phi(result.history[1].mean_cost) == pytest.approx(own)


def test_a_count_of_t_gates_whose_error_is_over_one_is_warned_of():
    result = solve(ref.random_problem(8), seed=0)
    with pytest.warns(UserWarning, match="means nothing: give budget"):
        pl_tsp.resources(result)
    with warnings.catch_warnings(action="error"):
        assert pl_tsp.resources(result, budget=0.01).error == 0.01


def test_too_many_layers_are_refused():
    with pytest.raises(pl_tsp.TooLargeError, match="1,000,000,000 layers need about"):
        solve(ref.random_problem(4), "qaoa", qml.device("tsp.subspace"), layers=10**9)


@pytest.mark.parametrize("device", ["tsp.subspace", "lightning.qubit"])
def test_too_many_shots_are_refused(device):
    with pytest.raises(pl_tsp.TooLargeError, match="shots"):
        solve(ref.random_problem(4), device=device, shots=10**12)


@pytest.mark.parametrize("no_road", [99999, pytest.param(1e9, marks=pytest.mark.slow)])
def test_a_large_number_for_no_road_is_proved_as_exactly_as_inf(no_road):
    """Twelve cities are exact while tours span at most 2^19 units, less than 12 optimal tours."""
    rng = np.random.default_rng(0)
    costs, closed = rng.integers(4000, 4500, (12, 12)), rng.random((12, 12)) < 0.3
    problem = Problem(np.where(closed, no_road, costs))
    result = solve(problem, seed=0)
    assert (result.cost, result.error_bound) == (pl_tsp.held_karp(problem)[1], 0)
    assert result.confidence == 0.99
