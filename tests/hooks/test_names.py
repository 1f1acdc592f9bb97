"""A user's own operator that has the name of one of ours."""

import gc

import pennylane as qml
import pytest

import pl_tsp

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


def test_add_noise_warns_that_it_takes_it_apart(own):
    model = qml.NoiseModel({qml.noise.op_eq(qml.RY): qml.noise.partial_wires(qml.BitFlip, 0.1)})
    with pytest.warns(UserWarning, match="GroverMixer has the name of a pl_tsp template"):
        qml.add_noise(own, model)


@pytest.mark.filterwarnings("ignore:.*graph")
def test_graph_decomposition_takes_its_own_gates(own):
    with qml.decomposition.toggle_graph_ctx(True):
        (tape,), _ = qml.decompose(own, gate_set={"RX"})
    assert tape.operations == [qml.RX(0.3, 0)]
