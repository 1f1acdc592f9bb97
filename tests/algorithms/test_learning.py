"""The methods that train a greed for each edge."""

import networkx as nx
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks.classical import KINDS, integer_programme, random_instance
from pl_tsp import Encoding, Problem, Result, solve
from tests import reference as ref
from tests.conftest import needs

FOUR = Problem(np.random.default_rng(3).integers(1, 20, (4, 4)))
TWENTY = random_instance("plane", 20)


@pytest.mark.parametrize("kind", KINDS)
def test_training_brings_the_mean_cost_near_the_optimum(kind):
    problem = random_instance(kind, 20)
    result, best = (
        solve(problem, "vqe", seed=0, steps=150, shots=500),
        integer_programme(problem.costs),
    )
    assert result.history[-1].mean_cost < 1.08 * best < 0.9 * result.history[0].mean_cost
    assert result.history[-1].invalid_samples < 25
    assert (result.jobs, result.shots, result.oracle_calls) == (150, 75_000, 0)
    assert (result.confidence, result.error_bound, result.estimated) == (None, 0, False)


def test_the_saved_greed_is_the_trained_state_and_starts_another_run():
    trained = Result.from_json(solve(TWENTY, "vqe", seed=0, steps=100, shots=300).to_json())
    assert Encoding(TWENTY, "guided", greed=trained.greed).probability(trained.tour) > 0.1
    again = solve(TWENTY, "vqe", seed=1, steps=0, greed=trained.greed)
    assert again.history[0].mean_cost == pytest.approx(trained.history[-1].mean_cost, rel=0.01)
    assert (again.jobs, np.array(again.greed)) == (1, pytest.approx(np.array(trained.greed)))


def test_a_small_share_leaves_the_mean_higher():
    means = [
        solve(TWENTY, "vqe", seed=0, steps=100, shots=300, share=share).history[-1].mean_cost
        for share in (1, 0.1)
    ]
    assert means[0] < 0.95 * means[1]


@pytest.mark.slow
@pytest.mark.parametrize("device", ["lightning.qubit", "qiskit.aer"])
def test_training_on_gates_puts_most_shots_on_the_optimum(device):
    if device == "qiskit.aer":
        needs("pennylane_qiskit")
    result = solve(FOUR, "vqe", device, seed=0, steps=40, shots=100)
    best = pl_tsp.held_karp(FOUR)[0]
    assert Encoding(FOUR, "guided", greed=result.greed).probability(best) > 0.8
    assert pl_tsp.resources(result).cx <= 40 * result.shots


@pytest.mark.parametrize("method", ["vqe", "learned"])
@pytest.mark.parametrize("ends", [{"round_trip": False}, {"end": 3}])
def test_one_way_routes_are_trained(method, ends):
    problem = Problem(ref.random_problem(7, top=50).costs, 1, **ends)
    result = solve(problem, method, seed=0, steps=40)
    assert result.cost == pl_tsp.held_karp(problem)[1]
    assert Encoding(problem, "guided", greed=result.greed).probability(result.tour) > 0.1


@pytest.mark.parametrize("costs", [np.ones((5, 5)), np.zeros((5, 5)), 1e300 * np.eye(5)[::-1]])
def test_equal_or_huge_costs_and_greeds_of_one_give_no_nan(costs):
    result = solve(Problem(costs), "vqe", seed=0, steps=5, shots=50, greed=np.ones((5, 5)))
    assert np.isfinite(result.greed).all()


def test_training_runs_past_the_reach_of_the_recursion():
    problem = Problem(np.random.default_rng(0).random((300, 300)))
    result = solve(problem, "vqe", seed=0, steps=20, shots=100, guide=problem.costs)
    assert result.history[-1].mean_cost < result.history[0].mean_cost


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_learned_search_finds_the_optimum_and_claims_no_proof(kind):
    problem = random_instance(kind, 22)
    result = solve(problem, "learned", seed=0)
    assert result.cost == pytest.approx(integer_programme(problem.costs))
    assert result.shots == sum(step.shots for step in result.history) > result.jobs
    assert (result.confidence, "gives no proof" in str(result)) == (None, True)


@pytest.mark.slow
def test_a_learned_search_leaves_the_valley_in_which_a_guided_one_stalls(tsplib):
    problem = pl_tsp.load(tsplib / "ftv35.atsp")
    assert solve(problem, seed=0, superposition="guided").cost > 1473
    assert any(solve(problem, "learned", seed=seed).cost == 1473 for seed in range(3))


def test_a_learned_search_runs_on_gates_and_keeps_to_its_rounds():
    problem = ref.random_problem(4, top=3)
    result = solve(problem, "learned", "lightning.qubit", seed=0, steps=3, max_rounds=2)
    assert result.cost == ref.optimum(problem)
    assert max(step.iterations for step in result.history) == 2


@pytest.mark.parametrize("method", ["vqe", "learned"])
def test_a_graph_without_a_tour_gives_none(method):
    result = solve(Problem.from_graph(nx.star_graph(5)), method, seed=0, steps=5)
    assert (result.tour, result.confidence) == (None, None)


@pytest.mark.parametrize("method", ["vqe", "learned"])
@pytest.mark.parametrize(("limit", "most"), [("max_jobs", 30), ("max_shots", 90), ("max_shots", 1)])
def test_limits_hold(method, limit, most):
    result = solve(TWENTY, method, seed=0, **{limit: most})
    assert (result.stopped, getattr(result, limit[4:])) == (limit, most)
    assert result.tour is not None


@pytest.mark.parametrize("method", ["vqe", "learned"])
def test_ctrl_c_keeps_the_tour_and_the_greed(method):
    steps = []

    def progress(step):
        steps.append(step)
        if len(steps) == 15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(TWENTY, method, seed=0, progress=progress)
    result = caught.value.result
    assert (result.stopped, result.cost) == ("interrupted", steps[-1].best_cost)
    assert np.ptp(result.greed) > 0.1


def test_a_seed_repeats_a_learned_search_whose_shots_the_device_counts():
    device = qml.device("tsp.subspace", estimate=True)
    with qml.Tracker(device) as tracker:
        first = solve(TWENTY, "learned", device, seed=1, max_jobs=100)
    assert tracker.totals["shots"] == first.shots
    assert solve(TWENTY, "learned", device, seed=1, max_jobs=100) == first


@pytest.mark.slow
def test_the_default_search_learns_first_unless_its_shots_or_jobs_are_set():
    problem = random_instance("plane", 60)
    result = solve(problem, seed=0)
    assert (result.confidence, result.superposition) == (0.99, "guided, then permutations")
    assert (result.cost, len(result.greed)) == (pytest.approx(integer_programme(problem.costs)), 60)
    assert solve(problem, seed=0, max_shots=3).jobs == 3


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("vqe", {"share": 0}, "share must be above 0 and at most 1, but is 0"),
        ("learned", {"share": 1.5}, "share must be above 0 and at most 1"),
        ("vqe", {"greed": np.ones((2, 2))}, r"greed must be a number or have shape \(4, 4\)"),
        ("vqe", {"learning_rate": -1}, "learning_rate must be positive"),
        ("vqe", {"steps": 10**12}, "steps at 4 cities need about"),
        ("vqe", {"max_rounds": 5}, "max_rounds belongs to method 'learned', but .* 'vqe'"),
        ("vqe", {"shots": 1}, "shots must be at least 2"),
        ("vqe", {"layers": 2}, "layers belong to method 'qaoa'"),
        ("vqe", {"resolution": 1}, "resolution belongs to"),
        ("learned", {"confidence": 0.9}, "confidence belongs to"),
        ("learned", {"max_rounds": 0}, "max_rounds must be a whole number of at least 1"),
        ("learned", {"superposition": "uniform"}, "needs the superposition 'guided'"),
        ("minimum", {"share": 0.5}, "share belongs to"),
        ("qsvt", {"greed": np.ones((4, 4))}, "a matrix of greed belongs to"),
    ],
)
def test_bad_options_name_the_cause(method, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(FOUR, method, **options)
