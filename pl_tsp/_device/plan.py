"""Check that a circuit stays in the subspace, and turn it into calls of the kernels."""

from collections.abc import Hashable, Sequence
from functools import singledispatchmethod
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops.qubit import BasisStateProjector

from pl_tsp._device import effects
from pl_tsp._device.bases.request import Ask, Queries
from pl_tsp._device.effects import Call
from pl_tsp._encoding.encoding import scheme_of, with_greed
from pl_tsp._kernels.state import WORKING_COPIES, State
from pl_tsp._support.memory import AMPLITUDE_BYTES
from pl_tsp._templates.actions import Action, unwrap
from pl_tsp._templates.base import Template
from pl_tsp._templates.hamiltonian import warn_of_unset_flag
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.parameters import plain_if_fixed
from pl_tsp._templates.register import RouteRegister
from pl_tsp._templates.streamlining import restored
from pl_tsp._templates.tracker import Tracker, UnsupportedError, name_of

_INTERPRETED = 4  # steps; so few permutations are done before the compiled loops have loaded


class Plan(Tracker):
    """The kernel calls of one circuit, and what they need.

    Work wires are never simulated. That is exact while they are zero, and also while a validity
    oracle is ``open``, as long as nothing changes the route or the oracle's controls.
    """

    def __init__(self, operations: Sequence[Operator], training: bool = False) -> None:
        actions = list(unwrap(restored(operations)))
        first = next((a.op for a in actions if isinstance(a.op, Template)), None)
        if first is None:
            raise UnsupportedError("The circuit", "has no pl_tsp template")
        super().__init__(first)
        self.scheme = scheme_of(first.enc)
        self.qubits: dict[Hashable, None] = {}
        self.queries, self._training = Queries(training=training), training
        self.spread = False  # whether a gate acts on a route wire
        self.flag_is_stored = False
        self.calls: list[Call] = []
        self._waiting: list[int | None] = []
        self._blank = True
        self._unprepared: Action | None = None
        self._layer: dict[Hashable, list[Any]] = {}
        for action in actions:
            self._add(action)
        self.finish()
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
        action = self._unprepared
        if action is not None and not set(action.wires).isdisjoint(wires):
            self._unprepared = None
            self._hadamards(action)

    def _add(self, action: Action) -> None:
        op, waiting = action.op, self._unprepared
        if isinstance(op, Template):
            self.template(op, action.controls, action.inverse)
            if op.wires[len(self.labels) - 1] != self.flag:
                raise UnsupportedError(op, "has another flag than the first template")
            if self.flag_is_stored and not op._ignores_flag:
                raise UnsupportedError(op, "runs after a gate that changes the flag")
        prepares = isinstance(op, RouteRegister) and not action.inverse
        if (
            prepares
            and waiting
            and waiting.controls == action.controls
            and self._alike(op, waiting)
        ):
            self._unprepared = None
            return
        self.settle(action.wires)
        self._use(op, [wire for wire, _ in action.controls])
        self._translate(op, action)
        if isinstance(op, qml.Projector) and not action.controls:
            self._call(lambda state, _: state.normalise())

    def _alike(self, op: Operator, other: Action) -> bool:
        return effects.start_of(op, self.queries) == effects.start_of(other.op, self.queries)

    def _use(self, op: Operator, wires: Sequence[Hashable]) -> None:
        self.use(op, wires)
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

    @singledispatchmethod
    def _translate(self, op: Operator, action: Action) -> None:
        controls, wires = action.controls, op.wires.labels
        if isinstance(op, qml.GlobalPhase):
            self._call(
                effects.global_phase(op.data[0] if action.inverse else -op.data[0], controls)
            )
            return
        self._use(op, wires)
        if isinstance(op, qml.PhaseShift) and wires == (self.flag,) and not self.flag_is_stored:
            angle = -op.data[0] if action.inverse else op.data[0]
            self._call(effects.flag_phase(angle, controls), None if controls else 1)
            return
        matrix = op.matrix()
        matrix = qml.math.conj(qml.math.T(matrix)) if action.inverse else matrix
        if not _is_diagonal(op, matrix):
            self._change(op, wires)
        elif self.flag in wires and not self.flag_is_stored:
            self._call(effects.diagonal(qml.math.diag(matrix), wires, controls))
            return
        if controls or len(wires) > 1:
            self._call(lambda state, _: state.gate(matrix, wires, controls))
            return
        if not (layer := self._layer):
            self._call(lambda state, _: state.layer(layer))
            self._layer = layer
        layer[wires[0]] = [*layer.get(wires[0], ()), matrix]

    def _change(self, op: Operator, wires: Sequence[Hashable]) -> None:
        """Note a gate that moves amplitude between the basis states of ``wires``."""
        self._blank &= set(self.route).isdisjoint(wires)
        if not self.entangled().isdisjoint(wires):
            raise UnsupportedError(op, "changes a wire that ValidityOracle's work wires depend on")
        if self.flag in wires and not self.flag_is_stored:
            self.flag_is_stored = True
            self._call(lambda state, _: state.store(state.flag))

    def expect_flag(self, *words: str) -> None:
        if self.open is None and not self.flag_is_stored:
            warn_of_unset_flag(*words)

    @_translate.register
    def _diagonal(self, op: qml.DiagonalQubitUnitary, action: Action) -> None:
        self._use(op, op.wires)
        entries = qml.math.conj(op.data[0]) if action.inverse else op.data[0]
        self._call(effects.diagonal(entries, op.wires.labels, action.controls))

    @_translate.register
    def _projector(self, op: BasisStateProjector, action: Action) -> None:
        self._use(op, op.wires)
        outcome = tuple(zip(op.wires, map(bool, op.data[0])))
        self._call(lambda state, _: state.project(outcome, action.controls))

    @_translate.register
    def _register(self, op: RouteRegister, action: Action) -> None:
        blank, self._blank = self._blank, False
        if action.inverse:
            # Left undone, it cannot change what other wires show, and a register cancels it.
            self._unprepared = action
        elif blank:
            at = effects.start_of(op, self.queries)
            self._call(lambda state, _: state.prepare(state.starts[at], action.controls))
        else:
            self._hadamards(action)

    def _hadamards(self, action: Action) -> None:
        if self.scheme.superposition.only_permutations:
            raise UnsupportedError(action.op, "is only simulated where it starts from zeros")
        for wire in self.route:
            self._add(Action(qml.H(wire), action.controls, False))

    @_translate.register
    def _validity(self, op: ValidityOracle, action: Action) -> None:
        self.queries.thresholds.add(None)
        self._blank, flagged = False, self.open
        self._call(lambda state, _: setattr(state, "flagged", flagged), waiting=0)

    @_translate.register
    def _template(self, op: Template, action: Action) -> None:
        self._blank = False
        if op._only_reads_flag:
            self.expect_flag(f"{op.name} does nothing", "CostLayer")
        effect = effects.of(op, action.controls, action.inverse, self.queries)
        if effect.signal:
            self._use(op, op.wires[-1:])
        self._call(effect.call, None if action.controls else effect.waiting or None)


def _is_diagonal(op: Operator, matrix: Any) -> bool:
    if op in qml.ops.qubit.attributes.diagonal_in_z_basis or isinstance(op, qml.PCPhase | qml.U1):
        return True
    return type(matrix) is np.ndarray and not (matrix - np.diag(np.diag(matrix))).any()
