"""What a circuit asks of the classes of routes, and the costs of the classes that serve it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._kernels.bands import Bands
from pl_tsp._kernels.classes import Classes, ListedTours, Undivided
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._problem.units import Units


@dataclass
class Needs:
    """What a circuit asks of the basis."""

    phases: bool = False  # the true cost of each tour
    # Which side of each its cost is on, in the encoding's units. None: whether it is a tour at all.
    thresholds: set[float | None] = field(default_factory=set)
    edges: set[float] = field(default_factory=set)  # which side of each its true cost is on
    other_costs: bool = False  # its cost under another matrix
    strings: bool = False  # an amplitude for each route string
    marginals: bool = False  # exact probabilities of some route wires

    @property
    def only_thresholds(self) -> bool:
        return not (self.phases or self.other_costs or self.strings or self.marginals)


@dataclass
class Basis:
    enc: Encoding
    units: Units
    classes: Classes
    single: bool = False
    binned: tuple[Any, Any] | None = field(default=None, init=False)  # the last bins, and shares
    _phi: np.ndarray | None = field(default=None, init=False)

    @property
    def name(self) -> str:
        if isinstance(self.classes, Bands):
            return "pruned recursion"
        if isinstance(self.classes, Undivided):
            return "start state"
        return "single tours" if self.single else "cost levels"

    def phi(self, costs: Any = None) -> Any:
        """For each class; 0 for the invalid ones."""
        if costs is None and self._phi is not None:
            return self._phi
        if self.single:
            values = self.tour_sums(scheme_of(self.enc).edge_phases(costs))
        else:
            values = self.enc.phi(self.units.cost(self.classes.totals))
        values = self.classes.per_class(values)
        if costs is None:
            self._phi = values
        return values

    def tour_sums(self, by_edge: Any) -> Any:
        assert isinstance(self.classes, ListedTours)
        return totals_of(self.classes.tours, by_edge)

    def below(self, threshold: float | None) -> np.ndarray:
        if threshold is None:
            return self.classes.valid
        return np.append(self.classes.totals < self.units.cutoff(threshold), [False, False])
