"""QAOA with the mixers of moves."""

import dataclasses
import json

import numpy as np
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


def test_a_limit_on_jobs_leaves_room_for_the_last():
    result = solve(ref.random_problem(6), "qaoa", seed=0, mixer="swap", max_jobs=5)
    assert (result.stopped, result.jobs, result.history[-1].shots) == ("max_jobs", 5, 500)


def test_a_stored_qaoa_result_of_version_2_has_the_grover_mixer():
    result = solve(ref.random_problem(4), "qaoa", seed=0, angles=np.ones((1, 3)), steps=0)
    old = {k: v for k, v in json.loads(result.to_json()).items() if k not in ("mixer", "greed")}
    assert Result.from_json(json.dumps(old | {"format_version": 2})) == result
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
