"""``ising_model``, which hands a problem to stock QAOA or to an annealer."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pl_tsp._ising.codes import CODES, Code, Quadratic, Table
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._problem.route_arrays import one_string
from pl_tsp._support import checks, text
from pl_tsp._support.memory import TooLargeError
from pl_tsp._synthesis import logic, tables

_MOST_TERMS = {"QUBO": 10**7, "Hamiltonian": 300_000}  # each takes about a gigabyte


@dataclass(frozen=True)
class IsingModel:
    """A problem as an energy of bits, from :func:`ising_model`. A tour's energy is its cost.

    Attributes:
        problem: The problem.
        encoding: The name of the encoding.
        penalty: The energy of each broken constraint.
        wires: The wires 0, 1, 2, ..., one for each bit.
    """

    problem: Problem
    encoding: str
    penalty: float
    wires: tuple[int, ...] = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return IsingModel, (self.problem, self.encoding, self.penalty, self.wires)

    @cached_property
    def _code(self) -> Code:
        return CODES[self.encoding](Labelling(self.problem))

    @cached_property
    def hamiltonian(self) -> Any:
        """The energy as a PennyLane sum of Pauli Z words, with its constant."""
        _require_size(self.encoding, self._code, "Hamiltonian")
        import pennylane as qml  # the command writes a QUBO without loading PennyLane

        weights: dict[tuple[int, ...], float] = defaultdict(float)
        for wires, table in self._tables():
            for mask, weight in enumerate(tables.walsh(np.asarray(table)).tolist()):
                weights[tuple(logic.ones_of(mask, wires))] += weight
        noise = 1e-14 * max(map(abs, weights.values()))
        words = {
            qml.pauli.PauliWord(dict.fromkeys(wires, "Z")): weight
            for wires, weight in weights.items()
            if abs(weight) > noise or not wires
        }
        with qml.QueuingManager.stop_recording():
            return qml.pauli.PauliSentence(words).operation(self.wires)

    def qubo(self) -> tuple[dict[tuple[int, int], float], float]:
        """The energy as the arguments of dimod's ``BinaryQuadraticModel.from_qubo``.

        Returns:
            The weight of each pair of wires (i, j) with i <= j, and an offset.
        """
        if not isinstance(self._code, Quadratic):
            raise ValueError(
                f'the "{self.encoding}" encoding has terms of more than two bits, and so no QUBO: '
                'use "one-hot" or "edges"'
            )
        matrix, offset = self._code.matrix(self.penalty)
        pairs = sparse.triu(matrix + matrix.T, 1, "coo")
        weights = {(wire, wire): weight for wire, weight in enumerate(matrix.diagonal().tolist())}
        weights.update(zip(zip(pairs.row.tolist(), pairs.col.tolist()), pairs.data.tolist()))
        return weights, float(offset)

    def _tables(self) -> Iterable[Table]:
        if not isinstance(self._code, Quadratic):
            return self._code.tables(self.penalty)
        weights, offset = self.qubo()
        linear = [((i,), [0, w]) for (i, j), w in weights.items() if i == j]
        pairs = [((i, j), [0, 0, 0, w]) for (i, j), w in weights.items() if i != j]
        return [((), [offset]), *linear, *pairs]

    def encode(self, tour: Iterable[Hashable]) -> np.ndarray:
        """The bits that stand for a tour: the inverse of ``decode``.

        Args:
            tour: City names, from the start.

        Returns:
            An array of zeros and ones.
        """
        return self._code.strings(self._code.labelling.route(tour)[None])[0]

    def decode(self, bits: Iterable[int] | str | Mapping[int, int]) -> Tour | None:
        """The tour that one measurement stands for, or ``None`` if it is invalid.

        Args:
            bits: One bit for each wire: a sequence, a string, or a mapping such as dimod's sample.

        Returns:
            City names, or ``None``.
        """
        if isinstance(bits, Mapping):
            bits = [bits.get(wire, -1) for wire in self.wires]
        (route,) = self._code.routes(one_string(bits, len(self.wires)))
        return self._code.labelling.decoded(route)


def ising_model(
    problem: Problem, encoding: str = "one-hot", penalty: float | None = None
) -> IsingModel:
    """One of the four encodings that the paper's first table sets beside its own.

    Args:
        problem: The problem. A missing edge or a broken rule of order pays the penalty.
        encoding: ``"one-hot"``, a qubit for each city at each step; ``"edges"``, one for each edge
            that avoids the start; ``"binary"``, a label for each step; or ``"subspace"``, a number
            for each tour. ``"edges"`` cannot rule out several loops, so its ground state may be no
            tour. It warns of that, and refuses rules of order.
        penalty: The energy of each broken constraint, in units of cost. The default provably
            keeps the optimum the ground state. QAOA often does better with less.

    Returns:
        An :class:`IsingModel`.

    >>> model = pl_tsp.ising_model(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> model.decode("1001")
    (2, 0, 1, 2)
    >>> float(qml.matrix(model.hamiltonian, model.wires)[0b1001, 0b1001].real.round(9))
    3.0
    """
    checks.instance("problem", problem, Problem)
    code = CODES[checks.one_of("encoding", encoding, CODES)](Labelling(problem))
    _require_size(encoding, code, "QUBO" if isinstance(code, Quadratic) else "Hamiltonian")
    default = 1.01 * float(code.safe_penalty) or 1.0
    penalty = default if penalty is None else checks.positive("penalty", penalty)
    if encoding == "edges" and code.steps > 3:  # of shorter routes, every loop pays a penalty
        message = '"edges" cannot rule out several loops, so its ground state may be no tour'
        warnings.warn(message, stacklevel=2)
    return IsingModel(problem, encoding, penalty, tuple(range(code.qubits)))


def _require_size(encoding: str, code: Code, form: str) -> None:
    if code.terms > _MOST_TERMS[form]:
        raise TooLargeError(
            f'the {form} of the "{encoding}" encoding would have about '
            f"{text.magnitude(code.terms)} terms, and the limit is {_MOST_TERMS[form]:,}"
        )
