"""A user's own operator that has the name of one of ours."""

import gc

import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref

assert pl_tsp.GroverMixer  # it is loaded


@pytest.fixture
def own():
    class GroverMixer(qml.operation.Operation):
        @staticmethod
        def compute_decomposition(beta, wires):
            return [qml.RX(beta, wires)]

    yield qml.tape.QuantumScript([GroverMixer(0.3, wires=0)])
    GroverMixer.__name__ = "Gone"  # PennyLane keeps each class in its registries
    gc.collect()


@pytest.mark.filterwarnings("error")
def test_add_noise_leaves_it_whole(own):
    model = qml.NoiseModel({qml.noise.op_eq(qml.RX): qml.noise.partial_wires(qml.BitFlip, 0.1)})
    assert qml.add_noise(own, model)[0][0].operations == own.operations


@pytest.mark.filterwarnings("ignore:.*graph")
def test_graph_decomposition_takes_its_own_gates(own):
    with qml.decomposition.toggle_graph_ctx(True):
        (tape,), _ = qml.decompose(own, gate_set={"RX"})
    assert tape.operations == [qml.RX(0.3, 0)]


def test_its_own_decomposition_rule_is_warned_of(own):
    @qml.register_resources({qml.RX: 1})
    def rule(beta, wires, **_):
        qml.RX(beta, wires[0])

    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")
    ours = qml.tape.QuantumScript([pl_tsp.GroverMixer(enc, 1.0)])
    with qml.decomposition.toggle_graph_ctx(True), qml.decomposition.local_decomps():
        qml.add_decomps(type(own.operations[0]), rule)
        with pytest.warns(UserWarning, match="its decomposition rules may replace ours"):
            qml.decompose(ours, gate_set={"RX", "RY", "RZ", "CNOT", "GlobalPhase"})
