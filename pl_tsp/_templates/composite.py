"""Templates that are made of other templates."""

from collections.abc import Sequence

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._templates.base import Template, off_the_record

Stretch = tuple[Sequence[Operator], int]


class CompositeTemplate(Template, abstract=True):
    """A sequence of stretches, each of which is a few operations and how often they repeat."""

    def _forward(self) -> list[Stretch]:
        raise NotImplementedError

    def stretches(self) -> list[Stretch]:
        """The stretches in the order that they run, which for an adjoint is the reverse."""
        with off_the_record():
            stretches = self._forward()
            if self.inverted:
                return [
                    ([qml.adjoint(op, lazy=False) for op in reversed(ops)], times)
                    for ops, times in reversed(stretches)
                ]
            return stretches

    def _operations(self, guarded: bool = False) -> list[Operator]:
        operations: list[Operator] = []
        for ops, times in self.stretches():
            if qml.compiler.active() and times > 1:
                operations += _compiled_loop(ops, times)
            else:
                operations += [_queued(op) for _ in range(times) for op in ops]
        used = {wire for op in operations for wire in op.wires}
        return operations + [qml.Identity(wire) for wire in self.wires if wire not in used]


def _queued(op: Operator) -> Operator:
    """A fresh copy: a queue holds each object only once."""
    return qml.pytrees.unflatten(*qml.pytrees.flatten(op))


def _compiled_loop(ops: Sequence[Operator], times: int) -> list[Operator]:
    @qml.for_loop(0, times, 1)
    def loop(_: int) -> None:
        for op in ops:
            _queued(op)

    with qml.queuing.AnnotatedQueue() as queue:
        loop()
    return [qml.apply(op) if qml.QueuingManager.recording() else op for op in queue.queue]


def minus_one(wire: object) -> list[Operator]:
    """A global sign from plain gates, which matters under control. IonQ rejects GlobalPhase."""
    return [qml.Z(wire), qml.X(wire), qml.Z(wire), qml.X(wire)]
