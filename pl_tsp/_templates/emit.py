"""From the plain data of a synthesis to PennyLane gates."""

from collections.abc import Hashable, Sequence
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._synthesis.circuit import Step, flatten


def emit(circuit: Step, labels: Sequence[Hashable], factor: Any = None) -> list[Operator]:
    """Queue and return the gates of ``circuit``, whose wires are all positions in ``labels``."""
    gates, idle = [], set(circuit.wires)
    labels = list(labels)
    for step in flatten(circuit):
        idle.difference_update(step.wires)
        gates.append(emit_gate(step, labels, factor))
    # A device without fixed wires takes them from the gates, and would lose the idle ones.
    return gates + [qml.Identity(labels[slot]) for slot in sorted(idle)]


def emit_gate(step: Step, labels: Sequence[Hashable], factor: Any = None) -> Operator:
    wires = [labels[slot] for slot in step.wires]
    if step.what == "MCX":
        work = [labels[slot] for slot in step.borrowed]
        return qml.MultiControlledX(wires, list(step.values), work_wires=work)
    if step.angle is None:
        gate = getattr(qml, str(step.what))(wires)
        return qml.adjoint(gate) if step.inverse and step.what in ("S", "T") else gate
    angle = float(step.angle) if isinstance(step.angle, float) else step.angle
    angle = -angle if step.inverse else angle
    angle = factor * angle if step.scaled else angle
    if step.what == "MCPhase":
        return qml.ctrl(qml.PhaseShift(angle, wires[-1]), wires[:-1], list(step.values))
    return getattr(qml, str(step.what))(angle, wires)
