"""What is true of a circuit's wires so far, and whether each operation finds them as it needs.

``tsp.subspace``, ``streamline`` and the templates' whole forms all leave work wires out, so all
need these rules to hold.
"""

from collections.abc import Hashable, Iterable

import pennylane as qml
from pennylane import measurements as mps
from pennylane.operation import Operator

from pl_tsp._hooks.access import short_name
from pl_tsp._templates.base import Template
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister

Controls = tuple[tuple[Hashable, bool], ...]


class UnsupportedError(Exception):
    """The circuit breaks a rule. The message names the operation and the reason."""

    def __init__(self, culprit: object, reason: str) -> None:
        super().__init__(f"{name_of(culprit)} {reason}")


def name_of(culprit: object) -> str:
    """An operation or a measurement, without its wires."""
    if isinstance(culprit, mps.MeasurementProcess):
        return short_name(culprit)
    return getattr(culprit, "name", None) or str(culprit)


def changed_wires(op: Operator) -> Iterable[Hashable]:
    """The wires on which ``op`` may not be diagonal."""
    if isinstance(op, qml.ops.Controlled | qml.ops.Adjoint):
        return changed_wires(op.base)
    diagonal = op in qml.ops.qubit.attributes.diagonal_in_z_basis
    return () if diagonal or isinstance(op, qml.PCPhase | qml.GlobalPhase) else op.wires


class Tracker:
    """Follows a circuit whose work wires are zero, except while a validity oracle is ``open``.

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

    def shows_work(self, process: mps.MeasurementProcess) -> bool:
        """Whether a measurement can tell what an open validity oracle left on its work wires."""
        if self.open is None:
            return False
        wires, words = set(process.wires), getattr(process.obs, "pauli_rep", None)
        if not wires or wires & self.work:
            return True
        # The wires that it reads in another basis than Z.
        turned = wires
        if words is not None and isinstance(process, mps.ExpectationMP | mps.VarianceMP):
            turned = {wire for word in words for wire, letter in word.items() if letter != "Z"}
        elif process.obs is None and isinstance(process, mps.SampleMeasurement):
            turned = set()
        return not turned.isdisjoint(self.entangled())

    def finish(self) -> None:
        for wire in self.registers.keys() & self._used:
            raise UnsupportedError(self.registers[wire], f"shares its wire {wire!r} with gates")


class GateTracker(Tracker):
    """A tracker for a simulator of qubits, on which gates may change the route and the flag too."""

    def __init__(self, first: Template) -> None:
        super().__init__(first)
        self.changed: set[Hashable] = set()  # the wires that may no longer be zero

    def prepares(self, op: Operator, inverse: bool) -> bool:
        """Whether ``op`` is a register that finds the route wires at zero."""
        return isinstance(op, RouteRegister) and not inverse and self.changed.isdisjoint(self.route)

    def follow(self, op: Operator, controls: Controls, inverse: bool) -> None:
        """Take in the next template or gate."""
        if isinstance(op, Template):
            self.template(op, controls, inverse)
            if op.wires[len(self.labels) - 1] != self.flag:
                raise UnsupportedError(op, "has another flag than the first template")
            if self.flag in self.changed and not op._ignores_flag:
                raise UnsupportedError(op, "runs after a gate that changes the flag")
            elsewhere = isinstance(op, RouteRegister) and not self.prepares(op, inverse)
            if elsewhere and op._scheme.superposition.work_slots:
                raise UnsupportedError(op, "clears its work wires only if it starts from zeros")
            self.changed.update(self.route)
        elif isinstance(op, qml.Snapshot):
            raise UnsupportedError(op, "sees every wire")
        elif not isinstance(op, qml.Identity | qml.Barrier):
            self.use(op, [*op.wires, *(wire for wire, _ in controls)])
            if not self.entangled().isdisjoint(changed_wires(op)):
                raise UnsupportedError(op, "changes a wire that ValidityOracle has read")
            self.changed.update(changed_wires(op))
        self.finish()
