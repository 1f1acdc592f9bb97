"""Turn the plain data of a synthesis into PennyLane gates."""

import uuid
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._support.memory import TooLargeError
from pl_tsp._support.text import magnitude
from pl_tsp._synthesis.circuit import Instruction, flatten
from pl_tsp._templates import guarded_gates

Labels = tuple[Hashable, ...]
_MOST_GATES = 10**7  # as PennyLane objects they take about 10 GB


def require_buildable(gates: int) -> None:
    if gates > _MOST_GATES:
        raise TooLargeError(
            f"the lowered circuit would have about {magnitude(gates)} gates or more, and the limit "
            f'is {_MOST_GATES:,}; "pl-tsp resources" counts them without building them, unless '
            "they are controlled"
        )


def emit(
    circuit: Instruction, labels: Sequence[Hashable], factor: Any = None, guarded: bool = False
) -> list[Operator]:
    """Queue and return the gates of ``circuit``, whose wires are all positions in ``labels``.

    If ``guarded``, trainable phases take the forms that PennyLane's metric tensors get right.
    """
    labels, gates, idle = list(labels), [], set(circuit.wires)
    # Making a gate takes longer than simulating it on a few qubits. But a gate joins a queue or
    # a traced program by being made, so only outside those can it be a copy.
    traced = qml.QueuingManager.recording() or qml.capture.enabled() or qml.compiler.active()
    fixed = _fixed if traced else _copied
    outcomes = {}  # of each slot's latest measurement
    for instruction in flatten(circuit):
        idle.difference_update(instruction.wires)
        wires = tuple(labels[slot] for slot in instruction.wires)
        if instruction.what == "Measure":
            gate = qml.ops.MidMeasure(qml.wires.Wires(wires), meas_uid=str(uuid.uuid4()))
            outcomes[instruction.wires[0]] = qml.ops.MeasurementValue([gate])
        elif instruction.angle is None:
            work = tuple(labels[slot] for slot in instruction.borrowed)
            inverse = instruction.inverse and instruction.what in ("S", "T")
            gate = fixed(instruction.what, wires, instruction.values, work, inverse)
        else:
            gate = _rotation(instruction, wires, factor, guarded)
        if instruction.condition is not None:
            gate = qml.ops.Conditional(outcomes[instruction.condition], gate)
        gates.append(gate)
    # A device without fixed wires takes them from the gates, and would lose the idle ones.
    return gates + [qml.Identity([labels[slot]]) for slot in sorted(idle)]


def _fixed(
    name: Any, wires: Labels, values: tuple[int, ...], work: Labels, inverse: bool
) -> Operator:
    if name == "MCX":
        return qml.MultiControlledX(list(wires), list(values), work_wires=list(work))
    gate = getattr(qml, name)(list(wires))
    return qml.adjoint(gate) if inverse else gate


_model = lru_cache(maxsize=2**14)(_fixed)


def _copied(*description: Any) -> Operator:
    """A copy of a cached gate, as metric tensors and circuit cutting tell gates by identity."""
    model = _model(*description)
    gate = object.__new__(type(model))
    vars(gate).update(vars(model))
    return gate


def _angle(instruction: Instruction, factor: Any) -> Any:
    angle = float(instruction.angle) if isinstance(instruction.angle, float) else instruction.angle
    angle = -angle if instruction.inverse else angle
    return factor * angle if instruction.scaled else angle


def _rotation(instruction: Instruction, wires: Labels, factor: Any, guarded: bool) -> Operator:
    name, angle = str(instruction.what), _angle(instruction, factor)
    if name not in ("PhaseShift", "MCPhase"):
        return getattr(qml, name)(angle, list(wires))
    if not guarded or guarded_gates.is_fixed(angle):
        gate = qml.PhaseShift(angle, [wires[-1]])
    elif isinstance(multiple := _angle(instruction, 1.0), float) and multiple == -1:
        # quantum_fisher takes a gate's angle for the template's, so a mixer's must not be negated.
        gate = qml.adjoint(guarded_gates.PhaseShift(factor, [wires[-1]]))
    else:
        gate = guarded_gates.PhaseShift(angle, [wires[-1]])
    if name == "PhaseShift":
        return gate
    # Not qml.ctrl: merge_rotations would join its ControlledPhaseShift to one that acts on 0. And
    # the controls go outside the adjoint, or lightning fails when qml.ctrl adds one.
    return qml.ops.Controlled(gate, [*wires[:-1]], [*instruction.values])
