"""Export a circuit as OpenQASM 2 or 3."""

import collections
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.measurements import MeasurementTransform, SampleMeasurement
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.postselection import without_final_postselections
from pl_tsp._hardware.circuits import on_tape
from pl_tsp._hardware.counting import Counter
from pl_tsp._hardware.lowering import NATIVE, lower, require_lowerable
from pl_tsp._hardware.nested_circuit import concrete
from pl_tsp._support import checks
from pl_tsp._synthesis.circuit import UNCOMPUTE
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.emit import Labels, require_buildable


class _Syntax(NamedTuple):
    """The forms of a dialect's statements. The defaults are those of OpenQASM 3."""

    header: str = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{qubits}] q;'
    register: str = "bit[{size}] {name};"
    measure: str = "{bit} = measure {qubit};"
    outcome: str = "m[{at}]"  # the bit of a mid-circuit measurement
    condition: str = "if ({bit}) {{ {gate} }}"
    gates: Mapping[str, str] = NATIVE


_SYNTAXES = {
    # A gate can only depend on a whole register, so each outcome has a register of its own.
    (2, None): _Syntax(
        header='OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{qubits}];',
        register="creg {name}[{size}];",
        measure="measure {qubit} -> {bit};",
        outcome="m{at}[0]",
        condition="if({name}==1) {gate}",
    ),
    (3, None): _Syntax(),
    # Braket has its gates built in, and reports a single register.
    (3, "braket"): _Syntax(
        "OPENQASM 3.0;\nqubit[{qubits}] q;", outcome="c[{beyond}]", gates=NATIVE | {"CNOT": "cnot"}
    ),
}


def to_openqasm(
    circuit: Any,
    version: int | None = None,
    *,
    measure: bool = True,
    uncompute: str = "gates",
    dialect: str | None = None,
) -> Any:
    """The circuit after :func:`lower`, as OpenQASM for Qiskit, pytket, Cirq or Braket.

    The qubits ``q`` are in the order of a QNode's device, if that names its wires, and else in that
    of the lowered circuit. Bit ``c[k]`` is the k-th wire that the circuit measures. Qiskit prints
    both in the reverse order. A post-selected wire is measured too, and a comment names its bit.

    Args:
        circuit: An operation, a list of them or a tape. For a QNode or a quantum function, the
            result is a function that takes its arguments.
        version: 2 or 3. Default: 2, or that of the dialect.
        measure: Whether to write out the circuit's measurements.
        uncompute: ``"gates"`` or ``"measure"``, as in :func:`lower`. The second writes its
            outcomes to ``m0``, ``m1``, ... in version 2, and to the bits ``m`` in version 3.
        dialect: ``"braket"`` for version 3 as Braket reads it, with the outcomes last in ``c``.

    Returns:
        The text of the program, or a function that gives it.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((3, 3))))
    >>> tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], [qml.probs(enc.route_wires)])
    >>> pl_tsp.to_openqasm(tape, version=3).splitlines()[2:6]
    ['qubit[5] q;', 'bit[2] c;', 'h q[0];', 'h q[1];']
    """
    versions = (2, 3) if checks.one_of("dialect", dialect, (None, "braket")) is None else (3,)
    version = versions[0] if version is None else checks.one_of("version", version, versions)
    syntax = _SYNTAXES[version, dialect]
    checks.one_of("uncompute", uncompute, UNCOMPUTE)
    order = tuple(circuit.device.wires or ()) if isinstance(circuit, qml.QNode) else ()
    return on_tape(circuit, lambda tape: _write(tape, order, syntax, measure, uncompute))


def _write(
    tape: QuantumScript, order: Labels, syntax: _Syntax, measure: bool, uncompute: str
) -> str:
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
    final = {wire: f"c[{at}]" for at, wire in enumerate(measured)}
    mid_circuit = (op for op in tape.operations if isinstance(op, qml.ops.MidMeasure))
    bits = (syntax.outcome.format(at=at, beyond=len(measured) + at) for at in itertools.count())
    outcomes = {op.meas_uid: bit for op, bit in zip(mid_circuit, bits)}
    sizes = collections.Counter(bit.partition("[")[0] for bit in (final | outcomes).values())
    lines = [syntax.header.format(qubits=len(index))]
    lines += [syntax.register.format(name=name, size=size) for name, size in sizes.items()]
    lines += [_statement(op, syntax, index, outcomes) for op in tape.operations]
    if measure and wanted:
        for wire, value in zip(tape.measurements[-1].wires, wanted.values()):
            lines.append(f"// post-selection: keep the shots with {final[index[wire]]} = {value}")
    lines += [syntax.measure.format(bit=bit, qubit=f"q[{wire}]") for wire, bit in final.items()]
    return "\n".join(lines) + "\n"


def _statement(
    op: Operator, syntax: _Syntax, index: dict[int, int], outcomes: dict[Any, str]
) -> str:
    if isinstance(op, qml.ops.Conditional):
        bit = outcomes[op.meas_val.measurements[0].meas_uid]
        gate = _statement(op.base, syntax, index, outcomes)
        return syntax.condition.format(bit=bit, name=bit.partition("[")[0], gate=gate)
    qubits = ",".join(f"q[{index[wire]}]" for wire in op.wires)
    if isinstance(op, qml.ops.MidMeasure):
        return syntax.measure.format(bit=outcomes[op.meas_uid], qubit=qubits)
    # OpenQASM 2 takes no exponent without a decimal point, and repr would give 1e-05.
    angle = f"({float(concrete(op.data[0])):.16e})" if op.data else ""
    return f"{syntax.gates[op.name]}{angle} {qubits};"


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
    others = [part for part in parts if not part.pauli_rep]
    if lacking := [part.name for part in others if not part.has_diagonalizing_gates]:
        raise ValueError(f"{lacking[0]} cannot be exported: no gates are known that measure it")
    with off_the_record():
        # PennyLane finds a common basis for Pauli operators, and turns other sums wrongly.
        paulis = [qml.expval(part) for part in parts if part.pauli_rep and part.wires]
        plain = [qml.probs(p.wires or tape.wires) for p in tape.measurements if p.obs is None]
        (common,), _ = qml.transforms.diagonalize_measurements(QuantumScript([], paulis + plain))
        bases = [(common.operations, common.wires)]
        bases += [(part.diagonalizing_gates(), part.wires) for part in others]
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
