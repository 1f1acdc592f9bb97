"""A baseline is fair only if it is the same circuit. Nothing is timed here."""

import pennylane as qml
import pytest

from benchmarks import measure, speed, stock
from tests.conftest import needs

PROBLEM = measure.instance(5)


def state(build, argument):
    return qml.QNode(lambda: (build(argument), qml.state())[1], qml.device("lightning.qubit"))()


def test_the_stock_gates_give_the_templates_state():
    assert state(stock.in_pennylane, PROBLEM.costs) == pytest.approx(
        state(speed.templates, PROBLEM)
    )


def test_the_qiskit_circuit_gives_the_templates_state():
    simulate = needs("qiskit.quantum_info").Statevector
    theirs = simulate(stock.in_qiskit(PROBLEM.costs)).reverse_qargs().data
    assert theirs == pytest.approx(state(speed.templates, PROBLEM))
