"""Expand a basis to one amplitude for each route string, for gates on the route's wires."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis, Priced, WithMarginals
from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._kernels.frameworks import lifted, segment_sum
from pl_tsp._kernels.moves.evolution import Move, MoveTable, among_strings
from pl_tsp._problem.route_arrays import all_permutations, as_strings, of_strings
from pl_tsp._support.arrays import TINY, picked

Members = tuple[np.ndarray, np.ndarray, np.ndarray]


class Listed(Priced, WithMarginals):
    """A basis that can list each class's tours, and so give an amplitude for each route string."""

    @abstractmethod
    def members(self) -> Members:
        """Permutations, the class of each, and its probability."""

    def strings(self) -> "RouteStrings":
        return RouteStrings(self, *self._by_string)

    @cached_property
    def _by_string(self) -> tuple[np.ndarray, np.ndarray]:
        """The class of each route string, and its amplitude in the state that the class stands for.

        Strings outside the superposition count among the other routes.
        """
        start, (routes, classes, _) = self.scheme.superposition, self.members()
        of_string = np.full(1 << self.steps * self.bits, self.size - 2, np.int32)
        of_string[0], listed = self.size - 1, as_strings(routes, self.bits)
        of_string[listed] = classes
        chances = np.full(len(of_string), 0.0 if start.only_permutations else 1 / start.routes)
        permutations = all_permutations(self.steps)
        chances[as_strings(permutations, self.bits)] = start.probability(permutations)
        # A route that is alone in its class is that class, even if the greed rules it out.
        chances[0], chances[listed[np.bincount(classes)[classes] == 1]] = 1, 1
        chances /= np.bincount(of_string, chances).clip(TINY)[of_string]
        return of_string, np.sqrt(chances)

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        routes, cells, chances = self.members()
        for step, bit in (divmod(slot, self.bits) for slot in slots):
            cells = cells << 1 | routes[:, step] >> self.bits - 1 - bit & 1
        chances = np.bincount(cells, chances.clip(TINY), (self.size - 2) * len(masks))
        return chances.reshape(-1, len(masks))


class RouteStrings:
    """A listed basis, spread out. It passes each question on to the class of each string."""

    name, zero, estimated = "route register", 0, False

    def __init__(self, listed: Listed, classes: np.ndarray, scale: np.ndarray) -> None:
        self._listed, self._class, self._scale = listed, classes, scale
        self.steps, self.bits = listed.steps, listed.bits
        self.size, self.held = len(self._class), listed.steps * listed.bits
        self.valid = listed.valid[self._class]

    def spread(self, xp: Any, amplitudes: Any) -> Any:
        return picked(lifted(xp, amplitudes), self._class) * lifted(xp, self._scale)

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        return [self.spread(xp, start) for start in self._listed.starts(xp, request)]

    def below(self, threshold: float | None) -> Any:
        return self._listed.below(threshold)[self._class]

    def phi(self, xp: Any, costs: Any = None) -> Any:
        return picked(self._listed.phi(xp, costs), self._class)

    def filter_column(self, xp: Any, angles: Any) -> tuple[Any, Any]:
        keep, passed = self._listed.filter_column(xp, angles)
        return picked(keep, self._class), picked(passed, self._class)

    def table_of(self, move: Move) -> MoveTable:
        return among_strings(self.steps, self.bits, move)

    def folded(self, xp: Any, weights: Any) -> tuple[Basis, Any]:
        return self._listed, segment_sum(xp, weights, self._class, self._listed.size)

    def draw(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return of_strings(classes, self.steps, self.bits)
