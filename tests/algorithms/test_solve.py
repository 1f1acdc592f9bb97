import math

import jax
import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Problem, solve
from tests import reference as ref

BRIEF = {"qaoa": {"layers": 1, "steps": 3}, "vqe": {"steps": 3}, "learned": {"steps": 3}}


@pytest.mark.slow
@given(
    n=st.integers(3, 9),
    seed=st.integers(0, 999),
    sparse=st.booleans(),
    real=st.booleans(),
    superposition=st.sampled_from(ref.BLIND),
)
def test_minimum_finding_equals_held_karp(n, seed, sparse, real, superposition):
    problem = ref.random_problem(n, seed, sparse, top=30, real=real)
    result = solve(problem, seed=seed, superposition=superposition, confidence=0.9999)
    assert result.cost == problem.cost(result.tour) == pytest.approx(pl_tsp.held_karp(problem)[1])
    assert result.tour[0] == result.tour[-1] == problem.start
    assert result.oracle_calls == sum(step.iterations * step.shots for step in result.history)


@pytest.mark.slow
def test_the_confidence_holds_and_sets_the_budget():
    problem = ref.random_problem(7, top=200)
    best = ref.optimum(problem)
    runs = {p: [solve(problem, seed=s, confidence=p) for s in range(40)] for p in (0.5, 0.999)}
    assert sum(result.cost == best for result in runs[0.5]) >= 20
    assert all(result.cost == best for result in runs[0.999])
    cheap, dear = (np.mean([result.oracle_calls for result in runs[p]]) for p in runs)
    assert 1.5 * cheap < dear < 720


@pytest.mark.slow
def test_tours_that_rounding_ties_are_told_apart():
    problem = ref.random_problem(7, real=True)
    results = [solve(problem, seed=seed, resolution=1.5) for seed in range(4)]
    assert [result.cost for result in results] == pytest.approx([ref.optimum(problem)] * 4)
    assert results[0].error_bound > 1


def test_real_costs_are_rounded_to_fit_the_simulator():
    problem = Problem.from_coordinates(np.random.default_rng(0).random((13, 2)))
    result = solve(problem, seed=0)
    assert result.cost == pytest.approx(pl_tsp.held_karp(problem)[1])
    assert 0 < result.error_bound < 0.002 * result.cost


@pytest.mark.slow
def test_five_cities_gate_by_gate_on_lightning():
    problem = ref.random_problem(5, top=15)
    result = solve(problem, device="lightning.qubit", seed=0, shots=1, confidence=0.9)
    assert (result.cost, result.device) == (ref.optimum(problem), "lightning.qubit")
    assert result.oracle_calls > 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ref.METHODS)
def test_a_seed_repeats_a_run(method):
    options = {"method": method, **BRIEF.get(method, {})}
    first = solve(ref.random_problem(5), **options)
    assert solve(ref.random_problem(5), seed=first.seed, **options) == first
    assert solve(ref.random_problem(5), seed=first.seed + 1, **options).history != first.history


@pytest.mark.parametrize("method", ref.METHODS)
def test_no_tour_and_equal_costs_are_valid_input(method):
    options = {"method": method, "seed": 0, **BRIEF.get(method, {})}
    for problem in (Problem.from_graph(nx.star_graph(4)), Problem(np.full((3, 3), np.inf))):
        nothing = solve(problem, **options)
        assert (nothing.tour, nothing.cost, nothing.stopped) == (None, math.inf, "done")
        trains = method in BRIEF
        verdict = "may have none" if trains else "very probably has no tour"
        assert verdict in str(nothing)
        assert "revisit=True" in str(nothing)
    assert solve(Problem(np.full((5, 5), 0.1)), **options).cost == pytest.approx(0.5)


@pytest.mark.slow
@pytest.mark.parametrize("size", [5, 8])
def test_qsvt_finds_the_optimum_for_nine_seeds_in_ten(size):
    hits = 0
    for seed in range(10):
        problem = ref.paper_problem() if size == 5 else ref.random_problem(8, seed, top=99)
        result = solve(problem, "qsvt", seed=seed)
        hits += result.cost == pytest.approx(pl_tsp.held_karp(problem)[1])
        assert result.shots <= 200
    assert hits >= 9


@pytest.mark.slow
def test_qsvt_amplifies_validity_on_a_sparse_graph():
    problem = ref.random_problem(7, sparse=True, real=True)
    result = solve(problem, "qsvt", seed=0, superposition="uniform")
    assert result.cost == pytest.approx(ref.optimum(problem))


@pytest.mark.parametrize("mixer", ["grover", "swap"])
def test_qaoa_on_default_qubit_builds_no_matrix_of_the_cost(mixer, monkeypatch):
    """At six cities that would take 69 GB."""
    matrix = qml.ops.Sum.matrix

    def of_gates_alone(op, *args, **kwargs):
        assert len(op.wires) < 6
        return matrix(op, *args, **kwargs)

    monkeypatch.setattr(qml.ops.Sum, "matrix", of_gates_alone)
    options = {"seed": 0, "angles": [[2.0, 1.0, 0.0]], "steps": 2, "learning_rate": 0.1}
    ours, stock = (
        solve(ref.random_problem(4), "qaoa", device, mixer=mixer, shots=200, **options)
        for device in ("lightning.qubit", "default.qubit")
    )
    assert stock.history[1].mean_cost == pytest.approx(ours.history[1].mean_cost)
    assert stock.history[2].mean_cost != pytest.approx(stock.history[1].mean_cost)


@pytest.mark.slow
def test_qaoa_lowers_the_mean_cost_of_burma14(tsplib):
    result = solve(pl_tsp.load(tsplib / "burma14.tsp"), "qaoa", seed=0, layers=8)
    assert result.history[0].mean_cost == pytest.approx(6672, abs=120)
    assert max(step.mean_cost for step in result.history[-2:]) < 5200
    assert not jax.config.jax_enable_x64


@pytest.mark.slow
@pytest.mark.parametrize("superposition", ref.BLIND)
def test_qaoa_favours_valid_and_cheap_tours_on_a_sparse_graph(superposition):
    problem = ref.random_problem(5, sparse=True, real=True)
    result = solve(problem, "qaoa", seed=0, superposition=superposition, steps=150)
    assert result.history[-1].invalid_samples < result.history[0].invalid_samples / 4
    assert result.cost == pytest.approx(ref.optimum(problem))


@pytest.mark.slow
def test_qaoa_trains_alike_gate_by_gate():
    results = [
        solve(ref.random_problem(4), "qaoa", device, 0, layers=1, steps=15)
        for device in ("lightning.qubit", "tsp.subspace")
    ]
    ends = [result.history[-2].mean_cost for result in results]
    assert ends[0] == pytest.approx(ends[1], abs=0.3)
    assert ends[0] < results[0].history[0].mean_cost - 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "grover"}, "method must be one of"),
        ({"device": "lightning"}, "device must be one of .*lightning.qubit"),
        ({"device": 3}, "a PennyLane device or its name"),
        ({"confidence": 1}, "confidence must be above 0 and below 1"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"max_jobs": 0}, "max_jobs must be a whole number of at least 1"),
        ({"layers": 2}, "belong to method 'qaoa'"),
        ({"method": "qaoa", "layers": 0}, "layers must be a whole number"),
    ],
)
def test_bad_input_names_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(ref.random_problem(4), **options)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "n"), [("minimum", 12), ("qsvt", 6)])
@pytest.mark.parametrize("real", [False, True])
def test_a_huge_cost_for_a_forbidden_edge_does_no_harm(method, n, real):
    costs = ref.random_problem(n, top=20, real=real).costs.copy()
    costs[0, 1:4], costs[4, 2] = 1e6, 1e9
    result = solve(Problem(costs), method, seed=0)
    assert result.cost == pytest.approx(pl_tsp.held_karp(Problem(costs))[1])
    assert result.error_bound < 0.01 * result.cost


def test_rounding_that_ties_many_tours_is_warned_of():
    with pytest.warns(UserWarning, match="give a finer resolution"):
        solve(ref.random_problem(8, real=True), seed=0, resolution=20)
