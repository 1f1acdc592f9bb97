"""``solve(method="backtracking")``, against Held-Karp and integer programming."""

import itertools
import math
import warnings

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pl_tsp
from benchmarks import backtracking
from benchmarks.classical import integer_programme, random_instance
from pl_tsp import Problem, Result, solve
from pl_tsp._cli import main
from pl_tsp._device import tree_simulator
from pl_tsp._device.tree_simulator import TreeState
from pl_tsp._kernels.tree import nodes
from tests import reference as ref

THIRTY = random_instance("plane", 30, seed=2).rounded(1)
# Its tours cost 3 and 6, and so low a greed hides the cheaper from the guided shots.
HIDDEN = {"problem": Problem([[0, 1, 2], [2, 0, 1], [1, 2, 0]]), "greed": 1e-3}


@pytest.fixture(scope="module")
def proved():
    return solve(THIRTY, "backtracking", seed=0)


def test_it_finds_and_proves_the_optimum_of_thirty_cities(proved):
    optimum = integer_programme(THIRTY.costs)
    assert (proved.cost, proved.lower_bound, proved.confidence) == (optimum, optimum, 0.99)
    assert THIRTY.cost(proved.tour) == optimum
    assert proved.oracle_calls < 1e-8 * math.sqrt(math.factorial(29))
    assert Result.from_json(proved.to_json()) == proved


def test_the_bounds_close_from_both_sides(proved):
    lower = [step.lower_bound for step in proved.history]
    best = [step.best_cost for step in proved.history]
    assert (lower, best) == (sorted(lower), sorted(best, reverse=True))
    assert lower[0] < proved.cost < best[0]
    lines = {line.get_label(): line.get_ydata() for line in pl_tsp.plot_convergence(proved).lines}
    assert lines["lower bound"][0] < lines["lower bound"][-1] == lines["best so far"][-1]


@given(
    n=st.integers(3, 8),
    seed=st.integers(0, 999),
    sparse=st.booleans(),
    real=st.booleans(),
    ending=st.sampled_from([{}, {"round_trip": False}, {"end": 0}]),
)
@example(n=3, seed=3, sparse=True, real=True, ending={})  # one tour, so rounding hides none
def test_any_kind_of_problem_gets_its_optimum(n, seed, sparse, real, ending):
    problem = Problem(ref.random_problem(n, seed, sparse, real=real).costs, start=1, **ending)
    result = solve(problem, "backtracking", seed=seed, confidence=1 - 1e-6)
    optimum = pl_tsp.held_karp(problem)[1]
    assert result.confidence == 1 - 1e-6
    assert result.lower_bound <= optimum * (1 + 1e-12)
    assert result.cost == pytest.approx(optimum, abs=result.error_bound + 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("risk", backtracking.RISKS)
def test_near_ties_go_wrong_no_more_often_than_the_confidence_allows(risk):
    """The benchmark asks the same of 1,000 runs."""
    assert sum(backtracking.is_wrong(seed, 1 - risk) for seed in range(40)) <= 1 + 40 * risk


def stay_at_the_root(monkeypatch, accepted):
    def chances(tree, powers, estimated):
        return np.outer([1 - accepted, accepted], np.eye(1, len(tree)))

    monkeypatch.setattr(tree_simulator, "_search_probabilities", chances)


@pytest.mark.slow
def test_the_confidence_holds_on_the_worst_device_that_the_bet_allows(monkeypatch):
    """It hits just half of the time and never leads to the tour, so a raised bound is false."""
    stay_at_the_root(monkeypatch, accepted=0.5)
    with warnings.catch_warnings(action="ignore"):
        options = {"method": "backtracking", "confidence": 0.7, "max_jobs": 40}
        runs = [solve(**HIDDEN, **options, seed=seed) for seed in range(100)]
    assert 0 < sum(any(step.lower_bound > 3 for step in run.history) for run in runs) <= 30


def test_a_device_that_always_accepts_gets_no_confidence(monkeypatch):
    stay_at_the_root(monkeypatch, accepted=1)
    with pytest.warns(UserWarning, match="keeps accepting"):
        result = solve(**HIDDEN, method="backtracking", seed=0)
    assert (result.cost, result.lower_bound, result.confidence) == (6, 3, None)


def test_a_device_that_shows_no_node_gets_no_confidence(monkeypatch):
    def noise(self, wires, shots, rng):
        return rng.integers(2, size=(shots, len(wires)))

    monkeypatch.setattr(TreeState, "_sample", noise)
    with pytest.warns(UserWarning, match="no node of the tree"):
        result = solve(THIRTY, "backtracking", seed=0)
    assert (result.lower_bound, result.confidence) == (result.history[0].lower_bound, None)


@pytest.mark.slow
@pytest.mark.parametrize("shots", [8, 2000])
def test_more_shots_take_fewer_jobs(proved, shots):
    result = solve(THIRTY, "backtracking", seed=0, shots=shots, max_jobs=proved.jobs)
    assert (result.cost, result.lower_bound, result.confidence) == (proved.cost, proved.cost, 0.99)


@pytest.mark.slow
def test_many_tied_tours_do_not_blow_the_counter_up():
    """Most shots then hit at the root, with any counter. It may grow to 17 bits."""
    problem = Problem(np.random.default_rng(0).integers(0, 2, (11, 11)))
    runs = [solve(problem, "backtracking", seed=seed, greed=0.01) for seed in range(10)]
    assert {run.cost for run in runs} == {pl_tsp.held_karp(problem)[1]}
    assert 0 < max(step.iterations for run in runs for step in run.history) < 2**12


@pytest.mark.slow
def test_a_fee_that_every_tour_pays_does_not_lengthen_the_strides(proved):
    problem = Problem(THIRTY.costs + 1e6 * (np.arange(30) == 0))
    result = solve(problem, "backtracking", seed=0)
    assert (result.lower_bound, result.confidence) == (proved.cost + 1e6, 0.99)
    assert result.oracle_calls < 5 * proved.oracle_calls


@pytest.mark.parametrize("resolution", [100, 1e6])
def test_coarse_rounding_gives_no_confidence(resolution):
    problem = random_instance("plane", 9, seed=1)
    with pytest.warns(UserWarning, match="no confidence: costs rounded to"):
        result = solve(problem, "backtracking", seed=0, resolution=resolution)
    assert result.confidence is None
    assert 0 <= result.lower_bound <= pl_tsp.held_karp(problem)[1]


def test_the_classical_baseline_visits_the_same_live_nodes(proved):
    tree = backtracking.bound_of(THIRTY, proved.cost)
    assert backtracking.classical_proof(*tree)[0] == nodes.estimated_size(*tree, sample=10**6) > 0


def test_the_petersen_graph_is_proved_to_have_no_tour():
    """Its linear programme has a solution, so the proof is the walk's."""
    result = solve(Problem.from_graph(nx.petersen_graph()), "backtracking", seed=0)
    assert (result.tour, result.lower_bound, result.confidence) == (None, math.inf, 0.99)
    assert result.oracle_calls > 0


def test_an_initial_optimum_needs_only_the_proof(proved):
    steps = []
    result = solve(THIRTY, "backtracking", seed=1, initial=proved, progress=steps.append)
    assert (result.cost, result.confidence, result.calls_to_find) == (proved.cost, 0.99, 0)
    assert tuple(steps) == result.history


@pytest.mark.parametrize("cap", ["max_jobs", "max_shots"])
def test_a_run_that_is_cut_short_returns_both_bounds(proved, cap):
    result = solve(THIRTY, "backtracking", seed=0, **{cap: 12})
    assert (result.stopped, result.confidence) == (cap, None)
    assert 0.9 * proved.cost < result.lower_bound <= proved.cost <= result.cost < math.inf


def on_the_tree(result):
    return [isinstance(job[0], pl_tsp.TreeSearch) for job, _ in result._circuits]


def test_the_learned_attempt_waits_for_its_cost_and_counts_in_the_calls(proved):
    walked = on_the_tree(proved)
    calls = [(1 + tree) * job.iterations * job.shots for tree, job in zip(walked, proved.history)]
    assert proved.oracle_calls == sum(calls)
    training = [at for at, job in enumerate(proved.history) if job.shots > 1]
    assert training == [*range(training[0], training[0] + 29)]  # one attempt, and no more
    attempt = sum(calls) - sum(itertools.compress(calls, walked)) + 29 * 200
    assert attempt < sum(calls[: training[0]]) < 5 * attempt
    assert walked[-1]


def refuse_trees(monkeypatch):
    monkeypatch.setattr(nodes, "MOST_NODES", 0)


@pytest.mark.slow
def test_a_tree_that_is_too_large_leaves_the_tour_to_the_learned_search(monkeypatch, proved):
    refuse_trees(monkeypatch)
    with pytest.warns(UserWarning, match="live nodes .* the tree is too large for a proof$"):
        result = solve(THIRTY, "backtracking", seed=0)
    assert (result.stopped, result.confidence, result.bound_confidence) == ("error", None, 0.99)
    assert 0.95 * result.cost < result.lower_bound < result.cost == proved.cost
    assert result.history[7].best_cost > 1.1 * result.cost


@pytest.mark.slow
@pytest.mark.parametrize("cap", [{"max_jobs": 40}, {"max_shots": 500}])
def test_the_learned_search_keeps_to_the_caps(monkeypatch, cap):
    refuse_trees(monkeypatch)
    result = solve(THIRTY, "backtracking", seed=0, **cap)
    assert result.stopped in cap
    assert result.jobs <= cap.get("max_jobs", math.inf)
    assert result.shots <= cap.get("max_shots", math.inf)
    assert result.cost < result.history[7].best_cost


def test_a_learned_tour_that_meets_the_bound_is_proved(monkeypatch):
    """The linear program's bound is the optimum here, so no tree is needed."""
    refuse_trees(monkeypatch)
    problem = random_instance("plane", 14, seed=0).rounded(1)
    result = solve(problem, "backtracking", seed=0)
    assert result.history[7].best_cost > result.cost == pl_tsp.held_karp(problem)[1]
    assert (result.lower_bound, result.confidence, result.stopped) == (result.cost, 0.99, "done")
    assert not any(on_the_tree(result))
    found = 1 + [job.best_cost for job in result.history].index(result.cost)

    def interrupt(job):
        if job.best_cost == result.cost:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(problem, "backtracking", seed=0, progress=interrupt)
    assert (caught.value.result.jobs, caught.value.result.confidence) == (found, 0.99)
    capped = solve(problem, "backtracking", seed=0, initial=result, max_jobs=1)
    assert (capped.lower_bound, capped.confidence, capped.stopped) == (result.cost, 0.99, "done")


def test_a_blind_run_does_not_learn(monkeypatch):
    refuse_trees(monkeypatch)
    with pytest.warns(UserWarning, match="too large for a proof"):
        result = solve(THIRTY, "backtracking", seed=0, superposition="permutations")
    assert (result.jobs, result.superposition) == (8, "permutations")


@pytest.mark.slow
@pytest.mark.parametrize("estimate", [True, False])
def test_a_simulator_with_little_memory_ends_the_run_with_both_bounds(estimate):
    problem = random_instance("plane", 60).rounded(1)
    device = qml.device("tsp.subspace", estimate=estimate, max_memory=5e5)
    with pytest.warns(UserWarning, match="live nodes"):
        result = solve(problem, "backtracking", device, seed=0)
    assert (result.stopped, result.confidence) == ("error", None)
    assert result.lower_bound <= integer_programme(problem.costs) <= result.cost < math.inf


def test_the_command_prints_the_lower_bound(capsys):
    assert main(["solve", "--method", "backtracking", "--seed", "0"]) == 0
    assert "lower bound   7981 with confidence 0.99\n" in capsys.readouterr().out


def test_a_bound_is_printed_and_saved_with_its_confidence():
    result = solve(THIRTY, "backtracking", seed=0, confidence=0.5, max_jobs=12)
    assert (result.confidence, result.bound_confidence) == (None, 0.5)
    assert f"{result.lower_bound:g} with confidence 0.5" in str(result)
    assert Result.from_json(result.to_json()).bound_confidence == 0.5
    assert solve(**HIDDEN, seed=0, superposition="guided").bound_confidence is None


@pytest.mark.slow
def test_it_runs_gate_by_gate_on_lightning():
    result = solve(**HIDDEN, method="backtracking", device="lightning.qubit", seed=0, max_jobs=8)
    assert (result.history[0].best_cost, result.cost, result.lower_bound) == (6, 3, 3)
