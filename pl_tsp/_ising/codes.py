"""How each encoding writes a route in bits, and which energy it gives to a string of bits.

``strings`` turns (routes, T) labels into (routes, qubits) bits. ``routes`` is its inverse, and
gives no permutation for any other string. ``terms`` is about how many terms the energy has.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.route_arrays import as_bits, as_labels
from pl_tsp._synthesis.layout import label_bits

Table = tuple[tuple[int, ...], Any]  # some wires, and an energy for each of their values


class _Code:
    def __init__(self, labelling: Labelling) -> None:
        self.labelling, self.steps, self.validity = labelling, labelling.steps, labelling.validity
        self.costs = np.where(labelling.edges, labelling.costs, 0)
        self.missing = ~labelling.edges & ~np.eye(self.steps + 1, dtype=bool)
        # Any higher penalty keeps the optimum the ground state, as no tour costs more than this.
        self.safe_penalty = self.costs.max(axis=1).sum()

    def by_steps(self, penalty: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The energy by step and label, and by the labels of neighbouring and of any two steps."""
        costs = self.costs + penalty * self.missing
        single, ordered = np.zeros((2, self.steps, self.steps))
        single[0] += costs[-1, :-1]
        single[-1] += costs[:-1, -1]
        for label, first, last in self.validity.rules.ranges:
            single[~np.isin(range(self.steps), range(first, last + 1)), label] += penalty
        for earlier, later in self.validity.rules.pairs:
            ordered[later, earlier] = penalty
        return single, costs[:-1, :-1], ordered


class OneHot(_Code):
    """Wire t * T + label is 1 if step t has that label."""

    def __init__(self, labelling: Labelling) -> None:
        super().__init__(labelling)
        self.qubits = self.steps**2
        self.terms = self.qubits * (2 * self.steps + len(self.validity.rules.pairs) // 2)
        if self.validity.complete:
            # Clearing surplus ones never raises the energy. Then k empty steps pay 2k penalties,
            # and filling them adds at most 2k edges.
            self.safe_penalty = self.costs.max()

    def strings(self, routes: np.ndarray) -> np.ndarray:
        return np.eye(self.steps, dtype=int)[routes].reshape(len(routes), -1)

    def routes(self, strings: np.ndarray) -> np.ndarray:
        steps = strings.reshape(-1, self.steps, self.steps)
        return np.where(steps.sum(axis=2) == 1, steps.argmax(axis=2), self.steps)

    def matrix(self, penalty: float) -> tuple[Any, float]:
        """A sparse matrix Q and an offset, such that a string x has the energy xQx + offset."""
        single, neighbours, ordered = self.by_steps(penalty)
        same, ones = np.eye(self.steps), np.ones(self.steps)
        once, offset = _squares(np.vstack([np.kron(same, ones), np.kron(ones, same)]), 1)
        matrix = sparse.diags_array(single.ravel()) + penalty * once
        matrix += sparse.kron(np.eye(self.steps, k=1), neighbours, "csr")
        return matrix + sparse.kron(np.tri(self.steps, k=-1).T, ordered, "csr"), penalty * offset


class Edges(_Code):
    """A wire for each edge between two labels, row by row.

    The start leads to the label that no edge enters, and follows the one that no edge leaves.
    """

    def __init__(self, labelling: Labelling) -> None:
        super().__init__(labelling)
        if self.validity.rules:
            raise ValueError('"edges" cannot express rules of order: use another encoding')
        self.tails, self.heads = np.nonzero(~np.eye(self.steps, dtype=bool))
        self.qubits, self.terms = len(self.tails), len(self.tails) ** 2 // 2
        self.safe_penalty += self.costs.max()  # each surplus edge takes off an edge of the start

    def strings(self, routes: np.ndarray) -> np.ndarray:
        places = np.argsort(routes, axis=1)
        return 1 * (places[:, self.heads] == places[:, self.tails] + 1)

    def routes(self, strings: np.ndarray) -> np.ndarray:
        taken = np.zeros((len(strings), self.steps, self.steps), bool)
        taken[:, self.tails, self.heads] = strings
        path = [taken.any(axis=1).argmin(axis=1)]
        for _ in range(self.steps - 1):
            path.append(taken[np.arange(len(taken)), path[-1]].argmax(axis=1))
        routes = np.stack(path, axis=1)
        return np.where((self.strings(routes) == strings).all(axis=1, keepdims=True), routes, 0)

    def matrix(self, penalty: float) -> tuple[Any, float]:
        tails, heads, first, last = self.tails, self.heads, self.costs[-1, :-1], self.costs[:-1, -1]
        leave, enter = (sparse.eye_array(self.steps, format="csc")[:, to] for to in (tails, heads))
        shared = sparse.triu(leave.T @ leave + enter.T @ enter, 1)
        opposite = sparse.triu((leave.T @ enter) * (enter.T @ leave))
        total, offset = _squares(np.ones((1, self.qubits)), self.steps - 1)
        # A label without an edge from the start needs another edge in, and likewise out.
        needed = sparse.vstack([enter[self.missing[-1, :-1]], leave[self.missing[:-1, -1]]])
        inner, inner_offset = _squares(needed, 1)
        linear = (self.costs + penalty * self.missing)[tails, heads] - first[heads] - last[tails]
        matrix = sparse.diags_array(linear) + penalty * (shared + opposite + total + inner)
        return matrix, first.sum() + last.sum() + penalty * (offset + inner_offset)


def _squares(rows: Any, wanted: int) -> tuple[Any, float]:
    """The matrix and offset of the sum of (row . x - wanted)^2 over the rows, for bits x."""
    rows = sparse.csr_array(rows, dtype=float)
    linear = sparse.diags_array(2 * wanted * rows.sum(axis=0))
    return rows.T @ rows - linear, wanted**2 * rows.shape[0]


class Binary(_Code):
    """The route wires of an ``Encoding``. Two equal labels pay a penalty, as does an unused one."""

    def __init__(self, labelling: Labelling) -> None:
        super().__init__(labelling)
        self.bits = label_bits(self.steps)
        self.qubits, self.terms = self.steps * self.bits, math.comb(self.steps, 2) * 4**self.bits
        if self.validity.complete:  # mending a step saves a penalty, and changes two edges
            self.safe_penalty = 2 * self.costs.max()

    def strings(self, routes: np.ndarray) -> np.ndarray:
        return as_bits(routes, self.bits)

    def routes(self, strings: np.ndarray) -> np.ndarray:
        return as_labels(strings, self.bits)

    def tables(self, penalty: float) -> Iterator[Table]:
        single, neighbours, ordered = self.by_steps(penalty)
        wires = np.arange(self.qubits).reshape(self.steps, self.bits).tolist()
        unused = (0, (1 << self.bits) - self.steps)
        for own, table in zip(wires, single):
            yield tuple(own), np.pad(table, unused, constant_values=penalty)
        for s, t in itertools.combinations(range(self.steps), 2):
            table = ordered + penalty * np.eye(self.steps) + (t == s + 1) * neighbours
            yield (*wires[s], *wires[t]), np.pad(table, unused).ravel()


class Subspace(_Code):
    """A tour's number among all tours in lexicographic order. Unused numbers pay a penalty."""

    @property
    def terms(self) -> int:
        return math.factorial(self.steps)

    @cached_property
    def tours(self) -> np.ndarray:
        if not len(tours := self.validity.tours()):
            raise ValueError('the "subspace" encoding numbers the tours, but the problem has none')
        return tours.astype(int)

    @property
    def qubits(self) -> int:
        return label_bits(len(self.tours))

    def strings(self, routes: np.ndarray) -> np.ndarray:
        if not self.validity.among(routes).all():
            raise ValueError('"subspace" has no bits for a route that is not a valid tour')
        numbers = (self.tours == routes[:, None]).all(axis=2).argmax(axis=1)
        return as_bits(numbers[:, None], self.qubits)

    def routes(self, strings: np.ndarray) -> np.ndarray:
        numbers = as_labels(strings, self.qubits)
        return np.where(numbers < len(self.tours), self.tours[numbers[:, 0] % len(self.tours)], 0)

    def tables(self, penalty: float) -> Iterator[Table]:
        costs = self.labelling.costs_of(self.tours)
        unused = (0, (1 << self.qubits) - len(costs))
        yield tuple(range(self.qubits)), np.pad(costs, unused, constant_values=penalty)


Quadratic = OneHot | Edges
Code = Quadratic | Binary | Subspace
CODES: dict[str, type[Code]] = {
    "one-hot": OneHot,
    "edges": Edges,
    "binary": Binary,
    "subspace": Subspace,
}
