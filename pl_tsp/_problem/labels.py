"""Translating between cities and the labels that a route register holds."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._problem.validity import Rules, Validity
from pl_tsp._support.arrays import picked, times


class Labelling:
    """A problem as a round trip from the last label. A route lists the other labels in order.

    A one-way route returns for free. A fixed end shares the last label with the start: edges leave
    that label from the start, and reach it at the end. With three cities that would leave a single
    step, so there the end keeps a label, and only it may return.

    Attributes:
        names: The city of each label: the other cities in their order, then the start.
        costs: The matrix of costs by label, with ``inf`` on the diagonal.
        edges: A mask of the edges that exist, which is where ``costs`` is finite.
        validity: Which routes are tours.
        cells: The index in a flat matrix by city of each edge by label.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, cities = problem, problem.cities
        start = cities.index(problem.start)
        end = None if problem.end is None else cities.index(problem.end)
        merged = end is not None and len(cities) > 3
        home = end if merged and end is not None else start
        others = [row for row in range(len(cities)) if row not in (start, home)]
        self.names = tuple(cities[row] for row in (*others, start))
        self.steps = len(others)
        self._labels = {name: label for label, name in enumerate(self.names)}
        self._size = len(cities)
        self.cells = np.add.outer(np.array([*others, start]) * len(cities), [*others, home])
        self._paid = np.ones(self.cells.shape, bool)
        self._ending: Tour = (cities[home],)
        self.costs = problem.costs.ravel()[self.cells]
        if not problem.round_trip and not merged:
            self._paid[:, -1], self._ending = False, ()
            self.costs[:-1, -1] = [0.0 if end in (None, row) else np.inf for row in others]
        np.fill_diagonal(self.costs, np.inf)
        self.edges = np.isfinite(self.costs)
        self.costs.flags.writeable = self.edges.flags.writeable = False
        labels = {name: label for label, name in enumerate(self.names[:-1])}
        self.validity = Validity(self.edges, Rules.of(problem.before, problem.places, labels))

    def tour(self, route: Sequence[int]) -> Tour:
        return (self.names[-1], *(self.names[label] for label in route), *self._ending)

    def decoded(self, route: np.ndarray) -> Tour | None:
        """The tour of any string of labels, or ``None`` if it is no tour."""
        return self.tour(route.tolist()) if self.validity.holds(route[None])[0] else None

    def route(self, tour: Iterable[Hashable]) -> np.ndarray:
        self._problem.cost(stops := tuple(tour))  # this names what is wrong with the cities
        labels = [self._labels[city] for city in stops[: len(self.names)]]
        start = labels.index(self.steps)
        return np.array(labels[start + 1 :] + labels[:start])

    def costs_of(self, routes: np.ndarray) -> np.ndarray:
        """The cost of each string of labels, or ``inf`` if it is no tour."""
        totals = totals_of(routes.clip(0, self.steps), self.costs.ravel())
        return np.where(self.validity.holds(routes), totals, np.inf)

    def by_label(self, matrix: np.ndarray) -> np.ndarray:
        return matrix.ravel()[self.cells]

    def by_city(self, matrix: np.ndarray, unread: float = np.inf) -> np.ndarray:
        """Turn a matrix by label into one by city, with ``unread`` where no label reads it."""
        cells = np.full(self._size**2, unread)
        cells[self.cells] = matrix
        return cells.reshape(self._size, self._size)

    def edge_costs(self, costs: Any) -> Any:
        """Turn matrices by city, of any framework, into flat arrays by label."""
        paid = (self.edges & self._paid).ravel()
        if not paid.any():
            return np.zeros((*costs.shape[:-2], paid.size))
        # The other cells read one that exists: inf * 0 would be NaN, in gradients too.
        cells = np.where(paid, self.cells.ravel(), self.cells.ravel()[paid][0])
        return times(picked(costs.reshape(*costs.shape[:-2], -1), cells), paid)

    def edge_table(self, by_label: Any) -> Any:
        """Turn any flat array by label into a matrix by city. A free return is no edge."""
        paid = self.edges & self._paid
        sources = self.by_city(np.where(paid, np.arange(paid.size).reshape(paid.shape), -1), -1)
        return times(picked(by_label, sources.clip(0)), sources >= 0)
