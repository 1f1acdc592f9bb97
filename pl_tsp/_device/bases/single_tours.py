"""One class for each tour, from a list of them all."""

import math
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._device.bases.route_by_route import RouteByRoute
from pl_tsp._device.bases.route_strings import Listed, Members
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS

_WHY = "costs that share no unit, a costs argument and edge_probs take one amplitude for each tour"


class SingleTours(RouteByRoute, Listed):
    """One class for each tour. Invalid permutations count among the other routes."""

    name, answers = "single tours", ~(Ask.MOVES | Ask.GREEDS)

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis:
        layout = request.scheme.layout
        advice = ADVICE if layout.steps > MAX_STEPS else _WHY
        if request.scheme.validity.complete:
            request.require(math.factorial(layout.steps), advice=advice)
        basis = cls._listed(request, advice)
        request.require(basis.size, advice=advice)
        return basis

    @classmethod
    def _listed(cls, request: BasisRequest, advice: str) -> "SingleTours":
        def make() -> SingleTours:
            request.require_listing(advice)
            return cls(request)

        return request.cache.kept("table", (cls, request.enc, request.units.unit), make)

    def __init__(self, request: BasisRequest) -> None:
        super().__init__(request, self._list(request))
        self._start: np.ndarray | None = None

    @staticmethod
    def _list(request: BasisRequest) -> np.ndarray:
        return request.scheme.validity.tours()

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        if self._start is None:
            chances = self.scheme.superposition.probability(self.routes)
            self._start = self._with_others(np.sqrt(chances))
        return [self._start]

    def members(self) -> Members:
        chances = self.scheme.superposition.probability(self.routes)
        return Members(self.routes, np.arange(len(self.routes)), chances)
