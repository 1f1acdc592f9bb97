"""One class for each permutation, valid or not, in lexicographic order.

Moves need that, as they take tours to invalid permutations and back. So does a greed in training,
as the state of a class of several permutations would depend on it.
"""

import math
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand
from pl_tsp._device.bases.routes import RouteByRoute, padded
from pl_tsp._device.bases.single_tours import SingleTours, listed
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.moves.tables import Move, MoveTable, among_permutations
from pl_tsp._problem import listing

_TABLE_BYTES = 12  # for each permutation: the tables of a mixer's moves have about three entries


def serve(demand: Demand) -> Basis | None:
    needs = demand.needs
    if not (needs.moves or needs.greeds):
        return None
    cause = "a mixer of moves" if needs.moves else "a greed in training"
    advice = f"{cause} takes one amplitude for each permutation"
    count = math.factorial(demand.scheme.layout.steps)
    demand.require(count, _TABLE_BYTES * count * needs.moves, advice)
    return listed(Permutations, demand, advice)


class Permutations(SingleTours):
    name = "permutations"

    def __init__(self, demand: Demand) -> None:
        super().__init__(demand)
        self._moves: dict[Move, MoveTable] = {}

    @staticmethod
    def _list(demand: Demand) -> np.ndarray:
        return listing.all_permutations(demand.scheme.layout.steps)

    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        logs = (lifted(xp, self._log_probabilities(greed)) for greed in demand.needs.greeds)
        return [padded(xp, xp.exp(log / 2)) for log in logs] or super().starts(xp, demand)

    def table_of(self, move: Move) -> MoveTable:
        if move not in self._moves:
            self._moves[move] = among_permutations(self.routes, move)
        return self._moves[move]

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return RouteByRoute._are_others(self, routes)
