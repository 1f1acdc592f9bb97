"""Which routes are tours. ``_synthesis/validity.py`` decides the same in gates."""

import numpy as np

from pl_tsp._problem.listing import all_permutations
from pl_tsp._problem.route_arrays import are_permutations, totals_of


class Validity:
    """A tour is a permutation of the labels that takes only ``edges``, an (n, n) mask by label.

    ``complete`` tells whether every permutation is a tour. Routes are (routes, T) arrays of labels.
    """

    def __init__(self, edges: np.ndarray) -> None:
        self.edges, self.steps = edges, len(edges) - 1
        self.complete = bool(edges.sum() == self.steps * (self.steps + 1))

    def among(self, permutations: np.ndarray) -> np.ndarray:
        """Which of these permutations are tours."""
        if self.complete:
            return np.ones(len(permutations), bool)
        return totals_of(permutations, (~self.edges).ravel().astype(np.int16)) == 0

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
