"""A circuit as a flat list of templates and gates, each with its controls."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.allocation import DynamicWire
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._hooks.access import short_name
from pl_tsp._hooks.ours import WIDEST_MATRIX, holds_template, opened
from pl_tsp._support.arrays import Controls
from pl_tsp._templates.base import Template
from pl_tsp._templates.register import GroverMixer, RouteRegister

Batch = tuple[Sequence[QuantumScript], Callable[[Any], Any]]  # what a transform returns
_WIDEST_DIAGONAL = 10  # wires


class UnsupportedError(Exception):
    """The circuit breaks a rule of a shortcut. The message names the operation and the reason."""

    def __init__(self, culprit: object, reason: str) -> None:
        super().__init__(f"{name_of(culprit)} {reason}")


def name_of(culprit: object) -> str:
    """The name of an operation or a measurement, without its wires."""
    if isinstance(culprit, qml.measurements.MeasurementProcess):
        return short_name(culprit)
    return getattr(culprit, "name", None) or str(culprit)


class Part(NamedTuple):
    op: Operator
    controls: Controls = ()

    @property
    def wires(self) -> list[Hashable]:
        return [*self.op.wires, *(wire for wire, _ in self.controls)]

    def operation(self) -> Operator:
        return qml.ctrl(self.op, *zip(*self.controls)) if self.controls else self.op


def unwrap(
    ops: Iterable[Operator], gates: bool = False, controls: Controls = (), inverse: bool = False
) -> Iterator[Part]:
    """Take apart whatever holds a template, down to the templates. Adjoints are carried out.

    With ``gates``, all other operations are taken apart too, down to small matrices.
    """
    for op in reversed(list(ops)) if inverse else ops:
        if isinstance(op, Template) or not (gates or holds_template(op)):
            yield Part(adjoint(op) if inverse else op, controls)
        elif isinstance(op, qml.Identity | qml.Barrier | qml.WireCut | qml.Snapshot):
            continue
        elif isinstance(op, qml.ops.Adjoint):
            yield from unwrap([op.base], gates, controls, not inverse)
        elif isinstance(op, qml.ops.Controlled):
            more = tuple(zip(op.control_wires, map(bool, op.control_values)))
            yield from unwrap([op.base], gates, controls + more, inverse)
        elif isinstance(op, qml.ops.Conditional):
            raise UnsupportedError(op, "hides a template")
        elif isinstance(op, qml.Reflection) and (register := _register_of(op)) is not None:
            # The reflection is -exp(i * alpha * P), where P also asks for the flag to be 0.
            flag = tuple((w, False) for w in register.wires[-1:] if w in op.reflection_wires)
            mixer = GroverMixer(register.enc, -op.alpha, register.greed, wires=register.wires)
            yield from unwrap([mixer], gates, controls + flag, inverse)
            yield Part(qml.GlobalPhase(math.pi), controls)
        elif isinstance(op, qml.GlobalPhase) or has_small_matrix(op):
            yield Part(adjoint(op) if inverse else op, controls)
        elif op.has_decomposition:
            yield from unwrap(op.decomposition(), gates, controls, inverse)
        else:
            raise UnsupportedError(op, "has neither a matrix nor a decomposition")


def adjoint(op: Operator) -> Operator:
    if isinstance(op, qml.Projector):
        return op
    return op.adjoint() if op.has_adjoint else qml.ops.Adjoint(op)


def has_small_matrix(op: Operator) -> bool:
    # One that is given by its matrix would decompose into as many gates as that has entries.
    given = isinstance(op, qml.QubitUnitary | qml.DiagonalQubitUnitary)
    # MultiRZ is diagonal, but its gates are not.
    widest = _WIDEST_DIAGONAL if isinstance(op, qml.MultiRZ) else WIDEST_MATRIX
    return op.has_matrix and (given or len(op.wires) <= widest or not op.has_decomposition)


def _register_of(op: qml.Reflection) -> RouteRegister | None:
    """The register that ``op`` reflects about, if it tests all wires that the register can set."""
    base, _ = qml.pytrees.flatten(op, is_leaf=lambda part: part is not op)[0]
    if not isinstance(base, RouteRegister) or base.inverted:
        return None
    needed = {base.wires[slot] for slot in base.scheme.superposition.tested(base.scheme.layout)}
    return base if needed <= set(op.reflection_wires) else None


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


@qml.transform
def batches_in_the_open(tape: QuantumScript) -> Batch:
    """Take apart each operation that holds a batch that PennyLane would fail to split."""
    if any(map(_hides_a_batch, tape.operations)):
        with qml.QueuingManager.stop_recording():
            tape = tape.copy(operations=list(opened(tape.operations, _hides_a_batch)))
    return [tape], itemgetter(0)


def _hides_a_batch(op: Operator) -> bool:
    in_sight = isinstance(op.base if isinstance(op, qml.ops.SymbolicOp) else op, Template)
    return not in_sight and holds_template(op) and any(part.op.batch_size for part in unwrap([op]))
