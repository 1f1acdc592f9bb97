"""Cities as the labels that a route register holds."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pl_tsp._problem.problem import Problem, Tour


class Labelling:
    """A problem as a round trip from the last label. A route lists the other labels in order.

    Attributes:
        names: The city of each label: the other cities in their order, then the start.
        costs: By label, with ``inf`` on the diagonal.
        edges: Where ``costs`` is finite.
    """

    def __init__(self, problem: Problem) -> None:
        cities = problem.cities
        start = cities.index(problem.start)
        rows = np.array([*range(start), *range(start + 1, len(cities)), start])
        self.names = tuple(cities[row] for row in rows)
        self._labels = {name: label for label, name in enumerate(self.names)}
        self._cells = np.add.outer(rows * len(cities), rows)
        self.costs = problem.costs.ravel()[self._cells]
        np.fill_diagonal(self.costs, np.inf)
        self.edges = np.isfinite(self.costs)
        self.costs.flags.writeable = self.edges.flags.writeable = False

    @property
    def steps(self) -> int:
        return len(self.names) - 1

    def tour(self, route: Sequence[int]) -> Tour:
        return tuple(self.names[label] for label in (self.steps, *route, self.steps))

    def route(self, tour: Iterable[Hashable]) -> list[int]:
        """The labels of a tour that ``Problem.cost`` accepts."""
        labels = [self._labels[city] for city in tour][: len(self.names)]
        start = labels.index(self.steps)
        return labels[start + 1 :] + labels[:start]

    def edge_values(self, matrix: Any) -> Any:
        """A matrix in the order of the cities, flat and by label. It may be any kind of array.

        Missing edges read a cell that exists: inf * 0 would be NaN, in gradients too.
        """
        cells = np.where(self.edges, self._cells, self._cells[self.edges][0])
        return matrix.reshape(-1)[cells.ravel()]


def totals_of(routes: np.ndarray, matrix: Any) -> Any:
    """The sum of a flat (n * n) matrix along each of (routes, T) labels, start included."""
    start = routes.shape[1]
    total, tail = 0, np.full(len(routes), start, np.int32)
    for head in (*routes.T, tail):
        total = total + matrix[tail * (start + 1) + head]
        tail = head.astype(np.int32)
    return total
