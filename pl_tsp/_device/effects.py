"""The kernel call for each template that only depends on a route's class."""

from collections.abc import Callable, Hashable, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._device.basis import Basis, Needs
from pl_tsp._device.unwrap import UnsupportedError
from pl_tsp._kernels.rotations import filter_column
from pl_tsp._kernels.state import Controls, State
from pl_tsp._templates.base import Template
from pl_tsp._templates.filters import CostBlockEncoding, CostFilter, FilterSearch
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.oracles import CostPhaseOracle, ThresholdOracle
from pl_tsp._templates.register import GroverMixer

Call = Callable[[State, Basis], None]


class Effect(NamedTuple):
    call: Call
    signal: bool = False  # whether it changes the signal qubit


@singledispatch
def of(op: Template, controls: Controls, inverse: bool, needs: Needs) -> Effect:
    """The effect of ``op``. It adds to ``needs``."""
    raise UnsupportedError(op, "has no kernel")


@of.register
def _cost_phase(op: CostPhaseOracle, controls: Controls, inverse: bool, needs: Needs) -> Effect:
    needs.phases = True
    needs.other_costs |= len(op.data) > 1
    scale = -op.data[0] if inverse else op.data[0]

    def call(state: State, basis: Basis) -> None:
        phi = basis.phi(*map(state.lifted, op.data[1:]))
        factors = state.xp.exp(1j * state.lifted(scale) * state.lifted(phi))
        state.multiply(state.columns(factors), (*controls, (state.flag, True)))

    return Effect(call)


@of.register
def _mixer(op: GroverMixer, controls: Controls, inverse: bool, needs: Needs) -> Effect:
    return Effect(lambda state, _: state.mix(-op.data[0] if inverse else op.data[0], controls))


@of.register
def _threshold(op: ThresholdOracle, controls: Controls, inverse: bool, needs: Needs) -> Effect:
    threshold, phase = op.hyperparameters["threshold"], op.hyperparameters["phase"]
    needs.thresholds.add(threshold)

    def call(state: State, basis: Basis) -> None:
        factors = np.where(
            basis.below(threshold), np.exp(-1j * phase if inverse else 1j * phase), 1
        )
        state.multiply(state.columns(factors), controls)

    return Effect(call)


@of.register
def _search(op: GroverSearch, controls: Controls, inverse: bool, needs: Needs) -> Effect:
    threshold, rounds = op.hyperparameters["threshold"], op.hyperparameters["iterations"]
    needs.thresholds.add(threshold)
    rounds = -rounds if inverse else rounds
    return Effect(lambda state, basis: state.search(basis.below(threshold), rounds, controls))


@of.register
def _block(op: CostBlockEncoding, controls: Controls, inverse: bool, needs: Needs) -> Effect:
    needs.phases = True

    def call(state: State, basis: Basis) -> None:
        xp, valid = state.xp, basis.classes.valid
        angle = state.lifted(op.data[0]) * state.lifted(basis.phi())
        keep = xp.where(valid, xp.cos(angle), 0.0)
        flip = xp.where(valid, (-1j if inverse else 1j) * xp.sin(angle), 1.0)
        state.turn_signal(op.wires[-1], ((keep, flip), (flip, keep)), controls)

    return Effect(call, signal=True)


@of.register
def _filter(
    op: CostFilter | FilterSearch, controls: Controls, inverse: bool, needs: Needs
) -> Effect:
    needs.phases = True
    rounds = [op.hyperparameters.get(name, 0) for name in ("validity_rounds", "iterations")]

    def call(state: State, basis: Basis) -> None:
        xp, valid = state.xp, basis.classes.valid
        keep, passed = filter_column(xp, state.lifted(op.data[0]), basis.phi())
        column = xp.where(valid, keep, 1.0), xp.where(valid, passed, 0.0)
        state.filter_search(op.wires[-1], column, rounds[0], rounds[1], inverse, controls)

    return Effect(call, signal=True)


def diagonal(entries: Any, wires: Sequence[Hashable], controls: Controls) -> Call:
    """A diagonal gate, which can read a flag that is not stored."""

    def call(state: State, _: Basis) -> None:
        index = sum(state.bit(wire) * (1 << at) for at, wire in enumerate(reversed(wires)))
        state.multiply(entries[index], controls)

    return call


def global_phase(angle: Any, controls: Controls) -> Call:
    return lambda state, _: state.multiply(state.xp.exp(1j * state.lifted(angle)), controls)
