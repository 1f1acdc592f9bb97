"""Choose the coarsest classes of routes that are exact for a circuit, and say what they cost."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._kernels import listing
from pl_tsp._kernels.classes import Classes, CountedLevels, ListedTours
from pl_tsp._kernels.levels import MAX_STEPS, levels_memory
from pl_tsp._problem.labels import totals_of
from pl_tsp._problem.units import Units
from pl_tsp._support import memory

ADVICE = '"pl-tsp resources" counts gates without simulating'
_ALWAYS_LISTED = 8  # steps; listing 8! tours is over before the compiled counter has loaded
_COUNTING_MARGIN = 4  # times a list's memory; byte for byte, counting is over ten times as fast


@dataclass
class Needs:
    """What a circuit asks of the basis."""

    phases: bool = False  # the true cost of each tour
    cutoffs: bool = False  # its cost in the encoding's units
    other_costs: bool = False  # its cost under another matrix
    strings: bool = False  # an amplitude for each route string


@dataclass
class Basis:
    enc: Encoding
    units: Units
    classes: Classes
    single: bool
    _phi: np.ndarray | None = field(default=None, init=False)

    @property
    def name(self) -> str:
        return "single tours" if self.single else "cost levels"

    def phi(self, costs: Any = None) -> Any:
        """For each class; 0 for the invalid ones."""
        if costs is None and self._phi is not None:
            return self._phi
        if self.single:
            assert isinstance(self.classes, ListedTours)
            values = totals_of(self.classes.tours, scheme_of(self.enc).edge_phases(costs))
        else:
            values = self.enc.phi(self.units.cost(self.classes.totals))
        values = self.classes.per_class(values)
        if costs is None:
            self._phi = values
        return values

    def below(self, threshold: float | None) -> np.ndarray:
        if threshold is None:
            return self.classes.valid
        return np.append(self.classes.totals < self.units.cutoff(threshold), [False, False])


class BasisCache:
    """Keeps the last basis, as a search runs many circuits on one instance."""

    def __init__(self, max_memory: int | None) -> None:
        self._max_memory = max_memory
        self._basis: Basis | None = None

    def basis(self, enc: Encoding, needs: Needs) -> Basis:
        units = scheme_of(enc).units
        if units.error and needs.phases and not needs.cutoffs:
            units = Units.of(scheme_of(enc).labelling.costs)
        single = needs.other_costs or (needs.phases and units.error > 0)
        old = self._basis
        if old is None or (old.enc, old.units.unit, old.single) != (enc, units.unit, single):
            old = self._basis = None  # release its memory before the next is measured
            self._basis = Basis(enc, units, self._classes(enc, units, single), single)
        assert self._basis is not None
        return self._basis

    def _classes(self, enc: Encoding, units: Units, single: bool) -> Classes:
        start = scheme_of(enc).superposition
        steps = start.steps
        listed = listing.listing_memory(steps)
        if not single and steps > _ALWAYS_LISTED:
            counted = 0 if steps > MAX_STEPS else levels_memory(units.weights)
            try:
                if counted < _COUNTING_MARGIN * listed:
                    return CountedLevels(units.weights, start, self._max_memory)
            except memory.TooLargeError:
                if counted < listed:
                    raise
        advice = ADVICE
        if single and steps <= MAX_STEPS:
            advice = (
                "costs that share no unit, or a costs argument, take one amplitude for each tour: "
                "rounded costs reach further"
            )
        memory.require(listed, f"{steps + 1} cities", advice, self._max_memory)
        return ListedTours(units.weights, start, merged=not single)
