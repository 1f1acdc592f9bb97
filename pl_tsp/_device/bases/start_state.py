"""One class for all routes, for a circuit that reads neither their costs nor their validity."""

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.grouped import Grouped
from pl_tsp._device.bases.request import Ask, BasisRequest


class StartState(Grouped):
    name, answers = "start state", Ask(0)

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis:
        basis = cls(request, floors=np.zeros(0, int), roots=np.zeros(0))
        request.require(basis.size)
        return basis

    def _holds(self, routes: np.ndarray) -> np.ndarray:
        return np.zeros(len(routes), bool)

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.empty((0, self.steps), int)
