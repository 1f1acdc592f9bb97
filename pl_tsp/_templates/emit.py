"""From the plain data of a synthesis to PennyLane gates."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._synthesis.circuit import Step, flatten
from pl_tsp._synthesis.controlled import controlled_phase_shift
from pl_tsp._templates import guarded_gates

Labels = tuple[Hashable, ...]


def emit(
    circuit: Step, labels: Sequence[Hashable], factor: Any = None, guarded: bool = False
) -> list[Operator]:
    """Queue and return the gates of ``circuit``, whose wires are all positions in ``labels``.

    If ``guarded``, phases take the forms of ``guarded_gates`` where that matters.
    """
    labels, gates, idle = list(labels), [], set(circuit.wires)
    # Making a gate takes longer than simulating it on a few qubits. But a gate joins a queue or
    # a traced program by being made, so only outside those can it be a copy.
    traced = qml.QueuingManager.recording() or qml.capture.enabled() or qml.compiler.active()
    fixed = _fixed if traced else _copied
    left_out = 0.0  # of the global phase
    for step in flatten(circuit):
        idle.difference_update(step.wires)
        wires = tuple(labels[slot] for slot in step.wires)
        if step.angle is None:
            work = tuple(labels[slot] for slot in step.borrowed)
            inverse = step.inverse and step.what in ("S", "T")
            gates.append(fixed(step.what, wires, step.values, work, inverse))
            continue
        angle = _angle(step, factor)
        if not guarded or step.what not in ("PhaseShift", "MCPhase"):
            gates.append(_rotation(step, wires, angle))
        elif not guarded_gates.is_fixed(angle):
            gates.append(_trained_phase(step, wires, factor))
        elif not guarded_gates.endangers_clifford_t(angle, len(step.values)):
            gates.append(_rotation(step, wires, angle))
        elif step.values:
            base = qml.PhaseShift(angle, [wires[-1]])
            gates.append(ControlledPhase(base, list(wires[:-1]), list(step.values)))
        else:
            gates.append(qml.RZ(angle, list(wires)))
            left_out += angle / 2
    if abs(left_out) > 1e-12:
        gates.append(qml.GlobalPhase(-left_out))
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
    """Not the model itself: metric tensors and circuit cutting tell gates apart by identity."""
    model = _model(*description)
    gate = object.__new__(type(model))
    vars(gate).update(vars(model))
    return gate


def _angle(step: Step, factor: Any) -> Any:
    angle = float(step.angle) if isinstance(step.angle, float) else step.angle
    angle = -angle if step.inverse else angle
    return factor * angle if step.scaled else angle


def _rotation(step: Step, wires: Labels, angle: Any) -> Operator:
    if step.what != "MCPhase":
        return getattr(qml, str(step.what))(angle, list(wires))
    # Not qml.ctrl: merge_rotations would join its ControlledPhaseShift to one that acts on 0.
    return qml.ops.Controlled(qml.PhaseShift(angle, [wires[-1]]), [*wires[:-1]], [*step.values])


def _trained_phase(step: Step, wires: Labels, factor: Any) -> Operator:
    # quantum_fisher takes a gate's angle for the template's, so a mixer's must not be negated.
    share = _angle(step, 1.0)
    negated = isinstance(share, float) and share == -1
    angle = factor if negated else _angle(step, factor)
    gate = (
        _rotation(step, wires, angle) if step.values else guarded_gates.PhaseShift(angle, [*wires])
    )
    return qml.adjoint(gate) if negated else gate


class ControlledPhase(qml.ops.ControlledOp):
    """A controlled PhaseShift that decomposes into no PhaseShift, for the sake of Clifford+T."""

    def decomposition(self) -> list[Operator]:
        angle, controls = self.data[0], len(self.control_wires)
        zeros = [wire for wire, on in zip(self.control_wires, self.control_values) if not on]
        return [
            *map(qml.X, zeros),
            *emit(controlled_phase_shift(controls), self.wires, angle),
            *map(qml.X, zeros),
            qml.GlobalPhase(-angle / 2 ** (controls + 1)),
        ]
