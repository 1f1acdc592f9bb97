"""Guided searches, their proof, known tours and trained angles."""

import statistics

import networkx as nx
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks.classical import KINDS, integer_programme, random_instance
from pl_tsp import Problem, solve
from pl_tsp._device.bases.cost_ranges import CostRanges
from tests import reference as ref


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_thirty_cities_equal_integer_programming(kind):
    problem = random_instance(kind, 30)
    result = solve(problem, seed=0)
    assert result.cost == pytest.approx(integer_programme(problem.costs), rel=1e-9)
    assert (result.confidence, result.superposition) == (0.99, "guided, then permutations")
    assert 0 < result.error_bound < 1e-7 * result.cost
    assert result.estimated
    assert not result.history[-1].estimated
    assert result.oracle_calls > 1e15  # the root of 29!


@pytest.mark.slow
def test_a_guided_search_takes_few_calls_and_says_that_it_proves_nothing(tsplib):
    problem = pl_tsp.load(tsplib / "gr17.tsp")
    results = [solve(problem, seed=seed, superposition="guided") for seed in range(10)]
    assert sum(result.cost == 2085 for result in results) >= 9
    assert statistics.median(result.oracle_calls for result in results) <= 2000
    assert {result.confidence for result in results} == {None}
    assert "a guided search gives no proof" in str(results[0])


@pytest.mark.slow
def test_the_proof_finds_what_a_misleading_guide_hides():
    problem = random_instance("plane", 19)
    (best, cost), guide = pl_tsp.held_karp(problem), problem.costs.copy()
    guide[best[:2], best[1:3]] = guide[best[1:3], best[:2]] = 1e4
    options = {"seed": 0, "guide": guide, "greed": 0.9}
    assert solve(problem, superposition="guided", **options).cost > cost + 1e-6
    assert solve(problem, **options).cost == pytest.approx(cost)


def test_an_estimated_last_step_gives_the_tour_without_confidence(monkeypatch):
    monkeypatch.setattr(CostRanges, "estimated", property(bool, lambda *_: None))
    with pytest.warns(UserWarning, match="no confidence: the simulator could only estimate"):
        result = solve(random_instance("plane", 20), seed=0)
    assert (result.confidence, result.estimated, len(result.tour)) == (None, True, 21)


@pytest.mark.parametrize("n", [169, 256])
def test_confidence_holds_where_a_float_cannot_hold_the_probability_of_one_tour(n):
    """On this one-way ring, a guide that takes the detour hides the optimum."""
    costs = np.where(np.roll(np.eye(n), 1, axis=1), 1.0, np.inf)
    costs[[0, 2, 1], [2, 1, 3]] = 2
    options = {"initial": [0, 2, 1, *range(3, n)], "seed": 0, "shots": 1}
    result = solve(Problem(costs), guide=-costs, greed=1 - 1e-9, **options)
    assert (result.cost, result.confidence) == (n, 0.99)


def test_a_greed_that_rules_a_tour_out_gives_no_confidence(monkeypatch):
    monkeypatch.setattr("pl_tsp._algorithms.searchers._GROWTH", 1e20)  # saves 3,900 jobs
    problem = Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    enc = pl_tsp.Encoding(problem, "guided", guide=-problem.costs, greed=np.ones((3, 3)))
    with pytest.warns(UserWarning, match="no confidence: a tour may be too unlikely"):
        assert pl_tsp.exponential_search(enc, 4, seed=0).confidence is None


def test_a_device_that_may_not_estimate_says_so_and_keeps_the_best_tour():
    device = qml.device("tsp.subspace", max_memory=1e7)
    with pytest.warns(UserWarning, match="estimate=True"):
        result = solve(random_instance("plane", 39), device=device, seed=0)
    assert (result.stopped, result.confidence, result.estimated) == ("error", None, False)


@pytest.mark.slow
def test_a_seed_repeats_estimates_on_the_callers_device():
    problem, device = random_instance("plane", 24), qml.device("tsp.subspace", estimate=True)
    first, second = (solve(problem, device=device, seed=1) for _ in "12")
    assert first.estimated
    assert first == second


def test_a_large_graph_without_a_tour_is_said_to_have_none():
    result = solve(Problem.from_graph(nx.barbell_graph(12, 1)), seed=0)
    assert (result.tour, result.confidence) == (None, 0.99)
    assert "the graph very probably has no tour" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["minimum", "qsvt"])
def test_a_search_starts_below_the_initial_tour(method):
    problem = ref.random_problem(6, top=50)
    best, cost = pl_tsp.held_karp(problem)
    proof = solve(problem, method, seed=0, initial=best[2:-1] + best[:2])
    assert (proof.tour, proof.calls_to_find, proof.history[0].threshold) == (best, 0, cost)
    worse = solve(problem, method, seed=0, initial=range(6))
    assert (worse.history[0].threshold, worse.cost) == (problem.cost(range(6)), cost)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"initial": [0, 1, 2]}, "initial must be a tour .* visits 3 0 times"),
        ({"initial": [0, 2, 1, 3]}, "initial must be a tour .* takes a missing edge"),
        ({"initial": 7}, "initial must be a tour"),
        ({"angles": np.ones((2, 3))}, "belong to method 'qaoa'"),
        ({"method": "qaoa", "angles": np.ones(3)}, r"shape \(layers, 3\), but has shape \(3,\)"),
        ({"method": "qaoa", "angles": np.ones((2, 3)), "layers": 3}, r"shape \(3, 3\), but"),
        ({"method": "qaoa", "angles": [[1, 2, np.nan]]}, "angles must be finite"),
    ],
)
def test_bad_input_names_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(Problem.from_graph(nx.cycle_graph(4)), **options)


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (2000, {}, "2000 cities are too many to simulate"),
        (2000, {"superposition": "guided"}, "2000 cities are too many to simulate"),
        (2000, {"device": "lightning.qubit"}, "qubits on lightning.qubit need about"),
        (30, {"method": "qaoa", "device": qml.device("tsp.subspace")}, "30 cities .*estimate=True"),
    ],
)
def test_too_many_cities_are_refused_before_any_work(monkeypatch, n, options, cause):
    if n > 500:
        monkeypatch.setattr(pl_tsp.Encoding, "__init__", None)
    with pytest.raises(ValueError, match=cause):
        solve(Problem(np.random.default_rng(0).random((n, n))), **options)


def mean_cost(problem, superposition, angles):
    """A user's own circuit, in which an invalid route counts as the upper bound."""
    enc = pl_tsp.Encoding(problem, superposition)

    @qml.qnode(qml.device("tsp.subspace"))
    def circuit():
        pl_tsp.RouteRegister(enc)
        for scale, beta, phase in angles:
            pl_tsp.ValidityOracle(enc)
            pl_tsp.CostPhaseOracle(enc, scale)
            qml.PhaseShift(phase, enc.flag_wire)
            qml.adjoint(pl_tsp.ValidityOracle(enc))
            pl_tsp.GroverMixer(enc, beta)
        return qml.probs(enc.route_wires)

    costs = ref.route_costs(problem)
    return circuit() @ np.where(np.isfinite(costs), costs, enc.bounds[1])


@pytest.mark.parametrize(("superposition", "sparse"), [("guided", False), ("uniform", True)])
def test_saved_angles_give_the_trained_mean_cost_in_another_run(superposition, sparse):
    problem = ref.random_problem(5, sparse=sparse, real=True)
    options = {"method": "qaoa", "superposition": superposition}
    trained = solve(problem, seed=0, layers=2, steps=150, **options)
    angles = pl_tsp.Result.from_json(trained.to_json()).angles
    again = solve(problem, seed=5, angles=angles, steps=1, **options).history[1].mean_cost
    assert again == pytest.approx(trained.history[-2].mean_cost, rel=1e-3)
    assert again == pytest.approx(mean_cost(problem, superposition, angles), rel=1e-9)
    sampled = solve(problem, seed=6, angles=angles, steps=0, **options)
    assert (sampled.jobs, np.array(sampled.angles)) == (1, pytest.approx(np.array(angles)))


@pytest.mark.slow
def test_qaoa_lowers_the_mean_cost_of_the_guided_burma14(tsplib):
    problem = pl_tsp.load(tsplib / "burma14.tsp")
    result = solve(problem, "qaoa", seed=0, layers=8, superposition="guided")
    assert result.cost == 3323
    assert result.history[-2].mean_cost < 3500 < result.history[0].mean_cost
