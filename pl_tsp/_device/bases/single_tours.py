"""One class for each tour, from a list of them all."""

import math
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand
from pl_tsp._device.bases.routes import RouteByRoute, padded
from pl_tsp._device.bases.strings import Listed, Members
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS
from pl_tsp._problem import listing
from pl_tsp._support import memory

_CAUSES = "costs that share no unit, a costs argument, a greed in training and edge_probs"


def serve(demand: Demand) -> Basis | None:
    if not demand.tour_by_tour:
        return None
    layout = demand.scheme.layout
    # The state of a class of several invalid permutations would depend on the greed.
    kind = Permutations if demand.needs.greeds else SingleTours
    advice = ADVICE if layout.steps > MAX_STEPS else f"{_CAUSES} take one amplitude for each tour"

    def listed() -> SingleTours:
        table = listing.listing_memory(layout.steps)
        memory.require(table, f"{layout.steps + 1} cities", advice, demand.max_memory)
        if layout.complete or kind is Permutations:
            demand.require(math.factorial(layout.steps), advice=advice)
        return kind(demand)

    basis = demand.shelf.kept("table", (kind, demand.enc, demand.units.unit), listed)
    demand.require(basis.size, advice=advice)
    return basis


class SingleTours(Listed, RouteByRoute):
    """Invalid permutations count among the other routes."""

    name = "single tours"

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand, self._list(demand))
        self._start: np.ndarray | None = None

    @staticmethod
    def _list(demand: Demand) -> np.ndarray:
        return listing.all_tours(demand.scheme.labelling.edges)

    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        if self._start is None:
            self._start = self._with_others(np.sqrt(self.members().chances))
        return [self._start]

    def members(self) -> Members:
        chances = self.scheme.superposition.probability(self.routes)
        return Members(self.routes, np.arange(len(self.routes)), chances)

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return Basis._are_others(self, routes)


class Permutations(SingleTours):
    """Every permutation has a class, valid or not, in lexicographic order."""

    @staticmethod
    def _list(demand: Demand) -> np.ndarray:
        return listing.all_permutations(demand.scheme.layout.steps)

    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        logs = (lifted(xp, self._log_probabilities(greed)) for greed in demand.needs.greeds)
        return [padded(xp, xp.exp(log / 2)) for log in logs] or super().starts(xp, demand)

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return RouteByRoute._are_others(self, routes)
