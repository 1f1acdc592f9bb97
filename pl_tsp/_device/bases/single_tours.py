"""One class for each tour, from a list of them all."""

import math
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand
from pl_tsp._device.bases.routes import RouteByRoute
from pl_tsp._device.bases.strings import Listed, Members
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS
from pl_tsp._problem import listing
from pl_tsp._support import memory

_CAUSES = "costs that share no unit, a costs argument and edge_probs"


def serve(demand: Demand) -> Basis | None:
    if not demand.tour_by_tour or demand.needs.moves or demand.needs.greeds:
        return None
    layout = demand.scheme.layout
    advice = ADVICE if layout.steps > MAX_STEPS else f"{_CAUSES} take one amplitude for each tour"
    if layout.complete:
        demand.require(math.factorial(layout.steps), advice=advice)
    basis = listed(SingleTours, demand, advice)
    demand.require(basis.size, advice=advice)
    return basis


def listed(kind: type["SingleTours"], demand: Demand, advice: str) -> "SingleTours":
    def make() -> SingleTours:
        steps = demand.scheme.layout.steps
        table = listing.listing_memory(steps)
        memory.require(table, f"{steps + 1} cities", advice, demand.max_memory)
        return kind(demand)

    return demand.shelf.kept("table", (kind, demand.enc, demand.units.unit), make)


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
            self._start = self._with_others(
                np.sqrt(self.scheme.superposition.probability(self.routes))
            )
        return [self._start]

    def members(self) -> Members:
        chances = self.scheme.superposition.probability(self.routes)
        return Members(self.routes, np.arange(len(self.routes)), chances)

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return Basis._are_others(self, routes)
