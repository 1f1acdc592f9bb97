"""A baseline is fair only if it is the same circuit. Nothing is timed here."""

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks import five_encodings, measure, simulators, speed, stock
from demos.mixers import MIXERS
from pl_tsp._algorithms import methods
from tests.conftest import needs

PROBLEM = measure.instance(5)


def state(build, argument):
    return qml.QNode(lambda: (build(argument), qml.state())[1], qml.device("lightning.qubit"))()


def test_the_stock_gates_give_the_templates_state():
    assert state(stock.in_pennylane, PROBLEM.costs) == pytest.approx(state(speed.mixed, PROBLEM))


def test_the_qiskit_circuit_gives_the_templates_state():
    simulate = needs("qiskit.quantum_info").Statevector
    theirs = simulate(stock.in_qiskit(PROBLEM.costs)).reverse_qargs().data
    assert theirs == pytest.approx(state(speed.mixed, PROBLEM))


def test_the_timed_probabilities_depend_on_the_costs():
    turned = pl_tsp.Problem(PROBLEM.costs.T)
    ours, other = (
        speed.paper_run("tsp.subspace", 5, lambda _, problem=problem: speed.mixed(problem))()
        for problem in (PROBLEM, turned)
    )
    assert ours == pytest.approx(speed.paper_run("lightning.qubit", 5, speed.in_gates)())
    assert abs(ours - other).max() > 1e-4


def test_plain_gates_hold_no_template_and_give_the_same_mean():
    ours, plain = (simulators.two_layers("default.qubit", 4, in_gates=g) for g in (False, True))
    tape = qml.workflow.construct_tape(plain)(simulators.ANGLES)
    assert not any(name in op.name for op in tape.operations for name in pl_tsp.__all__)
    assert plain(simulators.ANGLES) == pytest.approx(ours(simulators.ANGLES))


def test_the_comparison_of_mixers_has_them_all():
    assert sorted(MIXERS) == sorted(methods.MIXERS)


@pytest.mark.slow
@pytest.mark.parametrize("name", five_encodings.ROWS)
def test_each_encoding_is_trained_as_its_gates_run(name):
    problem, angles = measure.instance(4), np.array([[0.7, -0.4], [1.1, -0.2]])
    qaoa = five_encodings.ROWS[name](problem, 3 * problem.costs.max())
    probabilities = five_encodings.outcomes(five_encodings.lowered(qaoa, angles), [])
    assert qaoa.chances(angles) == pytest.approx(probabilities, abs=1e-5)
    assert (qaoa.valid.sum(), qaoa.optimal[qaoa.energy.argmin()]) == (6, True)
