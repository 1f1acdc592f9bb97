"""A simulator for oracles that are too wide for a state vector.

It follows many basis states at once. Each wire holds its own two amplitudes for each of them, so
it works as long as the gates never entangle: every control must be plainly 0 or 1 when it is used.
"""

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
        for op in gates_of(ops):
            active = np.True_
            if isinstance(op, qml.ops.Controlled):
                for wire, value in zip(op.control_wires, op.control_values):
                    active = active & (self.read(wire) == bool(value))
                op = op.base
            self._single(op.wires[0], op.matrix(), active)
        return self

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
