"""One untrained layer on simulations of noisy machines."""

import re
from pathlib import Path
from unittest import mock

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs
from tests.helpers import offline

LAYER = {"method": "qaoa", "mixer": "neighbours", "layers": 1, "steps": 0}


@pytest.mark.slow
@pytest.mark.parametrize("instance", range(1000, 1005))
def test_six_cities_show_a_signal_under_noise_and_the_control_the_opposite(instance):
    needs("pennylane_qiskit")
    noise = needs("qiskit_aer.noise")
    model = noise.NoiseModel()
    # One in 16 depolarising events is no error.
    model.add_all_qubit_quantum_error(noise.depolarizing_error(1e-3 * 16 / 15, 2), "cx")
    quick = {"shot_branching_enable": True, "precision": "single"}
    backend = needs("qiskit_aer").AerSimulator(noise_model=model, **quick)
    options = {"device": qml.device("qiskit.aer", wires=16, backend=backend), "shots": 200}
    problem = pl_tsp.Problem.from_coordinates(np.random.default_rng(instance).random((6, 2)))
    result = pl_tsp.solve(problem, seed=instance, **options, **LAYER)
    negated = np.multiply(result.angles, [-1, 1, -1])
    control = pl_tsp.solve(problem, seed=instance, angles=negated, **options, **LAYER)
    assert (result.jobs, result.tally.valid < 1) == (1, True)
    assert result.tally.significance > 5
    assert control.tally.significance < -5


def recording(device):
    """The list that gets the gates of each circuit, as the device's transpiler leaves it."""
    sent, compile_circuits = [], device.compile_circuits

    def record(circuits):
        (compiled,) = compile_circuits(circuits)
        sent.append([(gate.name, gate.qubits, gate.params) for gate in compiled.data])
        return [compiled]

    device.compile_circuits = record
    return sent


@pytest.mark.slow
def test_the_seed_decides_the_routing_unless_the_device_has_its_own():
    problem, free, own = ref.random_problem(5), offline.ibm(10), offline.ibm(10, seed_transpiler=1)
    sent, sent_by_own = recording(free), recording(own)
    results = [pl_tsp.solve(problem, device=free, seed=s, shots=5, **LAYER) for s in (1, 1, 2)]
    pl_tsp.solve(problem, device=own, seed=2, shots=1, **LAYER)
    assert results[0] == results[1]
    assert sent[0] == sent[1] == sent_by_own[0] != sent[2]
    assert free._transpile_args == {}


@pytest.mark.slow
def test_the_manuals_recipe_for_ibm_reaches_the_sampler():
    page = (Path(__file__).parents[2] / "docs" / "experiment.md").read_text("utf-8")
    code = page.partition("## On IBM")[2].partition("```python")[2].partition("```")[0]
    layer = LAYER | {"shots": 50, "seed": 0}
    del layer["method"]
    names = {"pl_tsp": pl_tsp, "problem": ref.random_problem(3), "layer": layer}
    names["qml"] = mock.Mock(device=lambda _, wires, backend, **more: offline.ibm(wires, **more))
    names["negated"] = [[-1.0, 0.72, 0.0]]
    with mock.patch.object(needs("qiskit_ibm_runtime"), "QiskitRuntimeService"):
        exec(code, names)
    with pytest.warns(UserWarning, match="dynamical_decoupling.*twirling.*no effect in local"):
        assert [result.tally.shots for result in names["both"](names["ibm"])] == [50, 50]


@pytest.mark.slow
def test_ibm_alone_has_large_jobs():
    triangle = ref.random_problem(3)
    assert pl_tsp.solve(triangle, device=offline.ibm(8), seed=0, max_jobs=1).shots == 1000
    assert pl_tsp.solve(triangle, device=offline.ionq(8), seed=0, max_jobs=1).shots == 8


@pytest.mark.slow
@pytest.mark.parametrize("most_routed", [3_000, 0])
def test_the_spending_warning_counts_gates_after_routing(most_routed, monkeypatch):
    monkeypatch.setattr("pl_tsp._algorithms.spending._MOST_ROUTED", most_routed)
    device = offline.ibm(10)
    sent, options = recording(device), LAYER | {"mixer": "swap", "shots": 2}
    with pytest.warns(UserWarning, match="has no cap") as caught:
        pl_tsp.solve(ref.random_problem(4, real=True), device=device, seed=0, **options)
    said = " ".join(str(warning.message) for warning in caught).replace(",", "")
    before, after = map(int, re.search(r"(\d+) CX gates or about (\d+) two-qubit", said).groups())
    ran = sum(name == "cx" for name, _, _ in sent[-1])
    assert ran > 1.3 * before
    assert after == pytest.approx(ran, rel=0.1 if most_routed else 0.4)
