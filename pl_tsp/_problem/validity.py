"""Which routes are tours. ``_synthesis/validity.py`` decides the same in gates."""

import numpy as np

from pl_tsp._problem.listing import all_permutations
from pl_tsp._problem.route_arrays import are_permutations, totals_of
from pl_tsp._problem.rules import NO_RULES, Rules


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
