"""What is true of a circuit's wires so far, and whether each operation finds them as it needs.

``tsp.subspace`` and ``streamline`` both leave work wires out, so both need these rules to hold.
"""

from collections.abc import Hashable, Iterable

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._hooks.access import short_name
from pl_tsp._templates.base import Template
from pl_tsp._templates.oracles import ValidityOracle

Controls = tuple[tuple[Hashable, bool], ...]


class UnsupportedError(Exception):
    """The circuit breaks a rule. The message names the operation and the reason."""

    def __init__(self, culprit: object, reason: str) -> None:
        super().__init__(f"{name_of(culprit)} {reason}")


def name_of(culprit: object) -> str:
    """An operation or a measurement, without its wires."""
    if isinstance(culprit, qml.measurements.MeasurementProcess):
        return short_name(culprit)
    return getattr(culprit, "name", None) or str(culprit)


class Tracker:
    """Work wires are zero, except while a validity oracle is ``open``, with those controls.

    Attributes:
        labels: The wires of the encoding's slots, as the first template has them.
        registers: Work wires beyond those, each with a template that uses it.
    """

    def __init__(self, first: Template) -> None:
        self.enc = first.enc
        self.labels = first.wires.labels[: len(first.enc.wires)]
        size = len(first.enc.route_wires)
        self.route, self.flag = self.labels[:size], self.labels[-1]
        self.work = set(self.labels[size:-1])
        self.registers: dict[Hashable, Operator] = {}
        self.open: Controls | None = None
        self._used: set[Hashable] = set()

    def use(self, op: Operator, wires: Iterable[Hashable]) -> None:
        """Note wires that a gate acts on, or that control an operation."""
        for wire in wires:
            if wire in self.work:
                raise UnsupportedError(op, f"acts on the work wire {wire!r}")
            self._used.add(wire)

    def template(self, op: Template, controls: Controls, inverse: bool) -> None:
        labels, width = op.wires.labels, len(self.labels)
        # One that only reads the flag can read another wire in its place.
        shared = width - 1 if op._only_reads_flag else width
        if op.enc != self.enc or labels[:shared] != self.labels[:shared]:
            raise UnsupportedError(
                op, "has another encoding or other wires than the first template"
            )
        self.use(op, [*(wire for wire, _ in controls), *labels[width - 1 : width + 1]])
        self.registers |= dict.fromkeys(labels[width + 1 :], op)
        if isinstance(op, ValidityOracle) and inverse:
            if self.open is None or set(self.open) != set(controls):
                raise UnsupportedError(op, "is undone without having run under the same controls")
            self.open = None
        elif self.open is not None and not op._only_reads_flag:
            raise UnsupportedError(op, "runs before the adjoint of ValidityOracle")
        elif isinstance(op, ValidityOracle):
            self.open = controls

    def entangled(self) -> set[Hashable]:
        """The wires that the work wires now depend on."""
        return set() if self.open is None else {*self.route, *(wire for wire, _ in self.open)}

    def finish(self) -> None:
        for wire in self.registers.keys() & self._used:
            raise UnsupportedError(self.registers[wire], f"shares its wire {wire!r} with gates")
