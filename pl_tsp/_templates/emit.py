"""From the plain data of a synthesis to PennyLane gates."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._synthesis.circuit import Step, flatten

Labels = tuple[Hashable, ...]


def emit(circuit: Step, labels: Sequence[Hashable], factor: Any = None) -> list[Operator]:
    """Queue and return the gates of ``circuit``, whose wires are all positions in ``labels``."""
    labels, gates, idle = list(labels), [], set(circuit.wires)
    # Making a gate takes longer than simulating it on a few qubits. But a gate joins a queue or
    # a traced program by being made, so only outside those can circuits share one.
    traced = qml.QueuingManager.recording() or qml.capture.enabled() or qml.compiler.active()
    fixed = _fixed if traced else _shared
    for step in flatten(circuit):
        idle.difference_update(step.wires)
        wires = tuple(labels[slot] for slot in step.wires)
        if step.angle is None:
            work = tuple(labels[slot] for slot in step.borrowed)
            inverse = step.inverse and step.what in ("S", "T")
            gates.append(fixed(step.what, wires, step.values, work, inverse))
        else:
            gates.append(_rotation(step, wires, factor))
    # A device without fixed wires takes them from the gates, and would lose the idle ones.
    return gates + [qml.Identity([labels[slot]]) for slot in sorted(idle)]


def _fixed(
    name: Any, wires: Labels, values: tuple[int, ...], work: Labels, inverse: bool
) -> Operator:
    if name == "MCX":
        return qml.MultiControlledX(list(wires), list(values), work_wires=list(work))
    gate = getattr(qml, name)(list(wires))
    return qml.adjoint(gate) if inverse else gate


_shared = lru_cache(maxsize=2**14)(_fixed)


def _rotation(step: Step, wires: Labels, factor: Any) -> Operator:
    angle = float(step.angle) if isinstance(step.angle, float) else step.angle
    angle = -angle if step.inverse else angle
    angle = factor * angle if step.scaled else angle
    if step.what != "MCPhase":
        return getattr(qml, str(step.what))(angle, list(wires))
    return qml.ctrl(qml.PhaseShift(angle, [wires[-1]]), list(wires[:-1]), list(step.values))
