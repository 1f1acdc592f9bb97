"""The ways in which a caller can hand over a circuit."""

import functools
from collections.abc import Callable
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.transforms.core import BoundTransform


def on_tape(circuit: Any, function: Callable[[QuantumScript], Any]) -> Any:
    """Apply ``function`` to the circuit's tape; for a QNode, once it is given its arguments."""

    def checked(tape: QuantumScript) -> Any:
        if tape.batch_size is not None:
            raise ValueError(f"circuit must be one circuit, but is a batch of {tape.batch_size}")
        return function(tape)

    if isinstance(circuit, QuantumScript):
        return checked(circuit)
    ops = [circuit] if isinstance(circuit, Operator) else circuit
    if isinstance(ops, list | tuple) and all(isinstance(op, Operator) for op in ops):
        return checked(QuantumScript(ops))
    if isinstance(circuit, BoundTransform):
        # PennyLane takes whatever a transform cannot act on for one of its options.
        raise ValueError(
            f"circuit is the transform {circuit!r:.60}, which acts on a tape, a QNode or a quantum "
            "function: put operations in a qml.tape.QuantumScript first"
        )
    if not callable(circuit) or isinstance(circuit, type):
        raise ValueError(
            "circuit must be an operation, a list of them, a tape, a QNode or a quantum function, "
            f"but is {circuit!r:.60}"
        )

    @functools.wraps(circuit, updated=())
    def with_arguments(*args: Any, **kwargs: Any) -> Any:
        if isinstance(circuit, qml.QNode):
            return checked(qml.workflow.construct_tape(circuit)(*args, **kwargs))
        return checked(qml.tape.make_qscript(circuit)(*args, **kwargs))

    return with_arguments
