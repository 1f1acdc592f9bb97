"""What PennyLane's metric tensors need of the templates on its own devices."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator

from pl_tsp._support import memory
from pl_tsp._synthesis.circuit import flatten
from pl_tsp._templates.base import GateTemplate, Template, off_the_record
from pl_tsp._templates.emit import emit
from pl_tsp._templates.hamiltonian import phi_terms

_AMPLITUDE = 16  # bytes


class CostGenerator(Operator):
    """The diagonal G for which a cost oracle is exp(i * scale * G).

    On tours it is phi where the flag is 1. Elsewhere it is what the oracle's gates make it.
    """

    num_params = 0
    is_verified_hermitian = True
    arithmetic_depth = 1  # that of a sum of Pauli terms

    def __init__(self, oracle: GateTemplate) -> None:
        self._hyperparameters = {"oracle": oracle}
        super().__init__(wires=oracle.wires)
        # Lightning admits observables by name, and measures this kind by its Pauli terms.
        self._name = "Sum"

    @classmethod
    def of(cls, oracle: GateTemplate) -> Self:
        with off_the_record():
            return cls(oracle._with([1.0]))

    def _flatten(self) -> tuple[Any, Any]:
        return (), (self.hyperparameters["oracle"],)

    @classmethod
    def _unflatten(cls, data: Any, metadata: Any) -> Self:
        return cls(*metadata)

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> Self:
        return self.of(self.hyperparameters["oracle"].map_wires(wire_map))

    def diagonalizing_gates(self) -> list[Operator]:
        return []

    def eigvals(self) -> np.ndarray:
        return self._diagonal

    def matrix(self, wire_order: Any = None) -> np.ndarray:
        self._require(8 * _AMPLITUDE << 2 * len(self.wires), "qml.adjoint_metric_tensor needs none")
        return qml.math.expand_matrix(np.diag(self._diagonal + 0j), self.wires, wire_order)

    def _require(self, needed: int, advice: str) -> None:
        memory.require(needed, f"tables of a generator on {len(self.wires)} wires", advice)

    @cached_property
    def _diagonal(self) -> np.ndarray:
        self._require(4 * _AMPLITUDE << len(self.wires), "a QNode on tsp.subspace needs none")
        oracle = self.hyperparameters["oracle"]
        circuit = oracle._circuit()
        # At this scale no phase wraps around.
        scale = 1 / (1 + sum(abs(gate.angle) for gate in flatten(circuit) if gate.scaled))
        with off_the_record():
            gates = [*map(qml.H, self.wires), *emit(circuit, oracle.wires, scale)]
            tape = qml.tape.QuantumScript(gates, [qml.state()])
            (state,) = qml.execute([tape], qml.device("lightning.qubit", self.wires))
        return np.angle(state) / scale

    @property
    def pauli_rep(self) -> qml.pauli.PauliSentence:
        """Right on tours only, and short: a Hadamard gradient runs a circuit for each term."""
        oracle = self.hyperparameters["oracle"]
        flag, half = oracle.wires[-1], -0.5 if oracle._inverse else 0.5
        sentence = qml.pauli.PauliSentence()
        for slots, weight in phi_terms(oracle.enc).items():
            word = {oracle.wires[slot]: "Z" for slot in slots}
            sentence[qml.pauli.PauliWord(word)] = half * weight
            sentence[qml.pauli.PauliWord(word | {flag: "Z"})] = -half * weight
        return sentence


def holds_template(op: Operator) -> bool:
    parts = qml.pytrees.flatten(op, is_leaf=lambda part: isinstance(part, Template))[0]
    return any(isinstance(part, Template) for part in parts)


_by_matrix = apply_operation.dispatch(Operator)


# qml.adjoint_metric_tensor and quantum_fisher hand default.qubit's kernel all that is not
# trainable, without decomposing it first.
@apply_operation.register(Template)
@apply_operation.register(qml.ops.SymbolicOp)
@apply_operation.register(qml.AmplitudeAmplification)
@apply_operation.register(qml.Reflection)
def _apply(op: Operator, state: Any, *args: Any, **options: Any) -> Any:
    if op.has_matrix or not holds_template(op):
        return _by_matrix(op, state, *args, **options)
    with off_the_record():
        for part in op.decomposition():
            state = apply_operation(part, state, *args, **options)
    return state


@apply_operation.register
def _apply_generator(
    op: CostGenerator, state: Any, is_state_batched: bool = False, **_: Any
) -> Any:
    axes = qml.math.ndim(state) - is_state_batched
    diagonal = op.eigvals().reshape((2,) * len(op.wires)).transpose(np.argsort(op.wires))
    factors = diagonal.reshape([2 if axis in op.wires else 1 for axis in range(axes)])
    return state * qml.math.convert_like(factors, state)
