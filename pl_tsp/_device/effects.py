"""The kernel call for each action of a template, and the closed forms of searches and filters."""

from collections.abc import Callable, Hashable, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._compiler.parts import UnsupportedError
from pl_tsp._device.bases.basis import Basis, Priced
from pl_tsp._device.bases.request import Ask, Queries
from pl_tsp._device.bases.single_tours import AllPermutations
from pl_tsp._kernels.moves.evolution import Stage
from pl_tsp._kernels.state import State
from pl_tsp._support.arrays import Controls, picked
from pl_tsp._templates import actions, parameters
from pl_tsp._templates.base import Template
from pl_tsp._templates.filters import CostBlockEncoding, CostFilter, FilterSearch
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.register import AboutStart

Call = Callable[[State, Any], None]  # its basis can answer what the effect added to the queries


class Effect(NamedTuple):
    call: Call
    # If it is a phase or a mixer that can wait for others: how many gates it applies.
    waiting: int = 0


@singledispatch
def of(meaning: Any, op: Template, controls: Controls, queries: Queries) -> Effect:
    """The effect of ``op``, by its action or else by its type. It adds its needs to ``queries``."""
    raise UnsupportedError(op, "has no kernel")


def start_of(op: Template, queries: Queries) -> int:
    """The index of the start state that ``op`` is about.

    Traced greeds cannot be compared by value, so two count as equal only if they are one object.
    """
    own = op.greed if isinstance(op, AboutStart) else None
    greed = op.enc.greed if own is None else own
    for at, other in enumerate(queries.greeds):
        if greed is other:
            return at
        pair = parameters.plain_if_fixed(greed), parameters.plain_if_fixed(other)
        fixed = not queries.training and all(type(one) is np.ndarray for one in pair)
        if fixed and np.array_equal(*pair, equal_nan=True):
            return at
    queries.greeds.append(greed)
    return len(queries.greeds) - 1


@of.register
def _cost_phase(
    phase: actions.CostPhase, op: Template, controls: Controls, queries: Queries
) -> Effect:
    given = [] if phase.costs is None else [phase.costs]
    queries.asks |= Ask.COSTS | Ask.EDGES if given else Ask.COSTS

    def call(state: State, basis: Priced) -> None:
        key = "phi", *map(id, given)
        phi = state.table(key, lambda: basis.phi(state.xp, *map(state.lifted, given)))
        if op.only_reads_flag:
            state.turn_flagged(phase.angle, phi, controls)
        else:  # it needs no flag, as phi is 0 on invalid routes
            state.evolve(Stage(state.lifted(1.0 * phase.angle), values=phi), controls)

    return Effect(call, waiting=1)


@of.register
def _moves(moves: actions.Moves, op: Template, controls: Controls, queries: Queries) -> Effect:
    queries.asks |= Ask.MOVES

    def call(state: State, basis: AllPermutations) -> None:
        tables = [*map(basis.table_of, moves.exchanges())]
        state.evolve(Stage(state.lifted(moves.angle), tables), controls)

    return Effect(call, waiting=len(moves.pairs))


@of.register
def _reflect(
    reflect: actions.Reflect, op: Template, controls: Controls, queries: Queries
) -> Effect:
    at = start_of(op, queries)
    queries.reflections.append(1)
    controls += ((op.wires[-1], False),) if reflect.signal else ()
    return Effect(lambda state, _: state.mix(state.starts[at], reflect.angle, controls))


@of.register
def _mark(mark: actions.Mark, op: Template, controls: Controls, queries: Queries) -> Effect:
    queries.thresholds.add(mark.threshold)
    change = complex(np.exp(1j * mark.angle) - 1)

    def call(state: State, basis: Basis) -> None:
        state.multiply(1 + state.lifted(basis.below(mark.threshold)) * change, controls)

    return Effect(call)


@of.register
def _search(_: GroverSearch, op: Template, controls: Controls, queries: Queries) -> Effect:
    threshold, rounds = op.hyperparameters["threshold"], op.hyperparameters["iterations"]
    queries.thresholds.add(threshold)
    queries.reflections.append(rounds)
    at, rounds = start_of(op, queries), -rounds if op.inverted else rounds

    def call(state: State, basis: Basis) -> None:
        state.search(state.starts[at], basis.below(threshold), rounds, controls)

    return Effect(call)


@of.register
def _block(_: CostBlockEncoding, op: Template, controls: Controls, queries: Queries) -> Effect:
    queries.asks |= Ask.COSTS

    def call(state: State, basis: Priced) -> None:
        xp, valid = state.xp, basis.valid
        angle = state.lifted(op.data[0]) * state.lifted(basis.phi(xp))
        keep = xp.where(valid, xp.cos(angle), 0.0)
        flip = xp.where(valid, (-1j if op.inverted else 1j) * xp.sin(angle), 1.0)
        state.turn_signal(op.wires[-1], ((keep, flip), (flip, keep)), controls)

    return Effect(call)


@of.register
def _filter(
    _: CostFilter | FilterSearch, op: Template, controls: Controls, queries: Queries
) -> Effect:
    queries.asks |= Ask.COSTS
    rounds = [op.hyperparameters.get(name, 0) for name in ("validity_rounds", "iterations")]
    at = start_of(op, queries) if isinstance(op, FilterSearch) else 0
    queries.filters.append(op.data[0])
    if rounds[0]:
        queries.thresholds.add(None)
        queries.reflections.append(rounds[0])

    def call(state: State, basis: Priced) -> None:
        xp, valid = state.xp, basis.valid
        angles = op.data[0]
        keep, passed = state.table(id(angles), lambda: xp.stack(basis.filter_column(xp, angles)))
        column = xp.where(valid, keep, 1.0), xp.where(valid, passed, 0.0)
        start, signal = state.starts[at], op.wires[-1]
        state.filter_search(start, signal, column, rounds[0], rounds[1], op.inverted, controls)

    return Effect(call)


def diagonal(entries: Any, wires: Sequence[Hashable], controls: Controls) -> Call:
    """A diagonal gate, which can read a flag that is not stored."""

    def call(state: State, _: Basis) -> None:
        places = {wire: 1 << at for at, wire in enumerate(reversed(wires))}
        flag = places.pop(state.flag, 0)  # its bits may be traced, and so cannot index
        index = sum(state.bit(wire) * place for wire, place in places.items())
        factors = picked(entries, index)
        if flag:
            change = state.lifted(picked(entries, index + flag) - factors)
            factors = state.lifted(factors) + change * state.lifted(state.bit(state.flag))
        state.multiply(factors, controls)

    return call
