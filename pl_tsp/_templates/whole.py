"""Each template as a few operations on default.qubit's array of amplitudes.

These forms equal the gates wherever ``GateTracker`` has no objection. They leave the work wires
out, and tabulate the tours, as only a simulator may. Arrays may be of any framework.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache, partial, singledispatch
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.greed import greeds_by_label
from pl_tsp._kernels import route_sums
from pl_tsp._problem import listing
from pl_tsp._problem.route_arrays import are_tours, as_strings, cells_of, totals_of
from pl_tsp._support.arrays import picked, times, unfolded
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.filters import CostBlockEncoding, CostFilter, FilterSearch, StartReflection
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.mixers import MoveMixer
from pl_tsp._templates.oracles import CostLayer, CostPhaseOracle, ThresholdOracle, ValidityOracle
from pl_tsp._templates.register import GroverMixer, RouteRegister
from pl_tsp._templates.stand_ins import StandIn, described
from pl_tsp._templates.tracker import Controls, UnsupportedError
from pl_tsp._templates.trainable_greed import AboutStart

# From a state to the next one. A state has an axis for the batch, and then one for each wire.
Form = Callable[[Any], Any]
_Filter = CostBlockEncoding | CostFilter | FilterSearch


class Whole(StandIn, abstract=True):
    """Stands in for a template on default.qubit. Its last wires are the controls, if any."""

    has_matrix, has_decomposition = True, False

    @classmethod
    def of(cls, op: Template, controls: Controls, inverse: bool) -> "Whole":
        if form_of.dispatch(type(op)) is form_of.dispatch(object):
            raise UnsupportedError(op, "has no whole form")
        layout, slots = op._scheme.layout, [*op._scheme.layout.route]
        if isinstance(op, ValidityOracle | CostPhaseOracle | _Filter):
            slots.append(layout.flag)
        if isinstance(op, _Filter):
            slots.append(layout.signal)
        wires = [*(op.wires[slot] for slot in slots), *(wire for wire, _ in controls)]
        values = tuple(on for _, on in controls)
        own = {"slots": tuple(slots), "inverse": inverse, "control_values": values}
        return cls._assemble(op.data, wires, described(op) | own)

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
        template = op._template({})
        after = form_of(template.adjoint() if op._inverse else template)(before)
    if values := op.hyperparameters["control_values"]:
        controls = dict(zip(op.wires[-len(values) :], values))
        met = np.zeros([2 if axis in controls else 1 for axis in range(qml.math.ndim(after) - 1)])
        met[tuple(int(controls.get(axis, 0)) for axis in range(met.ndim))] = 1
        after = times(after, met) + times(before, 1 - met)
    return after if is_state_batched or op.batch_size else after[0]


@singledispatch
def form_of(op: Operator) -> Form:
    """An operation's map of states. A template works out its tables once, for all states."""
    return partial(apply_operation, op, is_state_batched=True)


@form_of.register
def _sequence(op: GroverSearch | _Filter) -> Form:
    stretches = [([*map(form_of, ops)], rounds) for ops, rounds in op._stretches() if rounds]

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
        import jax

        return jax.lax.fori_loop(0, rounds, once, state)
    for at in range(rounds):
        state = once(at, state)
    return state


@form_of.register
def _validity(op: ValidityOracle) -> Form:
    routes = _PermutationStrings.of(op.enc)
    flip = routes.on_strings(1.0 * routes.valid).reshape(-1, 1, 1)

    def flipped(rows: Any) -> Any:
        pairs = qml.math.reshape(rows, (len(rows), len(flip), 2, -1))
        return times(unfolded(pairs)[:, :, np.array([1, 0])], flip) + times(pairs, 1 - flip)

    return _on([*_route(op), op.wires[-1]], flipped)


@form_of.register
def _cost_phase(op: CostPhaseOracle | CostLayer) -> Form:
    routes = _PermutationStrings.of(op.enc)

    def phi(costs: Any) -> Any:
        sums = qml.math.sum(op._scheme.edge_phases(costs)[cells_of(routes.labels)], axis=1)
        return routes.on_strings(times(sums, routes.valid))

    phis, wires = _for_each(phi, op.data[1] if len(op.data) > 1 else None, 2), _route(op)
    if isinstance(op, CostPhaseOracle):
        phis = qml.math.reshape(times(phis[..., None], np.arange(2.0)), (len(phis), -1))
        wires.append(op.wires[-1])
    factors = qml.math.exp(1j * times(_angle(op, op.data[0]), phis[..., None]))
    return _on(wires, lambda rows: times(rows, factors))


@form_of.register
def _threshold(op: ThresholdOracle) -> Form:
    routes, units = _PermutationStrings.of(op.enc), op._scheme.units
    marked, limit = routes.valid, op.hyperparameters["threshold"]
    if limit is not None:
        marked = marked & (totals_of(routes.labels, units.weights.ravel()) < units.cutoff(limit))
    phases = _angle(op, op.hyperparameters["phase"]) * routes.on_strings(marked)[:, None]
    factors = np.exp(1j * phases)
    return _on(_route(op), lambda rows: times(rows, factors))


@form_of.register
def _register(op: RouteRegister) -> Form:
    """The reflection that exchanges the start state and zeros, so it is right on zeros only."""
    start = _start_state(op)
    axis = start - qml.math.convert_like(np.eye(1, start.shape[1]), start)
    return _on(_route(op), _stretching(axis, -1 / (1 - start[:, :1, None])))


@form_of.register
def _mixer(op: GroverMixer | StartReflection) -> Form:
    axis, wires = _start_state(op), _route(op)
    if isinstance(op, StartReflection):
        axis = qml.math.concatenate([axis, 0 * axis], axis=1)
        wires.insert(0, op.wires[-1])
    return _on(wires, _stretching(axis, qml.math.exp(-1j * _angle(op, op.data[0])) - 1))


@form_of.register
def _moves(op: MoveMixer) -> Form:
    layout, (moves, betas) = op._scheme.layout, op._moves

    def moved(rows: Any) -> Any:
        rows = qml.math.reshape(rows, (len(rows), *[1 << layout.bits] * layout.steps, -1))
        for at in sorted(range(len(moves)), reverse=op._inverse):
            order = list(range(layout.steps + 2))
            for s, t in moves[at]:
                order[s + 1], order[t + 1] = t + 1, s + 1
            beta = qml.math.reshape(_angle(op, betas[..., at]), (-1, *[1] * (layout.steps + 1)))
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
        return qml.math.transpose(
            qml.math.reshape(function(rows), shape), np.argsort(axes).tolist()
        )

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


def _angle(op: Template, value: Any) -> Any:
    """An angle in the shape (batch, 1, 1), negated for an adjoint."""
    return qml.math.reshape(value * (-1.0 if op._inverse else 1.0), (-1, 1, 1))


def _for_each(function: Callable[[Any], Any], value: Any, ndim: int) -> Any:
    """The results for each entry of a batch, or for the one value, along a first axis."""
    batched = value is not None and qml.math.ndim(value) > ndim
    return qml.math.stack([function(entry) for entry in (value if batched else [value])])


def _start_state(op: AboutStart) -> Any:
    """The start state's amplitudes, in the shape (batch, route strings)."""
    scheme, routes = op._scheme, _PermutationStrings.of(op.enc)
    start = scheme.superposition
    if not start.only_permutations:
        return np.full((1, start.routes), start.routes**-0.5)

    def amplitudes(greed: Any) -> Any:
        if greed is None:
            return routes.on_strings(np.sqrt(start.probability(routes.labels)))
        greeds = greeds_by_label(greed, scheme.labelling)
        logs = route_sums.log_probabilities(start.chain.order, greeds, routes.labels)
        return routes.on_strings(qml.math.exp(logs / 2))

    return _for_each(amplitudes, op._greed, op.ndim_params[-1] if op.data else 0)


class _PermutationStrings:
    """All permutations of an encoding's labels, and which of them are tours."""

    def __init__(self, enc: Encoding) -> None:
        scheme = scheme_of(enc)
        self.labels = listing.all_permutations(scheme.layout.steps).astype(np.int16)
        self.valid = are_tours(self.labels, scheme.labelling.edges)
        self._rows = np.full(1 << len(enc.route_wires), len(self.labels), np.int32)
        self._rows[as_strings(self.labels, scheme.layout.bits)] = np.arange(len(self.labels))

    @staticmethod
    @lru_cache(maxsize=2)
    def of(enc: Encoding) -> "_PermutationStrings":
        return _PermutationStrings(enc)

    def on_strings(self, values: Any) -> Any:
        """Spread a value for each permutation over all route strings, with 0 for the rest."""
        return picked(qml.math.concatenate([values, 0 * values[:1]]), self._rows)
