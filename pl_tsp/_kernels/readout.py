"""Probabilities, samples and state vectors of a simulated state.

A wire that the state does not hold is a work wire or an idle one, and reads 0.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pl_tsp._kernels.rotations import squared
from pl_tsp._kernels.state import State
from pl_tsp._problem.route_arrays import as_bits


def probabilities(state: State, wires: Sequence[Hashable]) -> Any:
    xp, state = state.xp, _holding(state, wires)
    weights, axes = squared(xp, state.amplitudes), state.qubits
    route = tuple(wire for wire in state.route if wire in wires)
    if not route:
        weights = xp.sum(weights, axis=-1)
    elif state.classes.held:
        axes = state.axes
    else:
        weights = xp.dot(weights, state.classes.by_pattern(tuple(map(state.route.index, route))))
        axes += route
    dropped = tuple(at for at, wire in enumerate(axes) if wire not in wires)
    weights = xp.sum(xp.reshape(weights, (2,) * len(axes)), axis=dropped)
    return _arrange(xp, weights, [wire for wire in axes if wire in wires], wires)


def class_probabilities(state: State) -> Any:
    return state.xp.sum(squared(state.xp, state.amplitudes), axis=0)


def vector(state: State, wires: Sequence[Hashable]) -> Any:
    """The vector of a spread-out state on ``wires``, which hold all its qubits and the route."""
    state = _holding(state, wires if state.flagged is not None else ())
    return _arrange(state.xp, state.amplitudes, state.axes, wires)


def purification(state: State, wires: Sequence[Hashable]) -> tuple[Any, list[Hashable]]:
    """A vector with the right reduced state on ``wires``, and its wires. Columns get new ones."""
    xp, state = state.xp, _holding(state, wires)
    rows, columns = state.amplitudes.shape
    size = (columns - 1).bit_length()
    padded = xp.concatenate([state.amplitudes, np.zeros((rows, (1 << size) - columns))], axis=1)
    axes = [*state.axes, *(object() for _ in range(size - state.classes.held))]
    order = axes + [wire for wire in wires if wire not in axes]
    return _arrange(xp, padded, axes, order), order


class Samples:
    """Shots drawn from a state. If a route wire is measured, ``routes`` has each shot's labels."""

    def __init__(
        self, state: State, wires: Sequence[Hashable], shots: int, rng: np.random.Generator
    ) -> None:
        self._state = state = _holding(state, wires)
        self.shots = shots
        weights = np.cumsum(squared(np, np.asarray(state.amplitudes, complex)))
        drawn = np.searchsorted(weights, rng.random(shots) * weights[-1], side="right")
        self._rows, columns = np.divmod(drawn, state.amplitudes.shape[1])
        self.routes = np.zeros((shots, 0), np.int16)
        if not set(state.route).isdisjoint(wires):
            self.routes = state.classes.draw(columns, rng)

    def bits(self, wires: Sequence[Hashable]) -> np.ndarray:
        """The measured bits of these wires, with shape (shots, wires)."""
        state = self._state
        bits = {wire: self._rows >> shift & 1 for shift, wire in enumerate(reversed(state.qubits))}
        bits |= zip(state.route, as_bits(self.routes, state.classes.bits).T)
        samples = np.zeros((self.shots, len(wires)), np.int64)
        for at, wire in enumerate(wires):
            samples[:, at] = bits.get(wire, 0)
        return samples


def _holding(state: State, wires: Sequence[Hashable]) -> State:
    if state.flag in wires:
        state = state.copy()
        state.store(state.flag)
    return state


def _arrange(xp: Any, values: Any, axes: Sequence[Hashable], wires: Sequence[Hashable]) -> Any:
    """Flatten ``values`` in the order of ``wires``. Those that are no axis are 0."""
    order = [axes.index(wire) for wire in wires if wire in axes]
    values = xp.transpose(xp.reshape(values, (2,) * len(axes)), order)
    if xp is np:
        full = np.zeros((2,) * len(wires), values.dtype)
        full[tuple(slice(None) if wire in axes else 0 for wire in wires)] = values
        return full.reshape(-1)
    for at, wire in enumerate(wires):
        if wire not in axes:
            values = xp.reshape(values, (1 << at, 1, -1))
            values = xp.concatenate([values, 0 * values], axis=1)
    return xp.reshape(values, (-1,))
