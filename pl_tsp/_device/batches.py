"""Bring to light the batches of templates that are hidden inside other operations."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import unwrap
from pl_tsp._hooks.ours import holds_template, opened
from pl_tsp._templates.base import Template


@qml.transform
def batches_in_the_open(tape: QuantumScript) -> tuple[list[QuantumScript], Callable[[Any], Any]]:
    """Take apart each operation that holds a batch that PennyLane would fail to split."""
    if any(map(_hides_a_batch, tape.operations)):
        with qml.QueuingManager.stop_recording():
            tape = tape.copy(operations=list(opened(tape.operations, _hides_a_batch)))
    return [tape], itemgetter(0)


def _hides_a_batch(op: Operator) -> bool:
    in_sight = isinstance(op.base if isinstance(op, qml.ops.SymbolicOp) else op, Template)
    return not in_sight and holds_template(op) and any(part.op.batch_size for part in unwrap([op]))
