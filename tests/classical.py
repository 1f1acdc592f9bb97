"""A simulator for oracles that are too wide for a state vector.

It follows many basis states at once. Each wire holds its own two amplitudes for each of them, so
it works as long as the gates never entangle: every control must be plainly 0 or 1 when it is used.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pennylane as qml

from tests.reference import gates_of


class Strings:
    def __init__(self, wires, bits):
        """``bits`` has one row for each string and one column for each of ``wires``."""
        self.phase = np.ones(len(bits), complex)
        self.bits = {wire: np.array(column, bool) for wire, column in zip(wires, bits.T)}
        self.turning = {}  # wire: its two amplitudes in each string

    def read(self, wire):
        if wire in self.turning:
            zero, one = self.turning.pop(wire)
            assert abs(zero * one).max() < 1e-7, f"wire {wire} is in superposition"
            self.bits[wire] = abs(one) > 0.5
            self.phase *= np.where(self.bits[wire], one, zero)
        return self.bits.setdefault(wire, np.zeros(len(self.phase), bool))

    def apply(self, ops):
        gates = list(gates_of(ops))
        described = {id(op): op for op in gates}  # circuits share their fixed gates
        described = {key: _Gate.of(op) for key, op in described.items()}
        for run in _runs(described[id(op)] for op in gates):
            wire = run[0].target
            if wire not in self.turning and all(gate.entries == _FLIP for gate in run):
                for gate in run:
                    self.bits[wire] = self.read(wire) ^ gate.active(self.read)
            else:
                self._turn(wire, *self._matrices(run))
        return self

    def _matrices(self, run):
        """The products of gates on one wire, and which of them each string gets."""
        controls = list(dict.fromkeys(wire for gate in run for wire, _ in gate.controls))
        if 1 << len(controls) > len(self.phase):
            return _products(run, self.read, len(self.phase)), np.arange(len(self.phase))
        index = np.zeros(len(self.phase), np.uint16)
        for wire in reversed(controls):
            index += index + self.read(wire)
        renumbered = (
            _Gate(0, tuple((controls.index(w), on) for w, on in gate.controls), gate.entries)
            for gate in run
        )
        return _every_product(tuple(renumbered), len(controls)), index

    def _turn(self, wire, matrices, index):
        """``matrices`` has the axes (row, column, which one)."""
        if wire not in self.turning and abs(matrices[0] * matrices[1]).max() < 1e-14:
            index = index + matrices.shape[2] * self.read(wire).astype(np.intp)
            ones = abs(matrices[1]) > 0.5
            self.bits[wire] = ones.take(index)
            self.phase *= np.where(ones, matrices[1], matrices[0]).take(index)
            return
        zero, one = self.turning.get(wire) or (~self.read(wire), self.read(wire))
        self.turning[wire] = [
            row[0].take(index) * zero + row[1].take(index) * one for row in matrices
        ]

    def set_wires(self):
        """The wires that are 1 in any string."""
        return {wire for wire in [*self.turning, *self.bits] if self.read(wire).any()}


_FLIP = (0, 1, 1, 0)
_MOST_CONTROLS = 12  # of a run


class _Gate(NamedTuple):
    target: object
    controls: tuple  # pairs of a wire and its value
    entries: tuple  # of the target's matrix

    @classmethod
    def of(cls, op):
        controls = ()
        if isinstance(op, qml.ops.Controlled):
            controls, op = tuple(zip(op.control_wires, map(bool, op.control_values))), op.base
        (target,) = op.wires
        return cls(target, controls, tuple(op.matrix().ravel().tolist()))

    def active(self, read):
        active = np.True_
        for wire, on in self.controls:
            active = active & (read(wire) if on else ~read(wire))
        return active


def _runs(gates):
    """Gates in a row with one target. At once they run far faster."""
    run, controls = [], set()
    for gate in gates:
        own = {wire for wire, _ in gate.controls}
        if run and (gate.target != run[0].target or len(controls | own) > _MOST_CONTROLS):
            yield run
            run, controls = [], set()
        run.append(gate)
        controls |= own
    if run:
        yield run


def _products(run, read, count):
    matrices = np.repeat(np.eye(2, dtype=complex)[:, :, None], count, axis=2)
    for gate in run:
        turned = (np.array(gate.entries).reshape(2, 2) @ matrices.reshape(2, -1)).reshape(2, 2, -1)
        matrices = np.where(gate.active(read), turned, matrices) if gate.controls else turned
    return matrices


@lru_cache(maxsize=256)
def _every_product(run, controls):
    patterns = np.arange(1 << controls)
    return _products(run, lambda wire: patterns >> wire & 1 == 1, len(patterns))


def amplitudes(ops, wires, start=0, ending_at_zero=False, outcome=None):
    """The nonzero amplitudes after ``ops``, by basis state, for circuits that have few of them.

    ``start`` is a basis state, or amplitudes by basis state. With ``ending_at_zero``, each wire is
    projected on 0 after its last gate. ``outcome(chance of 1)`` decides a mid-circuit measurement.
    """
    gates = list(gates_of(ops))
    masks = {wire: 1 << at for at, wire in enumerate(reversed(wires))}
    last_use = {wire: at for at, op in enumerate(gates) for wire in op.wires}
    start = start if isinstance(start, dict) else {start: 1}
    states = np.array(list(start), np.int64 if len(wires) < 63 else object)
    values, matrices, outcomes = np.array(list(start.values()), complex), {}, {}
    for at, op in enumerate(gates):
        mask = masks[op.wires[-1]]
        if isinstance(op, qml.ops.Conditional):
            if not op.meas_val.concretize(outcomes):
                continue
            op = op.base
        if isinstance(op, qml.ops.MidMeasure):
            ones = states & mask != 0
            outcomes[op] = outcome(np.linalg.norm(values[ones]) ** 2)
            kept = ones == outcomes[op]
            states, values = states[kept], values[kept] / np.linalg.norm(values[kept])
        elif op.name == "CNOT":
            states = np.where(states & masks[op.wires[0]] != 0, states ^ mask, states)
        else:
            if (kind := (op.name, *map(float, op.data))) not in matrices:
                matrices[kind] = op.matrix().reshape(2, 2)
            states, values = _turned(states, values, mask, matrices[kind])
        for wire in op.wires if ending_at_zero else ():
            if last_use[wire] == at:
                kept = states & masks[wire] == 0
                states, values = states[kept], values[kept]
    return dict(zip(states.tolist(), values))


def _turned(states, values, mask, matrix):
    bits = (states & mask != 0).astype(int)
    if matrix[0, 1] == matrix[1, 0] == 0:
        return states, values * matrix[bits, bits]
    rest, pair = np.unique(states & ~mask, return_inverse=True)
    both = np.zeros((2, len(rest)), complex)
    both[bits, pair] = values
    states, values = np.concatenate([rest, rest | mask]), (matrix @ both).ravel()
    kept = abs(values) > 1e-14 * abs(values).max(initial=0)
    return states[kept], values[kept]
