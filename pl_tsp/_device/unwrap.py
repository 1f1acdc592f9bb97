"""Peel off controls and adjoints, and decompose operations down to templates and small gates."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._kernels.frameworks import array_module
from pl_tsp._kernels.state import Controls
from pl_tsp._templates.base import Template
from pl_tsp._templates.register import GroverMixer, RouteRegister
from pl_tsp._templates.tracker import UnsupportedError

_WIDEST_MATRIX = 4  # wires; every template has more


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


@qml.transform
def batches_in_the_open(tape: QuantumScript) -> tuple[list[QuantumScript], Callable[[Any], Any]]:
    """Take apart each operation that holds a batch that PennyLane would fail to split."""

    def opened(ops: Iterable[Operator]) -> Iterator[Operator]:
        for op in ops:
            yield from opened(op.decomposition()) if _hides_a_batch(op) else [op]

    if any(map(_hides_a_batch, tape.operations)):
        with qml.QueuingManager.stop_recording():
            tape = tape.copy(operations=list(opened(tape.operations)))
    return [tape], itemgetter(0)


def _hides_a_batch(op: Operator) -> bool:
    if isinstance(op, Template) or len(op.wires) <= _WIDEST_MATRIX or not op.has_decomposition:
        return False
    parts = qml.pytrees.flatten(op, is_leaf=lambda part: isinstance(part, Template))[0]
    batched = any(isinstance(part, Template) and part.batch_size for part in parts)
    return batched and not (isinstance(op, qml.ops.SymbolicOp) and isinstance(op.base, Template))


def _runs_whole(op: Operator) -> bool:
    # One that is given by its matrix would decompose into as many gates as that has entries.
    given = isinstance(op, qml.QubitUnitary | qml.DiagonalQubitUnitary)
    return given or len(op.wires) <= _WIDEST_MATRIX or not op.has_decomposition


def _register_of(op: qml.Reflection) -> RouteRegister | None:
    """The register that ``op`` reflects about, if it tests all wires that the register can set."""
    base, _ = qml.pytrees.flatten(op, is_leaf=lambda part: part is not op)[0]
    if not isinstance(base, RouteRegister) or base._inverse:
        return None
    scheme = scheme_of(base.enc)
    needed = {base.wires[slot] for slot in scheme.superposition.tested(scheme.layout)}
    return base if needed <= set(op.reflection_wires) else None


def array_module_of(circuit: QuantumScript) -> Any:
    """NumPy, unless a parameter belongs to a framework that may be differentiating."""
    return array_module(qml.math.get_interface(*circuit.get_parameters(trainable_only=False)))
