"""QAOA with the mixers of moves."""

import dataclasses
import itertools
import json

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks.classical import random_instance
from benchmarks.mixers import chance_of_optimum
from pl_tsp import Result, solve
from tests import reference as ref
from tests.conftest import needs


@pytest.mark.slow
def test_reversals_beat_the_grover_mixer_on_a_plane():
    problem = random_instance("plane", 8)
    grover, reversal = (
        solve(problem, "qaoa", seed=0, layers=4, mixer=m) for m in (None, "reversal")
    )
    assert (grover.mixer, reversal.mixer, reversal.exact_jobs <= 60) == ("grover", "reversal", True)
    assert chance_of_optimum(problem, reversal) > 10 * chance_of_optimum(problem, grover)
    assert (reversal.cost, reversal.error_bound) == (pytest.approx(pl_tsp.held_karp(problem)[1]), 0)


@pytest.mark.parametrize("options", [{}, {"learning_rate": 0.05}, {"share": 0.3}])
def test_training_makes_routes_valid_on_a_sparse_graph_and_its_angles_are_saved(options):
    problem, qaoa = ref.random_problem(6, sparse=True), {"method": "qaoa", "mixer": "swap"}
    trained = solve(problem, seed=0, layers=3, steps=25, **qaoa, **options)
    assert trained.history[-1].invalid_samples < 0.8 * trained.history[0].invalid_samples
    saved = Result.from_json(trained.to_json())
    again = solve(problem, seed=1, angles=saved.angles, steps=0, **qaoa)
    assert (saved.mixer, again.jobs) == ("swap", 1)
    assert again.invalid_samples == pytest.approx(trained.history[-1].invalid_samples, abs=50)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["lightning.qubit", "qiskit.aer"])
def test_it_runs_on_gates(device):
    if device == "qiskit.aer":
        needs("pennylane_qiskit")
    problem = ref.random_problem(4, top=20)
    result = solve(problem, "qaoa", device, seed=0, mixer="reversal", layers=1, steps=3)
    assert result.history[-1].mean_cost < result.history[0].mean_cost
    assert pl_tsp.resources(result, synthesis="walsh").cx > 0


def untrained(problem, device=None, **options):
    return solve(problem, "qaoa", device, 0, mixer="neighbours", layers=1, steps=0, **options)


def test_untrained_angles_are_the_stated_circuit_in_one_job():
    problem = random_instance("plane", 6)
    result, enc = untrained(problem, shots=20_000), pl_tsp.Encoding(problem, "permutations")
    others = [city for city in problem.cities if city != problem.start]
    tours = [(problem.start, *order, problem.start) for order in itertools.permutations(others)]
    costs = np.array([problem.cost(tour) for tour in tours])
    scale = np.ptp(enc.bounds) / costs.std()
    assert (result.jobs, result.stopped) == (1, "done")
    assert result.angles[0] == pytest.approx((scale, 0.72, 0), abs=1e-9)
    ops = [
        pl_tsp.RouteRegister(enc),
        pl_tsp.CostLayer(enc, scale),
        pl_tsp.SwapMixer(enc, 0.72, [(0, 1), (2, 3), (1, 2), (3, 4)]),
    ]
    tape = qml.tape.QuantumScript(ops, [pl_tsp.mean_cost(enc)])
    (exact,) = qml.execute([tape], qml.device("default.qubit"))
    assert result.tally.mean_cost == pytest.approx(exact, abs=4 * result.tally.standard_error)
    assert exact < costs.mean() - 0.7 * costs.std()


@pytest.mark.slow
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("superposition", ["permutations", "uniform"])
def test_untrained_angles_beat_the_start_and_the_control_does_not(sparse, superposition):
    costs = random_instance("plane", 6).costs.copy()
    costs[0, 1] = costs[1, 0] = np.inf if sparse else costs[0, 1]
    problem = pl_tsp.Problem(costs)
    options = {"superposition": superposition, "shots": 100_000}
    result = untrained(problem, **options)
    negated = np.multiply(result.angles, [-1, 1, -1])
    control = untrained(problem, angles=negated, **options)
    assert result.tally.significance > 4
    assert control.tally.significance < -4


def test_untrained_angles_warn_of_a_guided_start():
    with pytest.warns(UserWarning, match="suit a blind start") as caught:
        untrained(ref.random_problem(4), superposition="guided")
    assert caught[0].filename == __file__


def test_untrained_angles_take_tours_of_one_cost():
    assert untrained(pl_tsp.Problem(np.full((5, 5), 0.1))).angles == ((0, 0.72, 0),)


def test_a_limit_on_jobs_leaves_room_for_the_last():
    result = solve(ref.random_problem(6), "qaoa", seed=0, mixer="swap", max_jobs=5)
    assert (result.stopped, result.jobs, result.history[-1].shots) == ("max_jobs", 5, 500)


def test_a_stored_qaoa_result_of_version_2_has_the_grover_mixer():
    result = solve(ref.random_problem(4), "qaoa", seed=0, angles=np.ones((1, 3)), steps=0)
    untallied = dataclasses.replace(result, tally=None)
    old = {k: v for k, v in json.loads(result.to_json()).items() if k not in ("mixer", "greed")}
    assert Result.from_json(json.dumps(old | {"format_version": 2})) == untallied
    assert dataclasses.replace(result, mixer=None).mixer == "grover"


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (4, {"method": "qaoa", "mixer": "x"}, "mixer must be one of 'grover', 'reversal', 'swap'"),
        (4, {"mixer": "swap"}, "mixer belongs to method 'qaoa'"),
        (15, {"method": "qaoa", "mixer": "swap"}, "15 cities need about"),
    ],
)
def test_bad_input_names_the_cause(n, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(ref.random_problem(n), **options)
