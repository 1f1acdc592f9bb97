"""Turn the analysis of a circuit into calls of the kernels."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import jax
import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.ops.qubit import BasisStateProjector

from pl_tsp._compiler.analysis import Analysis, Finding
from pl_tsp._compiler.parts import Part, UnsupportedError, name_of
from pl_tsp._compiler.streamlining import restored
from pl_tsp._device import effects
from pl_tsp._device.bases.request import Ask, Queries
from pl_tsp._encoding.encoding import scheme_of, with_greed
from pl_tsp._kernels.state import WORKING_COPIES, State
from pl_tsp._problem.route_arrays import are_permutations, as_labels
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
        self.queries = Queries(training=training)
        self.spread = False  # whether the state needs a column for each route string
        self._reader = ""  # the name of the first gate that acts on a route wire
        self.flag_is_stored = False
        self.calls: list[effects.Call] = []
        self._waiting: list[int | None] = []
        self._unprepared: Part | None = None
        self._layer: dict[Hashable, list[Any]] = {}
        for found in self._after_warm_start(analysis.findings):
            self._add(found)
        # A class of strings that are no permutation has no bits that a gate could read.
        if self._reader and self.queries.greeds and not self.scheme.superposition.only_permutations:
            self._spread_for(self._reader)
        if self._reader and not self.spread:
            self.queries.asks |= Ask.BITS
        self._settle_parameters()

    def _after_warm_start(self, findings: list[Finding]) -> list[Finding]:
        """If the first gates on the route write a permutation, start from that and drop them."""
        bits, flips = dict.fromkeys(self.route, False), set()
        for at, (op, controls, *_) in enumerate(findings):
            if isinstance(op, qml.X) and not controls and op.wires[0] in bits:
                bits[op.wires[0]] ^= True
                flips.add(at)
            elif not bits.keys().isdisjoint(Part(op, controls).wires):
                break
        labels = as_labels(np.array([[*bits.values()]]), self.scheme.layout.bits) if flips else None
        if labels is None or not are_permutations(labels)[0]:
            return findings
        self.queries.asks |= Ask.BITS
        self._call(lambda state, _: state.place(tuple(bits.items())))
        return [found for at, found in enumerate(findings) if at not in flips]

    def _spread_for(self, culprit: str) -> None:
        self.spread, self.queries.strings = True, self.queries.strings or culprit

    def _settle_parameters(self) -> None:
        """One fixed greed is as good as the encoding's own, which every basis can serve."""
        queries, given = self.queries, self.queries.greeds
        queries.filters = [*map(plain_if_fixed, {id(a): a for a in queries.filters}.values())]
        if all(greed is self.enc.greed for greed in given):
            queries.greeds = []
        elif not queries.training:
            queries.greeds = [*map(plain_if_fixed, given)]
            if len(given) == 1 and type(queries.greeds[0]) is np.ndarray:
                self.enc = with_greed(self.enc, queries.greeds.pop().copy())

    @property
    def compiled(self) -> bool:
        """Whether moves run in compiled loops, which give only a first derivative."""
        small = self.scheme.layout.steps <= _INTERPRETED
        return Ask.MOVES in self.queries.asks and not small and not self.queries.training

    def bytes_per_class(self, xp: Any, copies: int) -> int:
        """The state's memory at its peak, with so many more copies of it."""
        # JAX keeps no state between two gates that have no parameters, as a rule by hand has.
        findings = self.analysis.findings if xp is jax.numpy else []
        fixed = [bool(f.controls) and isinstance(f.op, qml.X | qml.Z) for f in findings]
        unkept = sum(map(all, itertools.pairwise(fixed)))
        if xp is not np and self.compiled:
            copies += 2 * (self._waiting.count(None) - unkept)
        elif xp is not np:  # backpropagation keeps one before each call, and each part of a layer
            calls = sum(1 if gates is None else gates for gates in self._waiting) - unkept
            copies += calls * (2 if self.spread else 1)
        # It also keeps two amplitudes for each angle of a filter that is in training.
        trained = (angles for angles in self.queries.filters if type(angles) is not np.ndarray)
        copies += 2 * sum(map(len, trained))
        return AMPLITUDE_BYTES * (WORKING_COPIES + copies) << len(self.qubits)

    def run(self, xp: Any, basis: Any, starts: Sequence[Any], tables: Any = ()) -> State:
        state = State(xp, basis, starts, tuple(self.qubits), self.route, self.flag, self.compiled)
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
            if self.flag in found.changes and not self.flag_is_stored:
                self.flag_is_stored = True
                self._call(lambda state, _: state.store(state.flag))
            self._gate(op, controls, changes_route=not found.changes <= {self.flag})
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
        """Note a gate's wires. Each of the user's own gets an axis of the state."""
        for wire in wires:
            if wire in self.route:
                self._reader = self._reader or name_of(op)
            elif wire != self.flag:
                self.qubits[wire] = None

    def _call(self, call: effects.Call, waiting: int | None = None) -> None:
        """Append a call. If it can wait for others, ``waiting`` is its number of gates."""
        self._layer = {}
        self._waiting.append(waiting)
        self.calls.append(call)

    def _gate(self, op: Operator, controls: Controls, changes_route: bool) -> None:
        if isinstance(op, qml.GlobalPhase):
            self._call(lambda s, _: s.multiply(s.xp.exp(-1j * s.lifted(op.data[0])), controls))
            return
        wires = op.wires.labels
        self._use(op, wires)
        if changes_route:
            self._spread_for(name_of(op))
        # A gate that acts on these wires without changing them is diagonal.
        reads_flag = self.flag in wires and not self.flag_is_stored
        reads_route = not changes_route and any(wire in self.route for wire in wires)
        if isinstance(op, BasisStateProjector):
            outcome = tuple(zip(wires, map(bool, op.data[0])))
            self._call(lambda state, _: state.project(outcome, controls))
        elif isinstance(op, qml.DiagonalQubitUnitary):
            self._call(effects.diagonal(op.data[0], wires, controls))
        elif reads_flag and isinstance(op, qml.PhaseShift):
            waiting = None if controls else 1
            self._call(lambda s, basis: s.turn_flagged(op.data[0], basis.valid, controls), waiting)
        elif reads_flag or reads_route:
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
            self._gate(qml.H(wire), part.controls, changes_route=True)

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
