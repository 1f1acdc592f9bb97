"""One class for each permutation, valid or not, in lexicographic order.

Moves need these classes, as they take tours to invalid permutations and back. So does a greed in
training, as the state of a class of several permutations would depend on it. So do a gate that
reads the route, and a start from one route.
"""

import math
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._device.bases.route_by_route import padded
from pl_tsp._device.bases.single_tours import SingleTours
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.moves.tables import Move, MoveTable, among_permutations
from pl_tsp._problem.route_arrays import all_permutations, are_permutations

_TABLE_BYTES = 12  # for each permutation: the tables of a mixer's moves have about three entries


class AllPermutations(SingleTours):
    name, answers = "permutations", ~Ask(0)

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis:
        moves = Ask.MOVES in request.asked
        cause = "a gate on the route" if Ask.BITS in request.asked else "a greed in training"
        cause = "a mixer of moves" if moves else cause
        advice = f"{cause} takes one amplitude for each permutation"
        steps = request.scheme.layout.steps
        count = math.factorial(steps)
        request.require(count, _TABLE_BYTES * count * moves, advice)
        return cls._listed(request, lambda: all_permutations(steps), advice)

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        logs = (lifted(xp, self._log_probabilities(greed)) for greed in request.queries.greeds)
        return [padded(xp, xp.exp(log / 2)) for log in logs] or super().starts(xp, request)

    def table_of(self, move: Move) -> MoveTable:
        """Which classes a move exchanges."""
        if move not in self._tables:
            self._tables[move] = among_permutations(self.routes, move)
        return self._tables[move]

    def bit(self, slot: int) -> np.ndarray:
        """Which classes have a 1 on this wire of the route."""
        step, place = divmod(slot, self.bits)
        return np.append(self.routes[:, step] & 1 << self.bits - 1 - place > 0, [False, False])

    def _holds(self, routes: np.ndarray) -> np.ndarray:
        return are_permutations(routes)
