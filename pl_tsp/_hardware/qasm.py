"""Export a circuit as OpenQASM 2 or 3."""

import itertools
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.measurements import MeasurementTransform, SampleMeasurement
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.postselection import without_final_postselections
from pl_tsp._hardware.circuits import on_tape
from pl_tsp._hardware.counting import Counter
from pl_tsp._hardware.lowering import NATIVE, lower
from pl_tsp._hardware.nested_circuit import concrete
from pl_tsp._hardware.sizes import require_lowerable
from pl_tsp._hardware.uncomputing import is_measured
from pl_tsp._support import checks
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.emit import Labels, require_buildable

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


def to_openqasm(
    circuit: Any, version: int = 2, *, measure: bool = True, uncompute: str = "gates"
) -> Any:
    """The circuit after :func:`lower`, as OpenQASM that Qiskit loads.

    The qubits ``q`` are in the order of a QNode's device, if that names its wires, and else in that
    of the lowered circuit. Bit ``c[k]`` is the k-th wire that the circuit measures. Qiskit prints
    both in the reverse order. A post-selected wire is measured too, and a comment names its bit.

    Args:
        circuit: An operation, a list of them or a tape. For a QNode or a quantum function, the
            result is a function that takes its arguments.
        version: 2 or 3.
        measure: Whether to write out the circuit's measurements.
        uncompute: ``"gates"`` or ``"measure"``, as in :func:`lower`. The second needs version 3,
            and writes the outcomes of its mid-circuit measurements to the bits ``m``.

    Returns:
        The text of the program, or a function that gives it.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((3, 3))))
    >>> tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], [qml.probs(enc.route_wires)])
    >>> pl_tsp.to_openqasm(tape, version=3).splitlines()[2:6]
    ['qubit[5] q;', 'bit[2] c;', 'h q[0];', 'h q[1];']
    """
    checks.one_of("version", version, _DIALECTS)
    if is_measured(uncompute) and version == 2:
        raise ValueError(
            'uncompute="measure" needs version=3 (--qasm 3): OpenQASM 2 cannot make a gate '
            "wait for one bit of a register"
        )
    order = tuple(circuit.device.wires or ()) if isinstance(circuit, qml.QNode) else ()
    return on_tape(circuit, lambda tape: _write(tape, order, version, measure, uncompute))


def _write(tape: QuantumScript, order: Labels, version: int, measure: bool, uncompute: str) -> str:
    header, qubits, bits, measurement = _DIALECTS[version]
    tape = _as_the_device_sees_it(tape, order)
    with off_the_record():
        tape, wanted = without_final_postselections(tape)
        if measure and wanted:
            tape = tape.copy(measurements=[*tape.measurements, qml.sample(wires=[*wanted])])
    if measure:
        tape = _in_own_bases(tape)
    require_lowerable(tape.operations)
    # Counting refuses angles and channels that have no OpenQASM. About half of the gates are CX.
    require_buildable(2 * Counter(uncompute).count(tape.operations).cx)
    (tape,), _ = lower(tape, keep=range(len(order)), uncompute=uncompute)
    if not tape.wires:
        raise ValueError("circuit must act on at least one wire, but is empty")
    index = {wire: at for at, wire in enumerate(sorted(map(_checked_wire, tape.wires)))}
    processes = tape.measurements if measure else []
    measured = dict.fromkeys(index[w] for process in processes for w in process.wires or index)
    lines = [header, qubits.format(len(index)), *([bits.format(len(measured))] if measured else [])]
    mid_circuit = (op for op in tape.operations if isinstance(op, qml.ops.MidMeasure))
    outcomes = {op.meas_uid: f"m[{at}]" for at, op in enumerate(mid_circuit)}
    lines += [f"bit[{len(outcomes)}] m;"] if outcomes else []
    lines += [_statement(op, index, outcomes) for op in tape.operations]
    if measure and wanted:
        bits_of = {wire: bit for bit, wire in enumerate(measured)}
        for wire, value in zip(tape.measurements[-1].wires, wanted.values()):
            lines.append(
                f"// post-selection: keep the shots with c[{bits_of[index[wire]]}] = {value}"
            )
    lines += [measurement.format(bit, wire) for bit, wire in enumerate(measured)]
    return "\n".join(lines) + "\n"


def _statement(op: Operator, index: dict[int, int], outcomes: dict[Any, str]) -> str:
    if isinstance(op, qml.ops.Conditional):
        bit = outcomes[op.meas_val.measurements[0].meas_uid]
        return f"if ({bit}) {{ {_statement(op.base, index, outcomes)} }}"
    qubits = ",".join(f"q[{index[wire]}]" for wire in op.wires)
    if isinstance(op, qml.ops.MidMeasure):
        return f"{outcomes[op.meas_uid]} = measure {qubits};"
    # OpenQASM 2 takes no exponent without a decimal point, and repr would give 1e-05.
    angle = f"({float(concrete(op.data[0])):.16e})" if op.data else ""
    return f"{NATIVE[op.name]}{angle} {qubits};"


def _as_the_device_sees_it(tape: QuantumScript, order: Labels) -> QuantumScript:
    """The tape with the device's wire numbers, all of which a measurement without wires reads."""
    reads_all = any(not process.wires for process in tape.measurements)
    if not order or not set(tape.wires) <= set(order):
        return tape.map_to_standard_wires() if reads_all else tape
    with off_the_record():
        if reads_all:
            (tape,), _ = qml.devices.preprocess.validate_device_wires(tape, qml.wires.Wires(order))
        (tape,), _ = qml.map_wires(tape, {wire: at for at, wire in enumerate(order)})
    return tape


def _checked_wire(wire: Any) -> int:
    """A wire as an integer. Lowering leaves labels such as 0.0 or True, which are refused."""
    if isinstance(wire, bool) or not isinstance(wire, int | np.integer):
        raise ValueError(f"a wire's number must be an integer, but one is {wire!r}")
    return int(wire)


def _in_own_bases(tape: QuantumScript) -> QuantumScript:
    """The tape, followed by the gates that turn each observable to the computational basis."""
    for process in tape.measurements:
        if isinstance(process, MeasurementTransform) and not isinstance(process, SampleMeasurement):
            raise ValueError(f"{type(process).__name__} takes many circuits, so it has no OpenQASM")
    observables = [p.obs for p in tape.measurements if p.obs is not None]
    if not observables:
        return tape
    parts = dict.fromkeys(part for obs in observables for part in _parts(obs))
    with off_the_record():
        # PennyLane finds a common basis for Pauli operators, and turns other sums wrongly.
        paulis = [qml.expval(part) for part in parts if part.pauli_rep and part.wires]
        plain = [qml.probs(p.wires or tape.wires) for p in tape.measurements if p.obs is None]
        (common,), _ = qml.transforms.diagonalize_measurements(QuantumScript([], paulis + plain))
        bases = [(common.operations, common.wires)]
        bases += [(_turns(part), part.wires) for part in parts if not part.pauli_rep]
    for (gates, _), (_, wires) in itertools.permutations(bases, 2):
        if any(wire in wires for gate in gates for wire in gate.wires):
            raise ValueError("one circuit measures each wire in one basis, but these need two")
    return tape.copy(operations=[*tape.operations, *(gate for gates, _ in bases for gate in gates)])


def _parts(obs: Operator) -> list[Operator]:
    """Observables on separate wires, whose bases make up that of ``obs``."""
    if isinstance(obs, qml.ops.SProd):
        return _parts(obs.base)
    if isinstance(obs, qml.ops.CompositeOp) and not obs.has_overlapping_wires:
        return [part for operand in obs.operands for part in _parts(operand)]
    return [obs]


def _turns(obs: Operator) -> list[Operator]:
    if not obs.has_diagonalizing_gates:
        raise ValueError(f"{obs.name} cannot be exported: no gates are known that measure it")
    return obs.diagonalizing_gates()
