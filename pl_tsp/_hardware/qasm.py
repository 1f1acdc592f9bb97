"""OpenQASM text."""

from typing import Any

import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._hardware.circuits import on_tape
from pl_tsp._hardware.counting import Counter
from pl_tsp._hardware.lowering import NATIVE, lower, require_buildable
from pl_tsp._hardware.outline import concrete
from pl_tsp._support import checks
from pl_tsp._templates.base import off_the_record

_DIALECTS = {
    2: (
        'OPENQASM 2.0;\ninclude "qelib1.inc";',
        "qreg q[{}];",
        "creg c[{}];",
        "measure q[{1}] -> c[{0}];",
    ),
    3: (
        'OPENQASM 3.0;\ninclude "stdgates.inc";',
        "qubit[{}] q;",
        "bit[{}] c;",
        "c[{0}] = measure q[{1}];",
    ),
}


def to_openqasm(circuit: Any, version: int = 2, *, measure: bool = True) -> Any:
    """The circuit after :func:`lower`, as OpenQASM that Qiskit loads.

    Qubit ``q[i]`` is wire i of the lowered circuit. Bit ``c[k]`` is the k-th wire that the circuit
    measures. Qiskit prints both in the reverse order.

    Args:
        circuit: An operation, a list of them or a tape. For a QNode or a quantum function, the
            result is a function that takes its arguments.
        version: 2 or 3.
        measure: Whether to write out the circuit's measurements.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((3, 3))))
    >>> tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], [qml.probs(enc.route_wires)])
    >>> pl_tsp.to_openqasm(tape, version=3).splitlines()[2:6]
    ['qubit[5] q;', 'bit[2] c;', 'h q[0];', 'h q[1];']
    """
    checks.one_of("version", version, _DIALECTS)
    return on_tape(circuit, lambda tape: _write(tape, version, measure))


def _in_own_bases(tape: QuantumScript) -> QuantumScript:
    (tape,), _ = qml.transforms.diagonalize_measurements(tape)
    # That turns only the wires of Pauli operators.
    others = {p.obs: None for p in tape.measurements if p.obs is not None and not p.obs.pauli_rep}
    with off_the_record():
        turns = [gate for obs in others for gate in obs.diagonalizing_gates()]
    return tape.copy(operations=[*tape.operations, *turns])


def _write(tape: QuantumScript, version: int, measure: bool) -> str:
    header, qubits, bits, measurement = _DIALECTS[version]
    if measure and any(process.obs is not None for process in tape.measurements):
        tape = _in_own_bases(tape)
    # Counting takes seconds where lowering would take hours. About half of the gates are CX.
    require_buildable(2 * Counter().count(tape.operations).cx)
    (tape,), _ = lower(tape)
    width = len(tape.wires)
    processes = tape.measurements if measure else []
    measured = list(
        dict.fromkeys(w for process in processes for w in process.wires or range(width))
    )
    lines = [header, qubits.format(width), *([bits.format(len(measured))] if measured else [])]
    for op in tape.operations:
        # OpenQASM 2 takes no exponent without a decimal point, and repr would give 1e-05.
        angle = f"({float(concrete(op.data[0])):.16e})" if op.data else ""
        lines.append(f"{NATIVE[op.name]}{angle} {','.join(f'q[{wire}]' for wire in op.wires)};")
    lines += [measurement.format(bit, wire) for bit, wire in enumerate(measured)]
    return "\n".join(lines) + "\n"
