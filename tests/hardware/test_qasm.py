import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.helpers.gates import qiskit_probabilities


@pytest.mark.parametrize(
    ("version", "synthesis"), [(3, "walsh"), *((2, name) for name in ref.SYNTHESES)]
)
def test_qiskit_loads_the_same_probabilities(version, synthesis):
    # Qiskit reads version 3 slowly, and the two differ only in their declarations.
    problem = ref.random_problem(3 if synthesis == "minterm" or version == 3 else 4, top=2)
    enc = pl_tsp.Encoding(problem, "uniform", synthesis, wires=list("abcdefghijklmnopqrstuvwxyz"))

    @qml.qnode(qml.device("lightning.qubit"))
    def circuit(scale):
        pl_tsp.RouteRegister(enc)
        ref.cost_circuit(enc, scale)
        pl_tsp.GroverSearch(enc, 1, ref.optimum(problem) + 1)
        qml.RX(1e-7, "a")
        return qml.probs(enc.route_wires[::-1])

    program = pl_tsp.to_openqasm(circuit, version)(2.0)
    assert qiskit_probabilities(program, version) == pytest.approx(circuit(2.0), abs=1e-9)


def test_an_observable_is_measured_in_its_own_basis():
    tape = qml.tape.QuantumScript([qml.H("a"), qml.S("a")], [qml.expval(qml.Y("a"))])
    assert qiskit_probabilities(pl_tsp.to_openqasm(tape), 2) == pytest.approx([1, 0])
    assert "measure" not in pl_tsp.to_openqasm(tape, measure=False)


def test_cost_probs_measures_the_route():
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")
    binned, plain = (
        pl_tsp.to_openqasm(qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], [measurement]))
        for measurement in (pl_tsp.cost_probs(enc, [0, 9]), qml.probs(enc.route_wires))
    )
    assert binned == plain


def test_bad_input_names_the_cause():
    with pytest.raises(ValueError, match=r"put operations in a qml\.tape\.QuantumScript"):
        pl_tsp.to_openqasm(pl_tsp.streamline([qml.H(0)]))
    with pytest.raises(ValueError, match="version must be one of 2, 3"):
        pl_tsp.to_openqasm(qml.H(0), 4)
    with pytest.raises(ValueError, match="the limit is 10,000,000"):
        pl_tsp.to_openqasm(pl_tsp.CostPhaseOracle(pl_tsp.Encoding(ref.random_problem(33))))


def test_a_hermitian_observable_is_measured_in_its_own_basis():
    tape = qml.tape.QuantumScript([qml.H(0)], [qml.expval(qml.Hermitian([[0, 1], [1, 0]], 0))])
    assert max(qiskit_probabilities(pl_tsp.to_openqasm(tape), 2)) == pytest.approx(1)


@pytest.mark.parametrize("order", [["a", "b"], ["b", "idle", "a"], [2, 0, 1], None])
@pytest.mark.parametrize("named", [False, True])
def test_the_bits_are_those_that_the_qnode_gives(order, named):
    first, *_, last = order or [2, 0]

    @qml.qnode(qml.device("default.qubit", wires=order))
    def circuit():
        qml.X(last)
        qml.RY(1.0, first)
        return qml.probs([last, first] if named else None)

    program = pl_tsp.to_openqasm(circuit)()
    assert qiskit_probabilities(program, 2) == pytest.approx(circuit())
    assert ("x q[0];" in program) == (order is None)


HERMITIAN_X = qml.Hermitian([[0, 1], [1, 0]], 0)


@pytest.mark.parametrize("obs", [qml.X(0) + HERMITIAN_X, 2 * HERMITIAN_X @ qml.X(1)])
def test_an_observable_of_mixed_parts_is_measured_in_its_own_basis(obs):
    tape = qml.tape.QuantumScript([qml.H(0), qml.H(1)], [qml.expval(obs), qml.expval(qml.X(1))])
    assert max(qiskit_probabilities(pl_tsp.to_openqasm(tape), 2)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("ops", "measurements", "cause"),
    [
        ([qml.RX(np.nan, 0)], [], "must be finite, but one is nan"),
        ([qml.CRY(np.inf, [0, 1])], [], "must be finite, but one is -?inf"),
        ([qml.RZ(1j, 0)], [], "must be real"),
        ([qml.X(0.0)], [], "must be an integer, but one is 0.0"),
        ([qml.CNOT([0, True])], [], "must be an integer, but one is True"),
        ([qml.DepolarizingChannel(0.1, 0)], [], "is a noise channel"),
        ([], [], "at least one wire"),
        ([], [qml.classical_shadow(0)], "takes many circuits"),
        ([], [qml.probs(0), qml.expval(HERMITIAN_X)], "need two"),
        ([], [qml.expval(qml.X(0)), qml.expval(qml.Projector([0], 0))], "need two"),
        ([], [qml.expval(qml.SparseHamiltonian(qml.X(0).sparse_matrix(), 0))], "no gates are"),
    ],
)
def test_what_would_be_written_wrongly_is_refused(ops, measurements, cause):
    with pytest.raises(ValueError, match=cause):
        pl_tsp.to_openqasm(qml.tape.QuantumScript(ops, measurements))
