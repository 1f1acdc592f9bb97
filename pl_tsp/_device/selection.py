"""Choose the coarsest classes of routes that serve a circuit, and keep them for the next."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pl_tsp._device.basis import Basis, Needs
from pl_tsp._device.histogram import above_all
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._kernels import listing
from pl_tsp._kernels.bands import Bands
from pl_tsp._kernels.classes import Classes, CountedLevels, ListedTours, Undivided
from pl_tsp._kernels.levels import ADVICE, MAX_STEPS, levels_memory
from pl_tsp._kernels.pruned import MAX_CITIES, Inexact, PrunedRecursion
from pl_tsp._problem.units import Units
from pl_tsp._support import memory

_ALWAYS_LISTED = 8  # steps; listing 8! tours is over before the compiled counter has loaded
_COUNTING_MARGIN = 4  # times a list's memory; byte for byte, counting is over ten times as fast
# Up to here one count of all levels is quicker than a blind search's loose passes.
LEVELS_FIRST = 17  # cities
_SMALL_LEVELS = 2**26  # bytes


def require_cities(cities: int) -> None:
    if cities > MAX_CITIES:
        raise memory.TooLargeError(
            f"{cities} cities are too many to simulate: the limit is {MAX_CITIES}; {ADVICE}"
        )


class BasisCache:
    """Keeps the last basis, as a search runs many circuits on one instance."""

    def __init__(self, max_memory: int | None) -> None:
        self._max_memory = max_memory
        self._table: Basis | None = None  # of all tours
        self._recursion: tuple[np.ndarray, PrunedRecursion] | None = None
        self._rough = False

    def start_afresh(self, rough: bool) -> None:
        """Forget all estimates, and say whether those to come may be rough."""
        self._recursion, self._rough = None, rough

    def basis(self, enc: Encoding, needs: Needs, rng: np.random.Generator | None = None) -> Basis:
        """With ``rng`` it may be an estimate."""
        scheme = scheme_of(enc)
        units = scheme.units
        if needs == Needs():
            return Basis(enc, units, Undivided(units.weights, scheme.superposition))
        if units.error and (needs.phases or needs.edges) and needs.thresholds <= {None}:
            units = Units.of(scheme.labelling.costs)
            scheme = replace(scheme, units=units)
        # Gates on the route set apart the tours of a class, which a rounded cost would not.
        true_costs = needs.phases or (needs.strings and bool(needs.edges))
        single = needs.other_costs or (true_costs and units.error > 0)
        old = self._table
        if old is not None and (old.enc, old.units.unit, old.single) == (enc, units.unit, single):
            return old
        old = self._table = None  # release its memory before the next is measured
        if not needs.only_thresholds:
            return self._tabulated(enc, units, single)
        if _suits_levels(scheme):
            with suppress(memory.TooLargeError):
                return self._tabulated(enc, units, single)
        try:
            return Basis(enc, units, self._bands(scheme, needs, rng))
        except Inexact as inexact:
            with suppress(memory.TooLargeError):
                return self._tabulated(enc, units, single)
            advice = 'qml.device("tsp.subspace", estimate=True) estimates instead'
            raise memory.TooLargeError(f"{inexact}; {advice}") from None

    def _tabulated(self, enc: Encoding, units: Units, single: bool) -> Basis:
        self._table = Basis(enc, units, self._classes(scheme_of(enc), units, single), single)
        return self._table

    def _classes(self, scheme: Scheme, units: Units, single: bool) -> Classes:
        start, steps = scheme.superposition, scheme.layout.steps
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
                "costs that share no unit, or a costs argument, take one amplitude for each tour"
            )
        memory.require(listed, f"{steps + 1} cities", advice, self._max_memory)
        return ListedTours(units.weights, start, merged=not single)

    def _bands(self, scheme: Scheme, needs: Needs, rng: np.random.Generator | None) -> Bands:
        units, start = scheme.units, scheme.superposition
        require_cities(len(units.weights))
        limits = {np.inf if limit is None else limit for limit in needs.thresholds}
        # Where costs are rounded, an edge cuts through the bands, unless it is above all tours.
        limits |= {edge for edge in needs.edges if not units.error or above_all(units, edge)}
        cutoffs = {units.cutoff(limit) for limit in limits}
        if scheme.layout.complete:
            cutoffs.discard(units.most + 1)  # every permutation is below that
        if self._recursion is None or not np.array_equal(self._recursion[0], units.weights):
            recursion = PrunedRecursion(units.weights, self._max_memory, rough=self._rough)
            self._recursion = units.weights, recursion
        falling = sorted(cutoffs, reverse=True)  # the first pass can serve the others
        passes = [self._recursion[1].below(cutoff, start.walk, rng) for cutoff in falling]
        return Bands(units.weights, start, falling[::-1], passes[::-1])


def _suits_levels(scheme: Scheme) -> bool:
    steps, blind = scheme.layout.steps, scheme.superposition.walk.even
    if steps <= _ALWAYS_LISTED or (blind and steps < LEVELS_FIRST):
        return True
    return steps < LEVELS_FIRST and levels_memory(scheme.units.weights) < _SMALL_LEVELS
