"""The generator of a cost oracle, which PennyLane's metric tensors and spectra ask for."""

from functools import cached_property
from typing import NoReturn, Self

import numpy as np
import pennylane as qml

from pl_tsp._support import memory
from pl_tsp._synthesis.circuit import flatten
from pl_tsp._templates.base import GateTemplate, off_the_record
from pl_tsp._templates.emit import emit
from pl_tsp._templates.hamiltonian import Diagonal, phi_terms


class CostGenerator(Diagonal):
    """The diagonal G for which a cost oracle is exp(i * scale * G).

    On tours it is phi where the flag is 1. Its terms are right there only, which keeps them few: a
    Hadamard gradient runs a circuit for each. Its eigenvalues are those of the oracle's gates.
    """

    _oracle: GateTemplate | None = None  # a copy that PennyLane builds from the terms has none

    @classmethod
    def of(cls, oracle: GateTemplate) -> Self:
        half, flag = -0.5 if oracle.inverted else 0.5, oracle.wires[-1]
        with off_the_record():
            terms = [0.0 * qml.prod(*map(qml.I, oracle.wires))]  # it fixes the order of the wires
            for slots, weight in phi_terms(oracle.enc).items():
                word = [qml.Z(oracle.wires[slot]) for slot in slots]
                terms.append(half * weight * qml.prod(*word or [qml.I(flag)]))
                terms.append(-half * weight * qml.prod(*word, qml.Z(flag)))
            generator = cls(*terms)
            generator._oracle = oracle.replaced([1.0])
        return generator

    def terms(self) -> NoReturn:
        """A metric tensor would split an oracle whose generator has several, and lose its block."""
        raise qml.operation.TermsUndefinedError

    @cached_property
    def _diagonal(self) -> np.ndarray:
        if self._oracle is None:
            return super()._diagonal
        wires, circuit = self._oracle.wires, self._oracle.circuit()
        subject = f"tables of a generator on {len(wires)} wires"
        memory.require(
            4 * memory.AMPLITUDE_BYTES << len(wires), subject, "a QNode on tsp.subspace needs none"
        )
        # At this scale no phase wraps around.
        scale = 1 / (1 + sum(abs(gate.angle) for gate in flatten(circuit) if gate.scaled))
        with off_the_record():
            gates = [*map(qml.H, wires), *emit(circuit, wires, scale)]
            tape = qml.tape.QuantumScript(gates, [qml.state()])
            (state,) = qml.execute([tape], qml.device("lightning.qubit", wires))
        return np.angle(state) / scale
