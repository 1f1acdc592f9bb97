"""Which routes are tours. ``_synthesis/validity.py`` decides the same in gates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pl_tsp._problem.route_arrays import all_permutations, are_permutations, totals_of
from pl_tsp._problem.validation import Before


@dataclass(frozen=True)
class Rules:
    """Rules by label. Each range is (label, first step, last step), and may be empty."""

    before: tuple[tuple[int, int], ...] = ()
    ranges: tuple[tuple[int, int, int], ...] = ()

    @classmethod
    def of(cls, before: Before, places: Mapping[Any, Any], labels: Mapping[Any, int]) -> "Rules":
        """The rules on the cities that have ``labels``. Those on the start and end always hold."""
        pairs = ((labels[a], labels[b]) for a, b in before if a in labels and b in labels)
        steps = len(labels)  # with a fixed end, one fewer than the stops
        stops = ((labels[name], *ends) for name, ends in places.items() if name in labels)
        ranges = ((label, first - 1, min(last, steps) - 1) for label, first, last in stops)
        return cls(tuple(pairs), tuple(ranges))

    @cached_property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The pairs of ``before`` that the others do not imply: its transitive reduction."""
        if not self.before:
            return ()  # networkx is slow to import
        import networkx as nx

        return tuple(sorted(nx.transitive_reduction(nx.DiGraph(list(self.before))).edges))

    @property
    def watched(self) -> list[int]:
        """The labels of which a rule asks whether they have been visited."""
        return sorted({rule[0] for rule in (*self.pairs, *self.ranges)})

    def __len__(self) -> int:
        return len(self.pairs) + len(self.ranges)

    def broken(self, permutations: np.ndarray) -> np.ndarray:
        """How many rules each permutation breaks."""
        count = np.zeros(len(permutations), np.int32)
        for a, b in self.pairs:
            count += (permutations == a).argmax(axis=1) > (permutations == b).argmax(axis=1)
        for label, first, last in self.ranges:
            count += ~(permutations[:, first : last + 1] == label).any(axis=1)
        return count

    def opposites(self, steps: int) -> list["Rules"]:
        """Single rules, of which a permutation obeys at least one exactly if it breaks these."""
        early = [(label, 0, first - 1) for label, first, _ in self.ranges]
        late = [(label, last + 1, steps - 1) for label, _, last in self.ranges]
        outside = [Rules(ranges=(rule,)) for rule in early + late if rule[1] <= rule[2]]
        return [Rules(before=((b, a),)) for a, b in self.pairs] + outside

    def may_follow(self, left: np.ndarray, step: int) -> np.ndarray:
        """Which labels may take ``step``, for each row of a mask of the labels that are left."""
        allowed = left.copy()
        for a, b in self.pairs:
            allowed[:, b] &= ~left[:, a]
        for label, first, last in self.ranges:
            allowed[:, label] &= first <= step <= last
            if step >= last:  # a path that leaves it out now would only fail later
                allowed[left[:, label]] &= np.arange(left.shape[1]) == label
        return allowed


NO_RULES = Rules()


class Validity:
    """A tour is a permutation of the labels that takes only ``edges`` and obeys the ``rules``.

    ``edges`` is an (n, n) mask by label, and routes are (routes, T) arrays of labels.

    Attributes:
        sparse: Whether edges need a test. One that goes against a pair of the rules needs none.
        complete: Whether every permutation is a tour.
    """

    def __init__(self, edges: np.ndarray, rules: Rules = NO_RULES) -> None:
        self.edges, self.rules, self.steps = edges, rules, len(edges) - 1
        excused = sum(not edges[b, a] for a, b in rules.before)
        self.sparse = bool(edges.sum() + excused < self.steps * (self.steps + 1))
        self.complete = not (self.sparse or rules)

    def among(self, permutations: np.ndarray) -> np.ndarray:
        """Which of these permutations are tours."""
        faults = self.rules.broken(permutations)
        if self.sparse:
            faults += totals_of(permutations, (~self.edges).ravel().astype(np.int16))
        return faults == 0

    def holds(self, routes: np.ndarray) -> np.ndarray:
        """Which of these strings of any labels are tours."""
        return are_permutations(routes) & self.among(routes.clip(0, self.steps))

    def totals(self, permutations: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """The sum of an (n, n) matrix along each permutation, or ``inf`` if it is no tour."""
        totals = totals_of(permutations, matrix.ravel())
        return totals if self.complete else np.where(self.among(permutations), totals, np.inf)

    def tours(self) -> np.ndarray:
        """List every tour, in lexicographic order. This takes O(n!) time and memory."""
        routes = all_permutations(self.steps)
        return routes if self.complete else routes.T[:, self.among(routes)].T
