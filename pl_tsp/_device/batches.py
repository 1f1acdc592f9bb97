"""Bring to light the batches of templates that are hidden inside other operations."""

from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._templates.actions import WIDEST_MATRIX
from pl_tsp._templates.base import Template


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
    if isinstance(op, Template) or len(op.wires) <= WIDEST_MATRIX or not op.has_decomposition:
        return False
    parts = qml.pytrees.flatten(op, is_leaf=lambda part: isinstance(part, Template))[0]
    batched = any(isinstance(part, Template) and part.batch_size for part in parts)
    return batched and not (isinstance(op, qml.ops.SymbolicOp) and isinstance(op.base, Template))
