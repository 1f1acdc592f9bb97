"""What a search has found."""

import math

import numpy as np

from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._problem.route_arrays import costs_of

_MOST_CLOSE = 4  # shots of one job


class Findings:
    """All that a result reports even if the search is cut short. Costs are the problem's own."""

    def __init__(self, problem: Problem, tour: Tour | None = None) -> None:
        self.problem, self.labelling = problem, Labelling(problem)
        self.tour, self.cost = tour, math.inf if tour is None else problem.cost(tour)
        self.confidence: float | None = None
        self.doubt: str | None = None  # why there is no confidence, where one would be expected
        self.angles: np.ndarray | None = None
        self.mixer: str | None = None  # that the angles belong to
        self.greed: np.ndarray | None = None

    @property
    def routes(self) -> np.ndarray:
        """The best tour's labels as one row, or no row before the first tour."""
        rows = [] if self.tour is None else [self.labelling.route(self.tour)]
        return np.array(rows, int).reshape(-1, self.labelling.steps)

    def consider(self, routes: np.ndarray) -> np.ndarray:
        """Keep the best of these measured routes. Returns their costs, ``inf`` for no tour."""
        costs = costs_of(routes, self.labelling.costs)
        # Sums of floats depend on their order, so among the closest the exact sum decides.
        lowest = float(costs.min())
        blur = len(self.labelling.names) * math.ulp(lowest) if lowest < math.inf else 0.0
        close = np.flatnonzero(costs <= lowest + blur)[:_MOST_CLOSE]
        for route in routes[close].tolist() if lowest - blur < self.cost else ():
            tour = self.labelling.tour(route)
            if (cost := self.problem.cost(tour)) < self.cost:
                self.tour, self.cost = tour, cost
        return costs
