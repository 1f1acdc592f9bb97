"""Each template as a few operations on default.qubit's array of amplitudes.

These forms interpret the templates' actions. They leave the work wires out, and tabulate the
tours, as only a simulator may. Arrays may be of any framework.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache, partial, singledispatch
from typing import Any

import jax
import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator

from pl_tsp._compiler.parts import UnsupportedError
from pl_tsp._compiler.streamlining import StandIn, described
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.greed import greeds_by_label
from pl_tsp._kernels import route_sums
from pl_tsp._problem.route_arrays import all_permutations, as_strings, cells_of
from pl_tsp._support.arrays import Controls, picked, times, unfolded
from pl_tsp._templates import actions
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.filters import WithSignal
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.oracles import CostPhaseOracle, ValidityOracle
from pl_tsp._templates.register import AboutStart

# From a state to the next one. A state has an axis for the batch, and then one for each wire.
Form = Callable[[Any], Any]


class Whole(StandIn, abstract=True):
    """Stands in for a template on default.qubit. Its last wires are the controls, if any."""

    has_matrix, has_decomposition = True, False

    @classmethod
    def of(cls, op: Template, controls: Controls) -> "Whole":
        if not (isinstance(op, GroverSearch | WithSignal) or op.action):
            raise UnsupportedError(op, "has no whole form")
        layout, slots = op.scheme.layout, [*op.scheme.layout.route]
        if isinstance(op, ValidityOracle | CostPhaseOracle | WithSignal):
            slots.append(layout.flag)
        if isinstance(op, WithSignal):
            slots.append(layout.signal)
        wires = [*(op.wires[slot] for slot in slots), *dict(controls)]
        own = {"slots": tuple(slots), "control_values": tuple(on for _, on in controls)}
        return cls.assembled(op.data, wires, described(op) | own)

    @property
    def name(self) -> str:
        return self.hyperparameters["kind"].__name__

    def matrix(self, wire_order: Any = None) -> Any:
        size = len(self.wires)
        with off_the_record():
            placed = self.map_wires({wire: at for at, wire in enumerate(self.wires)})
        columns = _apply(placed, np.eye(1 << size).reshape(-1, *[2] * size) + 0j, True)
        matrix = qml.math.T(qml.math.reshape(columns, (1 << size, -1)))
        return qml.math.expand_matrix(matrix, self.wires, wire_order)


@apply_operation.register
def _apply(op: Whole, state: Any, is_state_batched: bool = False, **_: Any) -> Any:
    before = state if is_state_batched else qml.math.stack([state] * (op.batch_size or 1))
    with off_the_record():
        template = op.template({})
        after = _form_of(template.adjoint() if op.inverted else template)(before)
    if values := op.hyperparameters["control_values"]:
        controls = dict(zip(op.wires[-len(values) :], values))
        met = np.zeros([2 if axis in controls else 1 for axis in range(qml.math.ndim(after) - 1)])
        met[tuple(int(controls.get(axis, 0)) for axis in range(met.ndim))] = 1
        after = times(after, met) + times(before, 1 - met)
    return after if is_state_batched or op.batch_size else after[0]


def _form_of(op: Operator) -> Form:
    """An operation's map of states. A template works out its tables once, for all states."""
    if not isinstance(op, Template):
        return partial(apply_operation, op, is_state_batched=True)
    return _interpreted(op.action, op)


@singledispatch
def _interpreted(action: Any, op: Any) -> Form:
    """The form of a template's action. A template that declares none is made of others."""
    stretches = [([*map(_form_of, ops)], rounds) for ops, rounds in op.stretches() if rounds]

    def form(state: Any) -> Any:
        for parts, rounds in stretches:
            state = _repeated(parts, rounds, state)
        return state

    return form


def _repeated(parts: Sequence[Form], rounds: int, state: Any) -> Any:
    def once(_: int, state: Any) -> Any:
        for part in parts:
            state = part(state)
        return state

    if rounds > 1 and qml.math.is_abstract(state):
        return jax.lax.fori_loop(0, rounds, once, state)
    for at in range(rounds):
        state = once(at, state)
    return state


@_interpreted.register
def _flip(action: actions.FlipFlag, op: Template) -> Form:
    routes = _strings_of(op.enc)
    flip = routes.on_strings(1.0 * routes.valid).reshape(-1, 1, 1)

    def flipped(rows: Any) -> Any:
        pairs = qml.math.reshape(rows, (len(rows), len(flip), 2, -1))
        return times(unfolded(pairs)[:, :, np.array([1, 0])], flip) + times(pairs, 1 - flip)

    return _on([*_route(op), op.wires[-1]], flipped)


@_interpreted.register
def _cost_phase(action: actions.CostPhase, op: Template) -> Form:
    routes = _strings_of(op.enc)

    def phi(costs: Any) -> Any:
        sums = qml.math.sum(op.scheme.edge_phases(costs)[cells_of(routes.labels)], axis=1)
        return routes.on_strings(times(sums, routes.valid))

    phis, wires = _for_each(phi, action.costs, 2), _route(op)
    if op.only_reads_flag:
        phis = qml.math.reshape(times(phis[..., None], np.arange(2.0)), (len(phis), -1))
        wires.append(op.wires[-1])
    factors = qml.math.exp(1j * times(_column(action.angle), phis[..., None]))
    return _on(wires, lambda rows: times(rows, factors))


@_interpreted.register
def _mark(action: actions.Mark, op: Template) -> Form:
    routes, scheme = _strings_of(op.enc), op.scheme
    marked = routes.valid
    if action.threshold is not None:
        totals = scheme.validity.totals(routes.labels, scheme.units.weights)
        marked = totals < scheme.units.cutoff(action.threshold)
    factors = np.exp(1j * action.angle * routes.on_strings(marked)[:, None])
    return _on(_route(op), lambda rows: times(rows, factors))


@_interpreted.register
def _prepare(action: actions.Prepare, op: AboutStart) -> Form:
    """The reflection that exchanges the start state and zeros, so it is right on zeros only."""
    start = _start_state(op)
    axis = start - qml.math.convert_like(np.eye(1, start.shape[1]), start)
    return _on(_route(op), _stretching(axis, -1 / (1 - start[:, :1, None])))


@_interpreted.register
def _reflect(action: actions.Reflect, op: AboutStart) -> Form:
    axis, wires = _start_state(op), _route(op)
    if action.signal:
        axis = qml.math.concatenate([axis, 0 * axis], axis=1)
        wires.insert(0, op.wires[-1])
    return _on(wires, _stretching(axis, qml.math.exp(-1j * _column(action.angle)) - 1))


@_interpreted.register
def _move(action: actions.Moves, op: Template) -> Form:
    layout = op.scheme.layout

    def moved(rows: Any) -> Any:
        rows = qml.math.reshape(rows, (len(rows), *[1 << layout.bits] * layout.steps, -1))
        for at, move in enumerate(action.exchanges()):
            order = list(range(layout.steps + 2))
            for s, t in move:
                order[s + 1], order[t + 1] = t + 1, s + 1
            beta = qml.math.reshape(action.angle[..., at], (-1, *[1] * (layout.steps + 1)))
            exchanged = qml.math.transpose(rows, order)
            rows = times(rows, qml.math.cos(beta)) - 1j * times(exchanged, qml.math.sin(beta))
        return rows

    return _on(_route(op), moved)


def _on(wires: Sequence[Any], function: Callable[[Any], Any]) -> Form:
    """The form of a function of amplitudes in the shape (batch, strings of ``wires``, others)."""

    def form(state: Any) -> Any:
        shape, axes = qml.math.shape(state), [0, *(wire + 1 for wire in wires)]
        axes += [axis for axis in range(len(shape)) if axis not in axes]
        rows = qml.math.reshape(qml.math.transpose(state, axes), (shape[0], 1 << len(wires), -1))
        after = qml.math.reshape(function(rows), shape)
        return qml.math.transpose(after, np.argsort(axes).tolist())

    return form


def _stretching(axis: Any, change: Any) -> Callable[[Any], Any]:
    """The map 1 + change * |axis><axis|, for a real ``axis`` of shape (batch, strings)."""
    column = axis[..., None]

    def function(rows: Any) -> Any:
        along = qml.math.sum(times(rows, column), axis=1)[:, None]
        return rows + times(times(along, change), column)

    return function


def _route(op: Template) -> list[Hashable]:
    return list(op.wires[: len(op.enc.route_wires)])


def _column(angle: Any) -> Any:
    """An angle, or a batch of them, in the shape (batch, 1, 1)."""
    return qml.math.reshape(1.0 * angle, (-1, 1, 1))


def _for_each(function: Callable[[Any], Any], value: Any, ndim: int) -> Any:
    """The results for each entry of a batch, or for the one value, along a first axis."""
    batched = value is not None and qml.math.ndim(value) > ndim
    return qml.math.stack([function(entry) for entry in (value if batched else [value])])


def _start_state(op: AboutStart) -> Any:
    """The start state's amplitudes, in the shape (batch, route strings)."""
    scheme, routes = op.scheme, _strings_of(op.enc)
    start = scheme.superposition
    if not start.only_permutations:
        return np.full((1, start.routes), start.routes**-0.5)

    def amplitudes(greed: Any) -> Any:
        if greed is None:
            return routes.on_strings(np.sqrt(start.probability(routes.labels)))
        greeds = greeds_by_label(greed, scheme.labelling)
        logs = route_sums.log_probabilities(start.chain.order, greeds, routes.labels)
        return routes.on_strings(qml.math.exp(logs / 2))

    return _for_each(amplitudes, op.greed, op.ndim_params[-1] if op.data else 0)


class _PermutationStrings:
    """All permutations of an encoding's labels, and which of them are tours."""

    def __init__(self, enc: Encoding) -> None:
        scheme = scheme_of(enc)
        self.labels = all_permutations(scheme.layout.steps).astype(np.int16)
        self.valid = scheme.validity.among(self.labels)
        self._rows = np.full(1 << len(enc.route_wires), len(self.labels), np.int32)
        self._rows[as_strings(self.labels, scheme.layout.bits)] = np.arange(len(self.labels))

    def on_strings(self, values: Any) -> Any:
        """Spread a value for each permutation over all route strings, with 0 for the rest."""
        return picked(qml.math.concatenate([values, 0 * values[:1]]), self._rows)


_strings_of = lru_cache(maxsize=2)(_PermutationStrings)
