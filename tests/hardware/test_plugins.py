"""The real plugins, with no network."""

import json

import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs

# One of its six tours is the cheapest.
PROBLEM = pl_tsp.Problem([[0, 1, 2, 2], [2, 0, 1, 2], [2, 2, 0, 1], [1, 2, 2, 0]])
ENC = pl_tsp.Encoding(PROBLEM, "permutations", "walsh")
PLUGINS = {
    "qiskit.aer": "pennylane_qiskit",
    "braket.local.qubit": "braket.pennylane_plugin",
    "cirq.simulator": "pennylane_cirq",
    "ionq.simulator": "pennylane_ionq",
}


def offline_ionq(wires):
    """IonQ's device, with the service replaced by a simulation of the job's JSON."""
    gates = {"h": qml.H, "x": qml.X, "rx": qml.RX, "ry": qml.RY, "rz": qml.RZ, "cnot": qml.CNOT}

    class Offline(needs("pennylane_ionq").SimulatorDevice):
        def _submit_job(self):
            job = json.loads(json.dumps(self.job["input"]))
            ops = [
                gates[gate["gate"]](
                    *([gate["rotation"]] if "rotation" in gate else []),
                    wires=[gate[role] for role in ("control", "target") if role in gate],
                )
                for gate in job["circuit"]
            ]
            probs = ref.run(ops, qml.probs(range(job["qubits"])[::-1]), wires=job["qubits"])
            self.histograms = [{str(index): p for index, p in enumerate(probs) if p > 1e-12}]

    return Offline(wires, api_key="unused")


def plugin(name, wires):
    needs(PLUGINS[name])
    return offline_ionq(wires) if name == "ionq.simulator" else qml.device(name, wires=wires)


@pytest.mark.parametrize("name", PLUGINS)
def test_one_round_amplifies_the_cheapest_tour(name):
    search = pl_tsp.GroverSearch(ENC, 1, threshold=5)

    @pl_tsp.lower
    @qml.qnode(plugin(name, len(search.wires)), shots=400)
    def circuit():
        pl_tsp.RouteRegister(ENC)
        qml.apply(search)
        return qml.counts(wires=ENC.route_wires)

    assert circuit()["000110"] / 400 == pytest.approx(49 / 54, abs=0.08)  # sin(3 asin(sqrt(1/6)))^2


@pytest.mark.parametrize("name", PLUGINS)
def test_four_cities_are_solved(name):
    needs(PLUGINS[name])
    device = offline_ionq(12) if name == "ionq.simulator" else name
    result = pl_tsp.solve(PROBLEM, device=device, seed=0, shots=20, confidence=0.9)
    assert (result.tour, result.device, result.synthesis) == ((3, 0, 1, 2, 3), name, "walsh")
    assert (result.stopped, result.invalid_samples) == ("done", 0)
    assert result.oracle_calls > 0


def fake_ibm(wires):
    needs("pennylane_qiskit")
    backend = needs("qiskit_ibm_runtime.fake_provider").FakeGuadalupeV2()
    return qml.device("qiskit.remote", wires=wires, backend=backend, seed_transpiler=1)


def test_noise_on_a_fake_ibm_backend_is_counted_and_never_returned():
    problem = pl_tsp.Problem([[0, 1, 2], [2, 0, 1], [1, 2, 0]])
    result = pl_tsp.solve(problem, device=fake_ibm(7), seed=0, shots=100, max_jobs=4)
    assert (result.cost, result.jobs, result.shots, result.stopped) == (3, 4, 400, "max_jobs")
    assert result.oracle_calls > 0
    assert 0 < result.invalid_samples < 300
    assert f"{result.invalid_samples} were no tour" in str(result)


def test_wires_that_qiskit_remote_would_misread_are_refused():
    with pytest.raises(ValueError, match="needs the wires 0, 1, 2"):
        pl_tsp.solve(PROBLEM, device=fake_ibm(list(range(14))[::-1]))
