"""One class for all routes, for a circuit that reads neither their costs nor their validity."""

from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand, Needs


def serve(demand: Demand) -> Basis | None:
    if demand.needs != Needs():
        return None
    demand.require(StartState.size)
    return StartState(demand)


class StartState(Basis):
    name, size, valid = "start state", 2, np.zeros(2, bool)

    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        return [self._with_others(np.zeros(0))]

    def below(self, threshold: float | None) -> Any:
        return self.valid

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return np.any(routes, axis=1)
