"""The one analysis of a circuit: whether its work wires can be left out, and what each part finds.

``tsp.subspace``, ``streamline``, default.qubit's whole templates and ``qjit`` all read its result.
"""

from collections.abc import Hashable, Iterable, Sequence, Set
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane import measurements as mps
from pennylane.operation import Operator
from pennylane.ops.qubit import BasisStateProjector

from pl_tsp._compiler.parts import Part, UnsupportedError, has_small_matrix, unwrap
from pl_tsp._support.arrays import Controls
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister


class Finding(NamedTuple):
    """A template or a gate with its controls, and what is known where it runs."""

    op: Operator
    controls: Controls
    from_zeros: bool  # whether it finds the route wires at zero
    open: Controls | None  # the controls of the ValidityOracle that is not undone after it
    changes: Set[Hashable] = frozenset()  # the wires of route and flag that a gate may change
    doubt: str = ""  # why a template's gates may differ from its action here


class Analysis:
    """Follows a circuit whose work wires are zero, except while a ValidityOracle is ``open``.

    It raises ``UnsupportedError`` for any other circuit. With ``partial``, it stops at the first
    operation that breaks a rule, and is then not ``complete``. ``gates`` is as for ``unwrap``.

    Attributes:
        labels: The wires of the encoding's slots, as the first template has them.
        changed: The wires of the route and the flag that gates may have changed.
        clean: Each moment between operations at which all work wires are zero, as the number of
            operations and of findings before it.
    """

    def __init__(self, ops: Sequence[Operator], gates: bool = False, partial: bool = False) -> None:
        with off_the_record():
            parts = (part for op in ops for part in unwrap([op], gates))
            first = next((op for op, _ in parts if isinstance(op, Template)), None)
        if first is None:
            raise UnsupportedError("The circuit", "has no pl_tsp template")
        self.enc, self.labels = first.enc, first.wires.labels[: len(first.enc.wires)]
        size = len(self.enc.route_wires)
        self.route, self.flag = self.labels[:size], self.labels[-1]
        self.open: Controls | None = None
        self.changed: set[Hashable] = set()
        self.findings: list[Finding] = []
        self.clean, self.complete = [(0, 0)], False
        self._work, self._at_zero = set(self.labels[size:-1]), True
        self._registers: dict[Hashable, Operator] = {}  # further work wires, and who needs each
        self._used: set[Hashable] = set()
        try:
            with off_the_record():
                self._follow(ops, gates)
        except UnsupportedError:
            if not partial:
                raise

    @property
    def sets_flag(self) -> bool:
        return self.open is not None or self.flag in self.changed

    def _follow(self, ops: Sequence[Operator], gates: bool) -> None:
        for count, op in enumerate(ops, 1):
            for part in unwrap([op], gates):
                follow = self._template if isinstance(part.op, Template) else self._gate
                self.findings.append(follow(part))
            for wire in self._registers.keys() & self._used:
                raise UnsupportedError(
                    self._registers[wire], f"shares its wire {wire!r} with gates"
                )
            if self.open is None:
                self.clean.append((count, len(self.findings)))
        self.complete = True

    def _use(self, op: Operator, wires: Iterable[Hashable]) -> None:
        """Note wires that a gate acts on, or that control an operation."""
        for wire in wires:
            if wire in self._work:
                raise UnsupportedError(op, f"acts on the work wire {wire!r}")
            self._used.add(wire)

    def _template(self, part: Part) -> Finding:
        op, controls = part
        labels, width = op.wires.labels, len(self.labels)
        # A template that only reads the flag can read another wire in its place.
        shared = width - 1 if op.only_reads_flag else width
        if op.enc != self.enc or labels[:shared] != self.labels[:shared]:
            raise UnsupportedError(
                op, "has another encoding or other wires than the first template"
            )
        self._use(op, [*dict(controls), *labels[width - 1 : width + 1]])
        self._registers |= dict.fromkeys(labels[width + 1 :], op)
        if isinstance(op, ValidityOracle) and op.inverted:
            if self.open is None or set(self.open) != set(controls):
                raise UnsupportedError(op, "is undone without having run under the same controls")
            self.open = None
        elif self.open is not None and not op.only_reads_flag:
            raise UnsupportedError(op, "runs before the adjoint of ValidityOracle")
        elif isinstance(op, ValidityOracle):
            self.open = controls
        found = Finding(op, controls, self._at_zero, self.open, doubt=self._doubt(op))
        self._at_zero = False
        return found

    def _doubt(self, op: Template) -> str:
        if op.wires[len(self.labels) - 1] != self.flag:
            return "has another flag than the first template"
        if self.flag in self.changed and not op.ignores_flag:
            return "runs after a gate that changes the flag"
        elsewhere = isinstance(op, RouteRegister) and (op.inverted or not self._at_zero)
        if elsewhere and op.scheme.superposition.work_slots:
            return "clears its work wires only if it starts from zeros"
        return ""

    def _gate(self, part: Part) -> Finding:
        op, controls = part
        # Catalyst's loops and branches hide their gates in regions.
        if isinstance(op, qml.Snapshot) or hasattr(op, "regions"):
            raise UnsupportedError(op, "may see or change any wire")
        idle = isinstance(op, qml.Identity | qml.Barrier | qml.GlobalPhase)
        self._use(op, dict(controls) if idle else part.wires)
        watched = {*self.route, self.flag, *self._entangled()}
        changes = set() if idle or watched.isdisjoint(op.wires) else watched & _changed_wires(op)
        if changes & self._entangled():
            raise UnsupportedError(op, "changes a wire that ValidityOracle's work wires depend on")
        found = Finding(op, controls, self._at_zero, self.open, changes)
        self.changed |= changes
        self._at_zero &= changes.isdisjoint(self.route)
        return found

    def _entangled(self) -> set[Hashable]:
        """The wires that the work wires now depend on."""
        return set() if self.open is None else {*self.route, *dict(self.open)}

    def shows_work(self, wires: Iterable[Hashable], turned: Iterable[Hashable]) -> bool:
        """Whether measuring ``wires`` can tell what an open ValidityOracle left on the work wires.

        ``turned`` are those of the wires that are read in another basis than Z.
        """
        reads_work = self.open is not None and not self._work.isdisjoint(wires)
        return reads_work or not self._entangled().isdisjoint(turned)

    def measures_work(self, process: mps.MeasurementProcess) -> bool:
        """Whether ``shows_work`` holds for a measurement as a stock simulator takes it."""
        wires, words = process.wires or self.labels, getattr(process.obs, "pauli_rep", None)
        turned = wires
        if words is not None and isinstance(process, mps.ExpectationMP | mps.VarianceMP):
            turned = [wire for word in words for wire, letter in word.items() if letter != "Z"]
        elif process.obs is None and isinstance(process, mps.SampleMeasurement):
            turned = []
        return self.shows_work(wires, turned)


def _changed_wires(op: Operator) -> set[Hashable]:
    """The wires on which ``op`` may not be diagonal, whatever its angles are."""
    if isinstance(op, qml.ops.Controlled | qml.ops.Adjoint):
        return _changed_wires(op.base)
    listed = op in qml.ops.qubit.attributes.diagonal_in_z_basis
    if listed or isinstance(op, qml.PCPhase | qml.GlobalPhase | BasisStateProjector):
        return set()
    if not has_small_matrix(op):
        return set(op.wires)
    # An angle of 0 makes any rotation diagonal, but not its gradient. An integer has no gradient.
    fixed = [qml.math.ndim(value) or isinstance(value, int | np.integer) for value in op.data]
    generic = [value if fixed[at] else 0.7 + at for at, value in enumerate(op.data)]
    matrix = qml.ops.functions.bind_new_parameters(op, generic).matrix()
    diagonal = type(matrix) is np.ndarray and not (matrix * (1 - np.eye(matrix.shape[-1]))).any()
    return set() if diagonal else set(op.wires)
