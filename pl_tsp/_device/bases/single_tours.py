"""One class for each tour, from a list of them all."""

import math
from collections.abc import Callable
from functools import cached_property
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
    def _start(self) -> np.ndarray:
        return self._with_others(np.sqrt(self.scheme.superposition.probability(self.routes)))

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        return [self._start]

    def members(self) -> Members:
        chances = self.scheme.superposition.probability(self.routes)
        return self.routes, np.arange(len(self.routes)), chances
