"""A simulator for oracles that are too wide for a state vector.

It follows many basis states at once. Each wire holds its own two amplitudes for each of them, so
it works as long as the gates never entangle: every control must be plainly 0 or 1 when it is used.
"""

from functools import cache

import numpy as np
import pennylane as qml

from tests.reference import gates_of


class Strings:
    def __init__(self, wires, bits):
        """``bits`` has one row for each string and one column for each of ``wires``."""
        self.phase = np.ones(len(bits), complex)
        self.bits = {wire: np.array(column, bool) for wire, column in zip(wires, bits.T)}
        self.turning = {}  # wire: amplitudes of shape (2, strings)

    def read(self, wire):
        if wire in self.turning:
            zero, one = self.turning.pop(wire)
            assert abs(zero * one).max() < 1e-7, f"wire {wire} is in superposition"
            self.bits[wire] = abs(one) > 0.5
            self.phase *= np.where(self.bits[wire], one, zero)
        return self.bits.setdefault(wire, np.zeros(len(self.phase), bool))

    def apply(self, ops):
        gates, at = list(gates_of(ops)), 0
        while at < len(gates):
            if run := _toffoli_at(gates, at):
                self._at_once(run)
                at += len(run)
                continue
            op, at = gates[at], at + 1
            active = np.True_
            if isinstance(op, qml.ops.Controlled):
                for wire, value in zip(op.control_wires, op.control_values):
                    active = active & (self.read(wire) == bool(value))
                op = op.base
            self._single(op.wires[0], op.matrix(), active)
        return self

    def _at_once(self, run):
        """Gates whose product takes basis states to basis states, and changes one wire at most."""
        wires = list(dict.fromkeys(wire for op in run for wire in op.wires))
        flips, phases = _action(tuple((op.name, *map(wires.index, op.wires)) for op in run))
        index = np.zeros(len(self.phase), np.uint8)
        for wire in wires:
            index += index + self.read(wire)
        self.bits[wires[0]] = self.bits[wires[0]] ^ flips.take(index)
        self.phase *= phases.take(index)

    def _single(self, wire, matrix, active):
        if wire not in self.turning:
            bit = self.read(wire)
            if matrix[0, 1] == matrix[1, 0] == 0:
                self.phase[active & bit] *= matrix[1, 1]
                if matrix[0, 0] != 1:
                    self.phase[active & ~bit] *= matrix[0, 0]
                return
            if matrix[0, 1] == matrix[1, 0] == 1:
                self.bits[wire] = bit ^ active
                return
            self.turning[wire] = np.array([~bit, bit], complex)
        old = self.turning[wire]
        if matrix[0, 1] == matrix[1, 0] == 1:
            self.turning[wire] = np.where(active, old[::-1], old)
        elif matrix[0, 1] == matrix[1, 0] == 0 and active is np.True_:
            old *= np.diag(matrix)[:, None]
        else:
            self.turning[wire] = np.where(active, matrix @ old, old)

    def set_wires(self):
        """The wires that are 1 in any string."""
        return {wire for wire in [*self.turning, *self.bits] if self.read(wire).any()}


_BETWEEN = {
    "T": qml.T,
    "Adjoint(T)": qml.adjoint(qml.T),
    "CNOT": qml.CNOT,
    "Hadamard": qml.Hadamard,
}


def _toffoli_at(gates, at):
    """T gates and CNOTs between two Hadamards, all with one target. At once they run far faster."""
    if gates[at].name == "Hadamard":
        for end, op in enumerate(gates[at + 1 : at + 10], at + 1):
            if op.name not in _BETWEEN or op.wires[-1] != gates[at].wires[0]:
                break
            if op.name == "Hadamard":
                return gates[at : end + 1] if end > at + 2 else None
    return None


@cache
def _action(run):
    tape = qml.tape.QuantumScript([_BETWEEN[name](wires) for name, *wires in run])
    matrix = qml.matrix(tape, wire_order=sorted(tape.wires))
    rows, columns = abs(matrix).argmax(axis=0), np.arange(len(matrix))
    assert np.allclose(abs(matrix[rows, columns]), 1), "the gates leave a superposition"
    return rows != columns, matrix[rows, columns]


def amplitudes(ops, wires, start=0, ending_at_zero=False):
    """The nonzero amplitudes after ``ops``, by basis state, for circuits that have few of them.

    With ``ending_at_zero``, each wire is projected on 0 after its last gate.
    """
    gates = list(gates_of(ops))
    masks = {wire: 1 << at for at, wire in enumerate(reversed(wires))}
    last_use = {wire: at for at, op in enumerate(gates) for wire in op.wires}
    states = np.array([start], np.int64 if len(wires) < 63 else object)
    values, matrices = np.ones(1, complex), {}
    for at, op in enumerate(gates):
        mask = masks[op.wires[-1]]
        if op.name == "CNOT":
            states = np.where(states & masks[op.wires[0]] != 0, states ^ mask, states)
        else:
            if id(op) not in matrices:
                matrices[id(op)] = op.matrix().reshape(2, 2)
            states, values = _turned(states, values, mask, matrices[id(op)])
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
