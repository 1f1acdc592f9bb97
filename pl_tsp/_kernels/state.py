"""The simulated state, and what gates and templates do to it."""

import copy
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pl_tsp._kernels import rotations
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.moves.evolution import Stage, evolved, gate_by_gate
from pl_tsp._support.arrays import NOTHING, Controls, times, unfolded

WORKING_COPIES = 6  # of the state, at the peak of a kernel
_FUSED = 4  # neighbouring one-qubit gates are applied as one matrix of this many qubits


@dataclass(eq=False)
class State:
    """A state as amplitudes of shape (2^qubits, columns), where a column is a class of routes.

    ``classes`` is the device's basis, which says what the columns are. An amplitude stands for the
    superposition's part in its class, normalised.

    Where a column is one route string, the route wires are qubits like the others.
    The flag takes no memory while it is a function of the route: it is 1 on valid routes
    that meet the controls ``flagged``, and 0 everywhere if those are ``None``.

    Arrays are replaced and never written to, so ``xp`` can be any framework's. With ``compiled``,
    phases and mixers wait until the amplitudes are read, and then run together in compiled loops.
    """

    xp: Any
    classes: Any
    starts: Sequence[Any]  # one for each greed
    qubits: tuple[Hashable, ...]
    route: tuple[Hashable, ...]
    flag: Hashable
    compiled: bool

    def __post_init__(self) -> None:
        self.flagged: Controls | None = None
        self.survival: Any = 1.0  # the probability of what was postselected
        self.tables: dict[Hashable, Any] = {}
        self._waiting: list[Stage] = []
        zeros = np.zeros((1 << len(self.qubits), self.classes.size), complex)
        zeros[0, self.classes.zero] = 1
        self._amplitudes, self.starts = self.lifted(zeros), [*map(self.lifted, self.starts)]

    @property
    def amplitudes(self) -> Any:
        if self._waiting:
            self.amplitudes = evolved(self._amplitudes, self._waiting)
        return self._amplitudes

    @amplitudes.setter
    def amplitudes(self, amplitudes: Any) -> None:
        self._amplitudes, self._waiting = amplitudes, []

    def lifted(self, values: Any) -> Any:
        return lifted(self.xp, values)

    def table(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Make a table of values by class once for each ``key``, as several layers often use it."""
        if key not in self.tables:
            self.tables[key] = make()
        return self.tables[key]

    def copy(self) -> "State":
        self.amplitudes = self.amplitudes  # so that what is waiting runs only once
        return copy.copy(self)

    @property
    def axes(self) -> tuple[Hashable, ...]:
        """The wires that index the flattened amplitudes, most significant first."""
        return self.qubits + self.route[: self.classes.held]

    def spread_out(self) -> "State":
        """A copy with a column for each route string, for a measurement."""
        state = self.copy()
        if not self.classes.held:
            state.classes = self.classes.strings()
            state.amplitudes = state.classes.spread(self.xp, self.amplitudes)
        return state

    def store(self, wire: Hashable) -> None:
        """Make the flag, or a wire that is 0, an ordinary qubit."""
        if wire not in self.axes:
            on = self.bit(wire)
            halves = [self.amplitudes * self.lifted(where) for where in (on == 0, on)]
            self.amplitudes = self.xp.concatenate(halves)
            self.qubits = (wire, *self.qubits)

    def bit(self, wire: Hashable) -> Any:
        """A mask of where ``wire`` is 1, in a shape that broadcasts to the amplitudes."""
        if wire in self.qubits:
            return _bit_of(self.qubits.index(wire), len(self.qubits))[:, None]
        if wire in self.route:
            slot = self.route.index(wire)
            return _bit_of(slot, len(self.route)) if self.classes.held else self.classes.bit(slot)
        if wire == self.flag and self.flagged is not None:
            return times(self.classes.valid, self._meeting(self.flagged))
        return np.array(False)

    def _meeting(self, controls: Controls) -> Any:
        return reduce(times, (self.bit(w) == on for w, on in controls), np.array(True))

    def _commit(self, amplitudes: Any, controls: Controls) -> None:
        if controls:
            # XLA would take minutes to work out a run of fixed gates while it compiles.
            met = self._meeting(controls)
            amplitudes = unfolded(self.xp.where(met, amplitudes, self.amplitudes))
        self.amplitudes = amplitudes

    def gate(self, matrix: Any, wires: Sequence[Hashable], controls: Controls = ()) -> None:
        xp, positions = self.xp, [self.axes.index(wire) for wire in wires]
        order = sorted(positions)
        gaps = np.diff([-1, *order]) - 1
        shape = [size for gap in gaps.tolist() for size in (1 << gap, 2)] + [-1]
        targets = [2 * order.index(position) + 1 for position in positions]
        tensor, inputs = xp.reshape(matrix, (2, 2) * len(wires)), range(len(wires), 2 * len(wires))
        turned = xp.tensordot(tensor, xp.reshape(self.amplitudes, shape), (list(inputs), targets))
        rest = [axis for axis in range(len(shape)) if axis not in targets]
        turned = xp.transpose(turned, np.argsort(targets + rest).tolist())
        self._commit(xp.reshape(turned, self.amplitudes.shape), controls)

    def layer(self, gates: dict[Hashable, list[Any]]) -> None:
        """Apply each wire's one-qubit gates in order, fused, as gradients keep each state."""
        wires = [wire for wire in self.axes if wire in gates]
        matrices = {wire: reduce(self.xp.dot, reversed(gates[wire])) for wire in wires}
        for at in range(0, len(wires), _FUSED):
            group = wires[at : at + _FUSED]
            self.gate(reduce(self.xp.kron, (matrices[wire] for wire in group)), group)

    def multiply(self, factor: Any, controls: Controls) -> None:
        self._commit(self.amplitudes * self.lifted(factor), controls)

    def evolve(self, stage: Stage, controls: Controls) -> None:
        if not self.compiled:
            self._commit(gate_by_gate(self.xp, self.amplitudes, stage), controls)
        elif controls:
            self._commit(evolved(self.amplitudes, [stage]), controls)
        else:
            self._waiting.append(stage)

    def turn_flagged(self, angle: Any, values: Any, controls: Controls) -> None:
        """Apply exp(i * angle * values) where the flag is 1. Values are 0 on invalid routes."""
        if self.flagged is not None:
            self.evolve(Stage(self.lifted(1.0 * angle), values=values), controls + self.flagged)

    def project(self, outcome: Controls, controls: Controls) -> None:
        self.multiply(self._meeting(outcome), controls)

    def normalise(self) -> None:
        """Rescale after a projection. If it left nothing, all is NaN, as on ``default.qubit``."""
        left = self.xp.sum(rotations.squared(self.xp, self.amplitudes))
        self.survival = self.survival * left
        self.amplitudes = self.amplitudes * self.xp.where(left > NOTHING, left, np.nan) ** -0.5

    def prepare(self, start: Any, controls: Controls) -> None:
        """Prepare the superposition ``start`` from a route that is all zeros."""
        self._commit(self.amplitudes[:, self.classes.zero, None] * start, controls)

    def place(self, bits: Controls) -> None:
        """Give a route that is all zeros these bits."""
        self.prepare(self.lifted(1.0 * self._meeting(bits)), ())

    def mix(self, start: Any, beta: Any, controls: Controls) -> None:
        beta = self.lifted(beta)
        along = rotations.overlap(self.xp, start, self.amplitudes)
        self._commit(self.amplitudes + (self.xp.exp(-1j * beta) - 1) * along * start, controls)

    def search(self, start: Any, marked: Any, rounds: int, controls: Controls) -> None:
        self._commit(rotations.amplify(self.xp, self.amplitudes, start, marked, rounds), controls)

    def turn_signal(self, signal: Hashable, rows: Any, controls: Controls) -> None:
        """Apply [[a, b], [c, d]] to the signal, where each entry has one value for each class."""
        (a, b), (c, d) = ([self.lifted(entry) for entry in row] for row in rows)
        zero, one = self._split(signal)
        self._commit(self._join(a * zero + b * one, c * zero + d * one), controls)

    def filter_search(
        self,
        start: Any,
        signal: Hashable,
        column: tuple[Any, Any],
        validity_rounds: int,
        rounds: int,
        inverse: bool,
        controls: Controls,
    ) -> None:
        """Amplify validity, apply the filter with this first column, and amplify its success."""
        xp, valid, (keep, passed) = self.xp, self.classes.valid, column

        def amplify_success(rounds: int) -> None:
            if not rounds:
                return
            begun = rotations.amplify(xp, start, start, valid, validity_rounds)
            axis = xp.concatenate([keep * begun, passed * begun])
            both, half = xp.concatenate(self._split(signal), axis=-1), self.classes.size
            marked = np.arange(2 * half) >= half
            both = rotations.amplify(xp, both, axis, marked, rounds)
            self._commit(self._join(both[..., :half], both[..., half:]), controls)

        if inverse:
            amplify_success(-rounds)
            self.turn_signal(signal, ((xp.conj(keep), xp.conj(passed)), (-passed, keep)), controls)
            self.search(start, valid, -validity_rounds, controls)
        else:
            self.search(start, valid, validity_rounds, controls)
            self.turn_signal(signal, ((keep, -xp.conj(passed)), (passed, xp.conj(keep))), controls)
            amplify_success(rounds)

    def _split(self, wire: Hashable) -> list[Any]:
        shape = (1 << self.qubits.index(wire), 2, -1, self.amplitudes.shape[-1])
        view = self.xp.reshape(self.amplitudes, shape)
        return [view[:, 0], view[:, 1]]

    def _join(self, zero: Any, one: Any) -> Any:
        return self.xp.reshape(self.xp.stack([zero, one], axis=1), self.amplitudes.shape)


def _bit_of(position: int, size: int) -> np.ndarray:
    return np.tile(np.repeat([False, True], 1 << size - 1 - position), 1 << position)
