"""One class for all routes, for a circuit that reads neither their costs nor their validity."""

from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.request import Ask, BasisRequest


class StartState(Basis):
    name, answers, size, valid = "start state", Ask(0), 2, np.zeros(2, bool)

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis:
        request.require(cls.size)
        return cls(request)

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        return [self._with_others(np.zeros(0))]

    def below(self, threshold: float | None) -> Any:
        return self.valid

    def _holds(self, routes: np.ndarray) -> np.ndarray:
        return np.zeros(len(routes), bool)

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.empty((0, self.steps), int)
