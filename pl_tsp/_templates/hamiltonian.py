"""The normalised cost as an observable, and as the generator of a cost oracle."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import memory
from pl_tsp._synthesis import tables
from pl_tsp._synthesis.circuit import bits_of, flatten
from pl_tsp._templates.base import GateTemplate, off_the_record
from pl_tsp._templates.emit import emit
from pl_tsp._templates.parameters import checked_angle

_TERM_BYTES = 16_000  # for each product of Z, with and without the flag, as PennyLane's operators


def cost_hamiltonian(enc: Encoding, invalid: Any = 1.0) -> qml.Hamiltonian:
    """An observable that is phi(x) where the flag is 1, and ``invalid`` where it is 0.

    Measure it after :class:`ValidityOracle`. It is a sum of O(n^3) products of Pauli Z, which one
    measurement setting covers. Its ground state is no tour: it trusts the flag, and a string that
    repeats a label can have a lower phi than any tour. So do not minimise it over all states.

    Args:
        enc: The encoding.
        invalid: The value on routes that are no tour. 1 is that of the upper bound.

    Returns:
        The observable, for ``qml.expval``.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, superposition="permutations", bounds=(0, 10))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.expval(pl_tsp.cost_hamiltonian(enc))
    >>> float(circuit().round(3))  # the tours cost 3 and 11
    0.7
    """
    flag, invalid = scheme_of(enc).layout.flag, checked_angle("invalid", invalid)
    terms = phi_terms(enc)
    mean = terms.pop(())
    # The projector on flag = 1 is (1 - Z) / 2.
    weights = {(): (invalid + mean) / 2, (flag,): (invalid - mean) / 2}
    for slots, weight in terms.items():
        weights |= {slots: weight / 2, (*slots, flag): -weight / 2}
    with qml.QueuingManager.stop_recording():
        words = [qml.pauli.PauliWord({enc.wires[s]: "Z" for s in slots}) for slots in weights]
        ops = [word.operation(wire_order=[enc.flag_wire]) for word in words]
        hamiltonian = CostHamiltonian(list(weights.values()), ops)
    # Working the groups out would compare every pair of terms.
    hamiltonian.grouping_indices = (tuple(range(len(ops))),)
    return hamiltonian


def phi_terms(enc: Encoding, term_bytes: int = _TERM_BYTES) -> dict[tuple[int, ...], float]:
    """The normalised cost of tours, as a weight for each product of Z on route slots.

    It refuses more terms than fit in memory, if the caller needs ``term_bytes`` for each.
    """
    layout = scheme_of(enc).layout
    subject = f"the terms of a cost observable of {len(enc.problem.cities)} cities"
    terms: dict[tuple[int, ...], float] = defaultdict(float, {(): 0.0})
    for t, table in enumerate(tables.transition_tables(scheme_of(enc).edge_phases(), layout.steps)):
        pair, weights = layout.pair(t), tables.walsh(table)
        masks = np.flatnonzero(abs(weights) > 1e-15).tolist()
        memory.require(term_bytes * len(masks) * layout.steps, subject, "mean_cost needs none")
        for mask in masks:
            slots = tuple(slot for slot, bit in zip(pair, bits_of(mask, len(pair))) if bit)
            terms[slots] += float(weights[mask])
    return dict(terms)


def warn_of_unset_flag(
    outcome: str = "cost_hamiltonian takes each route for invalid", substitute: str = "mean_cost"
) -> None:
    advice = f"put one before it, or use {substitute}, which needs none"
    warnings.warn(f"{outcome}, as no ValidityOracle has set the flag: {advice}", stacklevel=1)


def _unqueuing(method: Callable[..., Any]) -> Callable[..., Any]:
    def operate(self: "CostHamiltonian", *others: Any, **options: Any) -> Any:
        result = method(self, *others, **options)
        if result is NotImplemented or result is self:
            return result
        stock = type(result) is qml.Hamiltonian
        for used in (self, *others, *[result] * stock):
            if isinstance(used, Operator):
                qml.QueuingManager.remove(used)
        return CostHamiltonian(*result.terms()) if stock else result

    return operate


class CostHamiltonian(qml.Hamiltonian):
    """A Hamiltonian whose arithmetic takes its operands out of the circuit being recorded.

    PennyLane's own leaves them there, where devices run them as gates.
    """

    __add__ = _unqueuing(qml.Hamiltonian.__add__)
    __radd__ = _unqueuing(qml.Hamiltonian.__radd__)
    __mul__ = __rmul__ = _unqueuing(qml.Hamiltonian.__mul__)
    __matmul__ = _unqueuing(qml.Hamiltonian.__matmul__)
    simplify = _unqueuing(qml.Hamiltonian.simplify)
    map_wires = _unqueuing(qml.Hamiltonian.map_wires)


CostHamiltonian._primitive = qml.Hamiltonian._primitive  # program capture takes the stock one


class Diagonal(qml.ops.Sum):
    """A sum of products of Pauli Z with fixed weights, which is measured without a matrix."""

    name = "Sum"  # devices admit observables by name
    has_diagonalizing_gates = True

    def diagonalizing_gates(self) -> list[Operator]:
        return []

    def eigvals(self) -> np.ndarray:
        return self._diagonal

    def matrix(self, wire_order: Any = None) -> np.ndarray:
        subject = f"matrices of an observable on {len(self.wires)} wires"
        needed = 8 * memory.AMPLITUDE_BYTES << 2 * len(self.wires)
        memory.require(needed, subject, "qml.adjoint_metric_tensor needs none")
        return qml.math.expand_matrix(np.diag(self._diagonal + 0j), self.wires, wire_order)

    @cached_property
    def _diagonal(self) -> np.ndarray:
        places = {wire: 1 << at for at, wire in enumerate(reversed(self.wires))}
        weights = np.zeros(1 << len(places))
        for word, weight in self.pauli_rep.items():
            weights[sum(places[wire] for wire in word)] += np.real(weight)
        return tables.walsh(weights) * len(weights)


@apply_operation.register
def _multiply(op: Diagonal, state: Any, is_state_batched: bool = False, **_: Any) -> Any:
    axes = qml.math.ndim(state) - is_state_batched
    diagonal = op.eigvals().reshape((2,) * len(op.wires)).transpose(np.argsort(op.wires))
    factors = diagonal.reshape([2 if axis in op.wires else 1 for axis in range(axes)])
    return state * qml.math.convert_like(factors, state)


class CostGenerator(Diagonal):
    """The diagonal G for which a cost oracle is exp(i * scale * G), for metrics and spectra.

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
        needed = 4 * memory.AMPLITUDE_BYTES << len(wires)
        memory.require(needed, subject, "a QNode on tsp.subspace needs none")
        # At this scale no phase wraps around.
        scale = 1 / (1 + sum(abs(gate.angle) for gate in flatten(circuit) if gate.scaled))
        with off_the_record():
            gates = [*map(qml.H, wires), *emit(circuit, wires, scale)]
            tape = qml.tape.QuantumScript(gates, [qml.state()])
            (state,) = qml.execute([tape], qml.device("lightning.qubit", wires))
        return np.angle(state) / scale
