"""From any circuit to the six gates that every plugin accepts."""

import copy
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import pennylane as qml
from pennylane.operation import Channel, Operator
from pennylane.tape import QuantumScript

from pl_tsp._hooks.access import with_transforms
from pl_tsp._support.memory import TooLargeError
from pl_tsp._support.text import magnitude
from pl_tsp._synthesis.controlled import controlled_phase_shift, controlled_rz
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.composite import CompositeTemplate
from pl_tsp._templates.emit import emit

NATIVE = {"Hadamard": "h", "PauliX": "x", "RX": "rx", "RY": "ry", "RZ": "rz", "CNOT": "cx"}
_MOST_GATES = 10**7  # as PennyLane objects they take about 10 GB
_Z_TURNS = {"PauliZ": 4, "S": 2, "T": 1, "Adjoint(S)": -2, "Adjoint(T)": -1}  # of pi / 4


@qml.transform
def lower(
    tape: QuantumScript, *, keep: Sequence[Hashable] = ()
) -> tuple[list[QuantumScript], Callable[[Any], Any]]:
    """Decompose a circuit to H, X, RX, RY, RZ and CNOT on the wires ``range(N)``.

    It drops the global phase, after all controls are resolved. Wires that are not already 0 to
    N-1 are numbered in the order of their first use. Gradients pass through it, and noise
    channels stay where they are.

    Args:
        tape: A tape, a QNode or a quantum function.
        keep: If all wires are among these, they keep their labels. For a QNode, its device's.

    Returns:
        The same kind of circuit, lowered. For a tape, a list of one tape and the function that
        unpacks its result, as from any PennyLane transform.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((4, 4))), synthesis="walsh")
    >>> @pl_tsp.lower
    ... @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.probs(enc.flag_wire)
    >>> sorted(qml.specs(circuit)().resources.gate_types)
    ['CNOT', 'Hadamard', 'PauliX', 'RZ']
    """
    with off_the_record():
        operations = _distinct(native_gates(tape.operations))
        # Work wires of stock operations only show once they are decomposed.
        used = dict.fromkeys(wire for op in operations for wire in op.wires)
        wires = list(dict.fromkeys([*tape.wires, *used]))
        # A plugin sizes its register by the gates, and would lose a wire that has none.
        operations += [qml.RZ(0.0, wire) for wire in wires if wire not in used]
        lowered = tape.copy(operations=operations)
        if set(wires) != set(range(len(wires))) and not set(wires) <= set(keep):
            (lowered,), _ = qml.map_wires(lowered, {wire: at for at, wire in enumerate(wires)})
    return [lowered], _only


@lower.custom_qnode_transform
def _on_qnode(transform: Any, qnode: qml.QNode, arguments: Any, options: Any) -> qml.QNode:
    # The device fixes the order of a measurement that names no wires, and knows no other labels.
    options = {"keep": tuple(qnode.device.wires or ()), **options}
    lowered = with_transforms(qnode, transform(*arguments, **options))
    if qnode.device.name.startswith("braket"):  # it takes only PennyLane's own measurements
        return with_transforms(lowered, _costs_from_counts)
    return lowered


@qml.transform
def _costs_from_counts(tape: QuantumScript) -> tuple[Sequence[QuantumScript], Callable[[Any], Any]]:
    if any(type(process).__module__.startswith("pl_tsp") for process in tape.measurements):
        return qml.devices.preprocess.measurements_from_counts(tape)
    return [tape], _only


def _distinct(gates: Iterable[Operator]) -> list[Operator]:
    """Metric tensors and circuit cutting tell gates apart by identity."""
    distinct: dict[int, Operator] = {}
    for gate in gates:
        own = copy.copy(gate) if id(gate) in distinct else gate
        distinct[id(own)] = own
    return list(distinct.values())


def _only(results: Sequence[Any]) -> Any:
    return results[0]


def native_gates(ops: Iterable[Operator]) -> list[Operator]:
    gates: list[Operator] = []
    for op in ops:
        if op.name in NATIVE or isinstance(op, Channel):
            gates.append(op)
        elif isinstance(op, CompositeTemplate):
            for stretch, times in op._stretches():
                once = native_gates(stretch) if times else []
                require_buildable(len(once) * times)
                gates += once * times
        else:
            gates += native_gates(simpler(op))
    return gates


def require_buildable(gates: int) -> None:
    if gates > _MOST_GATES:
        raise TooLargeError(
            f"the lowered circuit would have about {magnitude(gates)} gates, and the limit is "
            f'{_MOST_GATES:,}; "pl-tsp resources" counts them without building them'
        )


def simpler(op: Operator) -> Sequence[Operator]:
    """One step toward the native gates, up to a global phase."""
    if isinstance(op, qml.GlobalPhase | qml.Identity | qml.Barrier | qml.Snapshot | qml.WireCut):
        return []
    if op.name in _Z_TURNS:
        return [qml.RZ(_Z_TURNS[op.name] * math.pi / 4, op.wires)]
    # qml.clifford_t_decomposition gets RZ right, but takes PhaseShift(3 * pi / 4) for one T.
    if isinstance(op, qml.PhaseShift):
        return [qml.RZ(op.data[0], op.wires)]
    if isinstance(op, qml.ops.Controlled) and (gates := _controlled(op)) is not None:
        return gates
    if not op.has_decomposition or isinstance(op, qml.ops.Conditional):
        raise ValueError(f"{op.name} cannot be lowered: it has no decomposition into unitary gates")
    return op.decomposition()


def _controlled(op: qml.ops.Controlled) -> Sequence[Operator] | None:
    base, controls = op.base, list(op.control_wires)
    if not all(op.control_values):
        flips = [qml.X(wire) for wire, on in zip(controls, op.control_values) if not on]
        plain = qml.ctrl(base, controls, None, op.work_wires, op.work_wire_type)
        return [*flips, plain, *flips]
    wires: list[Hashable] = [*controls, *base.wires]
    if isinstance(base, qml.Identity):
        return []
    if isinstance(base, qml.PhaseShift):
        return emit(controlled_phase_shift(len(controls)), wires, base.data[0])
    if not isinstance(base, qml.RX | qml.RY | qml.RZ):
        return None
    turn = emit(controlled_rz(len(controls)), wires, base.data[0])
    if isinstance(base, qml.RX):
        return [qml.H(base.wires), *turn, qml.H(base.wires)]
    if isinstance(base, qml.RY):
        return [qml.RX(math.pi / 2, base.wires), *turn, qml.RX(-math.pi / 2, base.wires)]
    return turn
