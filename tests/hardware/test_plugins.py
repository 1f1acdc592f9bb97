"""The real plugins, with no network."""

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests.conftest import needs
from tests.helpers import offline

# One of its six tours is the cheapest.
PROBLEM = pl_tsp.Problem([[0, 1, 2, 2], [2, 0, 1, 2], [2, 2, 0, 1], [1, 2, 2, 0]])
ENC = pl_tsp.Encoding(PROBLEM, "permutations", "walsh")
PLUGINS = {
    "qiskit.aer": "pennylane_qiskit",
    "braket.local.qubit": "braket.pennylane_plugin",
    "cirq.simulator": "pennylane_cirq",
    "ionq.simulator": "pennylane_ionq",
}


def plugin(name, wires):
    needs(PLUGINS[name])
    return offline.ionq(wires) if name == "ionq.simulator" else qml.device(name, wires=wires)


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PLUGINS, "default.qubit"])
def test_a_batch_gives_our_measurements_beside_stock_ones(name):
    enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), "permutations")
    scales, size = np.array([0.0, 0.75, -0.75]) * np.pi, len(enc.wires)

    def layer(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, np.pi / 2)
        ours = pl_tsp.mean_cost(enc), pl_tsp.edge_probs(enc)
        return *ours, qml.probs(), qml.expval(qml.X(0) @ qml.X(1))

    feed_forward = name == "default.qubit"
    device = qml.device(name, wires=size, seed=0) if feed_forward else plugin(name, size)
    circuit = qml.QNode(layer, device, shots=2000)
    mean, *others = pl_tsp.lower(circuit, uncompute="measure" if feed_forward else "gates")(scales)
    _, *exact = qml.QNode(layer, qml.device("default.qubit", wires=size))(scales)
    noise = 4.5 / np.sqrt(2000)  # standard errors of a value from -1 to 1; Braket takes no seed
    assert mean == pytest.approx([7, 3, 11], abs=4 * noise)  # the tours cost 3 and 11
    for found, expected in zip(others, exact, strict=True):
        assert found == pytest.approx(expected, abs=noise)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLUGINS)
def test_four_cities_are_solved(name):
    needs(PLUGINS[name])
    device = offline.ionq(12) if name == "ionq.simulator" else name
    result = pl_tsp.solve(PROBLEM, device=device, seed=0, shots=20, confidence=0.9, max_jobs=50)
    assert (result.tour, result.device, result.synthesis) == ((3, 0, 1, 2, 3), name, "walsh")
    assert (result.stopped, result.invalid_samples) == ("done", 0)
    assert result.oracle_calls > 0
    assert (
        result.qubits == pl_tsp.resources(result).qubits < len(pl_tsp.GroverSearch(ENC, 1, 5).wires)
    )


@pytest.mark.slow
def test_noise_on_a_fake_ibm_backend_is_counted_and_never_returned():
    problem = pl_tsp.Problem([[0, 1, 2], [2, 0, 1], [1, 2, 0]])
    result = pl_tsp.solve(problem, device=offline.ibm(7), seed=0, shots=100, max_jobs=4)
    assert (result.cost, result.jobs, result.shots, result.stopped) == (3, 4, 400, "max_jobs")
    assert result.oracle_calls > 0
    assert 0 < result.invalid_samples < 300
    assert f"{result.invalid_samples} were no tour" in str(result)


def test_wires_that_qiskit_remote_would_misread_are_refused():
    with pytest.raises(ValueError, match="needs the wires 0, 1, 2"):
        pl_tsp.solve(PROBLEM, device=offline.ibm(list(range(14))[::-1]))
