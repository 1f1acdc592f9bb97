import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs


def qiskit_probabilities(program, version):
    """Of the measured bits, with c[0] as the most significant."""
    circuit = needs(f"qiskit.qasm{version}").loads(program)
    measured = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.data
        if step.name == "measure"
    }
    state = needs("qiskit.quantum_info").Statevector(circuit.remove_final_measurements(False))
    return state.probabilities([measured[bit] for bit in sorted(measured, reverse=True)])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_qiskit_loads_the_same_probabilities(version, synthesis):
    problem = ref.random_problem(3 if synthesis == "minterm" else 4, top=2)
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


def test_bad_input_names_the_cause():
    with pytest.raises(ValueError, match="version must be one of 2, 3"):
        pl_tsp.to_openqasm(qml.H(0), 4)
    with pytest.raises(ValueError, match="the limit is 10,000,000"):
        pl_tsp.to_openqasm(pl_tsp.CostPhaseOracle(pl_tsp.Encoding(ref.random_problem(33))))


def test_a_hermitian_observable_is_measured_in_its_own_basis():
    tape = qml.tape.QuantumScript([qml.H(0)], [qml.expval(qml.Hermitian([[0, 1], [1, 0]], 0))])
    assert max(qiskit_probabilities(pl_tsp.to_openqasm(tape), 2)) == pytest.approx(1)
