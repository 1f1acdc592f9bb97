"""The bases that list routes: one class for each tour, or for each permutation.

Moves need all permutations, as they take tours to invalid permutations and back. So does a greed in
training, as the state of a class of several permutations would depend on it. So do a gate that
reads the route, and a start from one route.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._device.bases.route_by_route import RouteByRoute, padded
from pl_tsp._device.bases.route_strings import Listed, Members
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS
from pl_tsp._kernels.moves.evolution import Move, MoveTable, among_permutations
from pl_tsp._problem.route_arrays import all_permutations, are_permutations

_WHY = "costs that share no unit, a costs argument and edge_probs take one amplitude for each tour"
_TABLE_BYTES = 12  # for each permutation: the tables of a mixer's moves have about three entries


class SingleTours(RouteByRoute, Listed):
    """One class for each tour. Invalid permutations count among the other routes."""

    name, answers = "single tours", ~(Ask.MOVES | Ask.GREEDS | Ask.BITS)

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis:
        layout = request.scheme.layout
        advice = ADVICE if layout.steps > MAX_STEPS else _WHY
        if request.scheme.validity.complete:
            request.require(math.factorial(layout.steps), advice=advice)
        basis = cls._listed(request, request.scheme.validity.tours, advice)
        request.require(basis.size, advice=advice)
        return basis

    @classmethod
    def _listed(
        cls, request: BasisRequest, routes: Callable[[], np.ndarray], advice: str
    ) -> "SingleTours":
        """The basis in the device's cache, or else a new one on the list of ``routes()``."""

        def make() -> SingleTours:
            request.require_listing(advice)
            return cls(request, routes())

        return request.cache.kept("table", (cls, request.enc, request.units.unit), make)

    @cached_property
    def start(self) -> np.ndarray:
        return self._with_others(np.sqrt(self.scheme.superposition.probability(self.routes)))

    def members(self) -> Members:
        chances = self.scheme.superposition.probability(self.routes)
        return self.routes, np.arange(len(self.routes)), chances


class AllPermutations(SingleTours):
    """One class for each permutation, valid or not, in lexicographic order."""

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
