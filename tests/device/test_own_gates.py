"""A user's own gates that only read the route, and a start from one route, among permutations."""

import itertools

import jax
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from tests import reference as ref

PROBLEM = ref.random_problem(4, sparse=True)
GATES = {
    "phase": lambda enc, angle: qml.RZ(angle, 2),
    "pair": lambda enc, angle: qml.IsingZZ(angle, [0, "own"]),
    "word": lambda enc, angle: qml.PauliRot(angle, "ZZZZZ", range(5)),
    "table": lambda enc, angle: qml.DiagonalQubitUnitary(np.exp(1j * np.arange(4) ** 2), [3, 1]),
    "control": lambda enc, angle: qml.ctrl(qml.RY(angle, "own"), [0, 3], [1, 0]),
    "back": lambda enc, angle: qml.CRZ(angle, ["own", 5]),
    "own": lambda enc, angle: qml.RX(angle, "own"),
    "layer": lambda enc, angle: pl_tsp.CostLayer(enc, 3 * angle),
    "moves": lambda enc, angle: pl_tsp.ReversalMixer(enc, angle),
    "reflection": lambda enc, angle: pl_tsp.GroverMixer(enc, angle),
}


def qnode(device, enc, route, names):
    def circuit(angle):
        if route is None:
            pl_tsp.RouteRegister(enc)
        else:
            bits = [label >> shift & 1 for label in route for shift in (1, 0)]
            qml.BasisState(np.array(bits), enc.route_wires)
        pl_tsp.SwapMixer(enc, angle)
        for name in names:
            GATES[name](enc, angle)
        pl_tsp.SwapMixer(enc, 0.3)
        return pl_tsp.mean_cost(enc), qml.probs(["own", *enc.route_wires])

    return qml.QNode(circuit, qml.device(device))


@given(
    st.sampled_from(ref.SUPERPOSITIONS),
    st.sampled_from([None, (2, 0, 1), (0, 1, 2), (3, 1, 1)]),
    st.lists(st.sampled_from(list(GATES)), max_size=4),
)
def test_any_such_circuit_equals_its_gates(start, route, names):
    enc = pl_tsp.Encoding(PROBLEM, start, "walsh")
    circuit = qnode("tsp.subspace", enc, route, names)
    for found, expected in zip(circuit(0.7), qnode("default.qubit", enc, route, names)(0.7)):
        assert found == pytest.approx(expected, abs=1e-9)
    if route != (3, 1, 1) and (start != "uniform" or (route and "reflection" not in names)):
        assert circuit.device.basis == "permutations"


@pytest.mark.parametrize("route", [None, (2, 0, 1)])
def test_its_gradient_equals_that_of_its_gates(route):
    enc = pl_tsp.Encoding(PROBLEM, "guided", "walsh")
    own, stock = (
        qnode(device, enc, route, GATES) for device in ("tsp.subspace", "lightning.qubit")
    )
    expected = (stock(0.7 + 1e-6)[0] - stock(0.7 - 1e-6)[0]) / 2e-6
    assert qml.grad(lambda angle: own(angle)[0])(qml.numpy.array(0.7)) == pytest.approx(expected)
    assert jax.jit(jax.grad(lambda angle: own(angle)[0]))(0.7) == pytest.approx(expected, rel=1e-3)
    assert own.device.basis == "permutations"


def test_a_rule_by_hand_selects_the_tours_that_keep_it_where_no_route_register_fits():
    problem = pl_tsp.Problem(ref.random_problem(9).costs, start=8)
    enc, device = (
        pl_tsp.Encoding(problem, "permutations"),
        qml.device("tsp.subspace", max_memory=1e8),
    )
    steps = np.reshape(enc.route_wires, (8, 3)).tolist()

    @qml.qnode(device)
    def mean():
        pl_tsp.RouteRegister(enc)
        for early, late in itertools.combinations(steps, 2):  # label 2 comes before label 5
            qml.ctrl(qml.X("kept"), early + late, [0, 1, 0, 1, 0, 1])
        qml.measure("kept", postselect=1)
        return pl_tsp.mean_cost(enc)

    orders = np.array(
        [(8, *p, 8) for p in itertools.permutations(range(8)) if p.index(2) < p.index(5)]
    )
    assert mean() == pytest.approx(problem.costs[orders[:, :-1], orders[:, 1:]].sum(axis=1).mean())


@pytest.mark.parametrize("size", [2, 4])  # the state of three cities has four classes
def test_a_reflection_by_a_batch_of_angles_gives_a_result_for_each(size):
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")

    def circuit(angles):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, 2.0)
        qml.Reflection(pl_tsp.RouteRegister(enc), angles)
        return pl_tsp.mean_cost(enc)

    angles, own = np.linspace(0.3, 1, size), qml.QNode(circuit, qml.device("tsp.subspace"))
    assert own(angles) == pytest.approx(np.array([own(angle) for angle in angles]))
