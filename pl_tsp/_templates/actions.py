"""Peel off controls and adjoints, and decompose operations down to templates and small gates."""

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.allocation import DynamicWire
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._templates.base import Template
from pl_tsp._templates.register import GroverMixer, RouteRegister
from pl_tsp._templates.tracker import Controls, UnsupportedError

WIDEST_MATRIX = 4  # wires; every template has more


class Action(NamedTuple):
    op: Operator
    controls: Controls
    inverse: bool

    @property
    def wires(self) -> list[Hashable]:
        return [*self.op.wires, *(wire for wire, _ in self.controls)]


def unwrap(
    ops: Iterable[Operator], controls: Controls = (), inverse: bool = False
) -> Iterator[Action]:
    for op in reversed(list(ops)) if inverse else ops:
        if isinstance(op, Template):
            yield Action(op, controls, inverse != op._inverse)
        elif isinstance(op, qml.Identity | qml.Barrier | qml.WireCut | qml.Snapshot):
            continue
        elif isinstance(op, qml.ops.Adjoint):
            yield from unwrap([op.base], controls, not inverse)
        elif isinstance(op, qml.ops.Controlled):
            more = tuple(zip(op.control_wires, map(bool, op.control_values)))
            yield from unwrap([op.base], controls + more, inverse)
        elif isinstance(op, qml.Reflection) and (register := _register_of(op)) is not None:
            # The reflection is -exp(i * alpha * P), where P also asks for the flag to be 0.
            flag = tuple((w, False) for w in register.wires[-1:] if w in op.reflection_wires)
            mixer = GroverMixer(register.enc, -op.alpha, register._greed, wires=register.wires)
            yield Action(mixer, controls + flag, inverse)
            yield Action(qml.GlobalPhase(math.pi), controls, inverse)
        elif isinstance(op, qml.GlobalPhase) or (op.has_matrix and _runs_whole(op)):
            yield Action(op, controls, inverse)
        elif op.has_decomposition:
            yield from unwrap(op.decomposition(), controls, inverse)
        else:
            raise UnsupportedError(op, "has neither a matrix nor a decomposition")


def _runs_whole(op: Operator) -> bool:
    # One that is given by its matrix would decompose into as many gates as that has entries.
    given = isinstance(op, qml.QubitUnitary | qml.DiagonalQubitUnitary)
    return given or len(op.wires) <= WIDEST_MATRIX or not op.has_decomposition


def _register_of(op: qml.Reflection) -> RouteRegister | None:
    """The register that ``op`` reflects about, if it tests all wires that the register can set."""
    base, _ = qml.pytrees.flatten(op, is_leaf=lambda part: part is not op)[0]
    if not isinstance(base, RouteRegister) or base._inverse:
        return None
    scheme = scheme_of(base.enc)
    needed = {base.wires[slot] for slot in scheme.superposition.tested(scheme.layout)}
    return base if needed <= set(op.reflection_wires) else None


def holds_template(op: Operator) -> bool:
    """Whether ``op`` is a template, or is made of one. It is quick for the gates of any circuit."""
    if isinstance(op, qml.ops.SymbolicOp):
        return holds_template(op.base)
    if isinstance(op, Template) or len(op.wires) <= WIDEST_MATRIX:
        return isinstance(op, Template)
    parts = qml.pytrees.flatten(op, is_leaf=lambda part: isinstance(part, Template))[0]
    return any(isinstance(part, Template) for part in parts)


def as_gates(ops: Iterable[Operator]) -> Iterator[Operator]:
    """Decompose whatever holds a template, and nothing else."""
    for op in ops:
        if holds_template(op) and op.has_decomposition and not isinstance(op, qml.ops.Conditional):
            yield from as_gates(op.decomposition())
        else:
            yield op


def wires_of(parts: Iterable[Any]) -> list[Hashable]:
    """The wires of operations and measurements, in the order that a device without wires gives.

    ``qml.AmplitudeAmplification`` does not list the wires that only its oracle uses.
    """
    listed = []
    for part in parts:
        listed.append(part.wires)
        if isinstance(part, Operator) and not isinstance(part, Template) and holds_template(part):
            inner = qml.pytrees.flatten(part, is_leaf=lambda leaf, own=part: leaf is not own)[0]
            listed.append(Wires(wires_of(op for op in inner if isinstance(op, Operator))))
    wires = [wire for wire in Wires.all_wires(listed) if not isinstance(wire, DynamicWire)]
    return sorted(wires) if set(wires) == set(range(len(wires))) else wires


def reads_all_wires(tape: QuantumScript) -> bool:
    """Whether a measurement or a snapshot names no wires, and so shows all of them."""
    snapshots = (op for op in tape.operations if isinstance(op, qml.Snapshot))
    return not all(part.wires for part in (*tape.measurements, *snapshots))
