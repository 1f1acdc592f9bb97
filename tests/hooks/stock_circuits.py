"""Prints what PennyLane makes of stock circuits. With an argument, it first uses our templates."""

import itertools
import math
import re
import sys
import warnings

import pennylane as qml
from pennylane import numpy as np


class GroverMixer(qml.operation.Operation):
    """A user's operator, with the name of a template and an attribute of one."""

    enc = None

    @staticmethod
    def compute_decomposition(beta, wires):
        return [qml.RX(beta, wires)]


def use_templates():
    import pl_tsp

    enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), "permutations")
    tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], [pl_tsp.mean_cost(enc)])
    for name in ("default.qubit", "lightning.qubit", "tsp.subspace"):
        qml.execute([tape], qml.device(name))
    qml.clifford_t_decomposition(tape)


def composite(angle):
    qml.Permute([1, 0, 2, 4, 3], range(5))
    qml.adjoint(qml.QFT([0, 1]))
    GroverMixer(angle, wires=0)
    qml.ctrl(qml.RY(angle, 1), 0)
    return qml.expval(qml.Z(1))


def selected(angle):
    qml.RX(angle, 0)
    qml.CNOT([0, 1])
    qml.measure(0, postselect=1)
    return qml.probs(1)


def unnamed(angle):
    qml.RX(angle, "b")
    qml.Snapshot()
    qml.PhaseShift(0.75 * math.pi, "a")
    return qml.probs()


def show(label, work, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = work(*arguments)
        except Exception as error:
            result = repr(error)
    text = f"{label}: {result} {[str(warning.message) for warning in caught]}"
    print(re.sub(r"0x[0-9a-f]+", "an address", text))


def main():
    angle = np.array(0.3)
    devices = ["default.qubit", "lightning.qubit", "default.mixed"]
    ways = [("best", None), ("adjoint", None), ("parameter-shift", 20)]
    for name, function, (method, shots) in itertools.product(
        devices, [composite, selected, unnamed], ways
    ):
        if (name, method) == ("default.mixed", "adjoint"):
            continue  # it makes no such QNode
        circuit = qml.QNode(function, qml.device(name, seed=0), diff_method=method, shots=shots)
        label = f"{name} {function.__name__} {method}"
        show(f"{label} value", circuit, angle)
        show(f"{label} gradient", qml.jacobian(circuit), angle)
        for level in [*range(6), "gradient", "device"]:
            show(f"{label} level {level}", qml.draw(circuit, level=level), angle)
        show(f"{label} specs", qml.specs(circuit, level="device"), angle)
        show(f"{label} pipeline", qml.workflow.get_compile_pipeline(circuit, "device"), angle)
    noise = qml.NoiseModel({qml.noise.op_eq(qml.RX): qml.noise.partial_wires(qml.BitFlip, 0.1)})
    circuit = qml.QNode(composite, qml.device("default.qubit"))
    show("noise", qml.draw(qml.add_noise(circuit, noise)), angle)
    show("insert", qml.draw(qml.noise.insert(circuit, qml.BitFlip, 0.1)), angle)
    for metric in (qml.metric_tensor, qml.adjoint_metric_tensor, qml.gradients.quantum_fisher):
        show("metric", metric(circuit), angle)
    tape = qml.tape.QuantumScript([qml.H(0), qml.PhaseShift(0.75 * math.pi, 0)], [qml.probs(0)])
    show("Clifford+T", lambda: qml.clifford_t_decomposition(tape)[0][0].operations)
    show("iterator", qml.device("lightning.qubit").execute, iter([tape, tape]))
    show("templates", hasattr, qml.templates, "RouteRegister")


if __name__ == "__main__":
    if sys.argv[1:]:
        use_templates()
    main()
