"""Turn the analysis of a circuit into calls of the kernels."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops.qubit import BasisStateProjector

from pl_tsp._compiler.analysis import Analysis, Finding
from pl_tsp._compiler.parts import Part, UnsupportedError, name_of
from pl_tsp._compiler.streamlining import restored
from pl_tsp._device import effects
from pl_tsp._device.bases.request import Ask, Queries
from pl_tsp._device.effects import Call
from pl_tsp._encoding.encoding import scheme_of, with_greed
from pl_tsp._kernels.state import WORKING_COPIES, State
from pl_tsp._support.arrays import Controls
from pl_tsp._support.memory import AMPLITUDE_BYTES
from pl_tsp._templates.base import Template
from pl_tsp._templates.filters import WithSignal
from pl_tsp._templates.hamiltonian import warn_of_unset_flag
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.parameters import plain_if_fixed
from pl_tsp._templates.register import RouteRegister

_INTERPRETED = 4  # steps; so few permutations are done before the compiled loops have loaded


class Plan:
    """The kernel calls of one circuit, and what they need. Work wires are never simulated."""

    def __init__(self, operations: Sequence[Operator], training: bool = False) -> None:
        self.analysis = analysis = Analysis(restored(operations), gates=True)
        self.enc, self.route, self.flag = analysis.enc, analysis.route, analysis.flag
        self.scheme = scheme_of(self.enc)
        self.qubits: dict[Hashable, None] = {}
        self.queries, self._training = Queries(training=training), training
        self.spread = False  # whether a gate acts on a route wire
        self.flag_is_stored = False
        self.calls: list[Call] = []
        self._waiting: list[int | None] = []
        self._unprepared: Part | None = None
        self._layer: dict[Hashable, list[Any]] = {}
        for found in analysis.findings:
            self._add(found)
        self._settle_parameters()

    def _settle_parameters(self) -> None:
        """One fixed greed is as good as the encoding's own, which every basis can serve."""
        queries, given = self.queries, self.queries.greeds
        queries.filters = [*map(plain_if_fixed, {id(a): a for a in queries.filters}.values())]
        if all(greed is self.enc.greed for greed in given):
            queries.greeds, queries.training = [], False
        elif not queries.training:
            queries.greeds = [*map(plain_if_fixed, given)]
            if len(given) == 1 and type(queries.greeds[0]) is np.ndarray:
                self.enc = with_greed(self.enc, queries.greeds.pop().copy())

    @property
    def compiled(self) -> bool:
        """Whether moves run in compiled loops, which give only a first derivative."""
        small = self.scheme.layout.steps <= _INTERPRETED
        return Ask.MOVES in self.queries.asks and not small and not self._training

    def bytes_per_class(self, xp: Any, copies: int) -> int:
        """The state's memory at its peak, with so many more copies of it."""
        if xp is not np and self.compiled:
            copies += 2 * self._waiting.count(None)
        elif xp is not np:  # backpropagation keeps one before each call, and each part of a layer
            calls = sum(1 if gates is None else gates for gates in self._waiting)
            copies += calls * (2 if self.spread else 1)
        # It also keeps two amplitudes for each angle of a filter that is in training.
        trained = (angles for angles in self.queries.filters if type(angles) is not np.ndarray)
        copies += 2 * sum(map(len, trained))
        return AMPLITUDE_BYTES * (WORKING_COPIES + copies) << len(self.qubits)

    def run(self, xp: Any, basis: Any, starts: Sequence[Any], tables: Any = ()) -> State:
        state = State(xp, basis, starts, list(self.qubits), self.route, self.flag, self.compiled)
        state.tables.update(tables)
        for call in self.calls:
            call(state, basis)
        return state

    def settle(self, wires: Sequence[Hashable]) -> None:
        """Before ``wires`` are used, carry out an adjoint register that was put off."""
        part = self._unprepared
        if part is not None and not set(part.wires).isdisjoint(wires):
            self._unprepared = None
            self._hadamards(part)

    def _add(self, found: Finding) -> None:
        op, controls = part = Part(found.op, found.controls)
        if self._cancels(part):
            self._unprepared = None
            return
        self.settle(part.wires)
        self._use(op, [*dict(controls)])
        if isinstance(op, RouteRegister):
            self._register(part, found.from_zeros)
        elif isinstance(op, Template):
            self._template(found)
        else:
            if found.changes_flag and not self.flag_is_stored:
                self.flag_is_stored = True
                self._call(lambda state, _: state.store(state.flag))
            self._gate(op, controls)
            if isinstance(op, qml.Projector) and not controls:
                self._call(lambda state, _: state.normalise())

    def _cancels(self, part: Part) -> bool:
        """Whether a part is the register whose adjoint was put off."""
        (op, controls), waiting = part, self._unprepared
        if not (waiting and isinstance(op, RouteRegister)) or op.inverted:
            return False
        starts = {effects.start_of(register, self.queries) for register in (op, waiting.op)}
        return controls == waiting.controls and len(starts) == 1

    def _use(self, op: Operator, wires: Sequence[Hashable]) -> None:
        """Give each wire an axis of the state."""
        for wire in wires:
            if wire in self.route:
                self.spread, self.queries.strings = True, self.queries.strings or name_of(op)
            elif wire != self.flag:
                self.qubits[wire] = None

    def _call(self, call: Call, waiting: int | None = None) -> None:
        """Append a call. If it can wait for others, ``waiting`` is its number of gates."""
        self._layer = {}
        self._waiting.append(waiting)
        self.calls.append(call)

    def _gate(self, op: Operator, controls: Controls) -> None:
        if isinstance(op, qml.GlobalPhase):
            self._call(effects.global_phase(-op.data[0], controls))
            return
        wires = op.wires.labels
        self._use(op, wires)
        reads_flag = self.flag in wires and not self.flag_is_stored  # and so is diagonal
        if isinstance(op, BasisStateProjector):
            outcome = tuple(zip(wires, map(bool, op.data[0])))
            self._call(lambda state, _: state.project(outcome, controls))
        elif isinstance(op, qml.DiagonalQubitUnitary):
            self._call(effects.diagonal(op.data[0], wires, controls))
        elif reads_flag and isinstance(op, qml.PhaseShift):
            self._call(effects.flag_phase(op.data[0], controls), None if controls else 1)
        elif reads_flag:
            self._call(effects.diagonal(qml.math.diag(op.matrix()), wires, controls))
        elif controls or len(wires) > 1:
            self._call(lambda state, _: state.gate(op.matrix(), wires, controls))
        else:
            if not (layer := self._layer):
                self._call(lambda state, _: state.layer(layer))
                self._layer = layer
            layer[wires[0]] = [*layer.get(wires[0], ()), op.matrix()]

    def _register(self, part: Part, from_zeros: bool) -> None:
        if part.op.inverted:
            # Left undone, it cannot change what other wires show, and a register cancels it.
            self._unprepared = part
        elif from_zeros:
            at = effects.start_of(part.op, self.queries)
            self._call(lambda state, _: state.prepare(state.starts[at], part.controls))
        else:
            self._hadamards(part)

    def _hadamards(self, part: Part) -> None:
        if self.scheme.superposition.only_permutations:
            raise UnsupportedError(part.op, "is only simulated where it starts from zeros")
        for wire in self.route:
            self._gate(qml.H(wire), part.controls)

    def _template(self, found: Finding) -> None:
        op, controls = found.op, found.controls
        if found.doubt:
            raise UnsupportedError(op, found.doubt)
        if isinstance(op, ValidityOracle):
            self.queries.thresholds.add(None)
            self._call(lambda state, _: setattr(state, "flagged", found.open), waiting=0)
            return
        if op.only_reads_flag and found.open is None:
            warn_of_unset_flag(f"{op.name} does nothing", "CostLayer")
        effect = effects.of(op.action or op, op, controls, self.queries)
        if isinstance(op, WithSignal):
            self._use(op, op.wires[-1:])
        self._call(effect.call, None if controls else effect.waiting or None)
