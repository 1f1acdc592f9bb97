"""Independent readings of lowered circuits: Qiskit's, and a count gate by gate."""

import math

import pennylane as qml

import pl_tsp
from pl_tsp import Resources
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


def count_by_hand(ops):
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript(ops))
    clock = dict.fromkeys(tape.wires, 0)
    cx = t = rotations = 0
    for op in tape.operations:
        clock |= dict.fromkeys(op.wires, 1 + max(clock[wire] for wire in op.wires))
        cx += op.name == "CNOT"
        eighths = float(op.data[0]) * 4 / math.pi if op.data else 0
        if abs(eighths - round(eighths)) < 1e-12:
            t += round(eighths) % 2
        else:
            rotations += 1
    return Resources(len(clock), cx, t + 50 * rotations, rotations, max(clock.values()))
