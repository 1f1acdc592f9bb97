"""One class for the tours between each two thresholds, for circuits that ask nothing else."""

import math
from collections.abc import Sequence

import numpy as np

from pl_tsp._device.bases.basis import Basis, Parts
from pl_tsp._device.bases.grouped import Grouped, above_all
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._encoding.superpositions import Permutations
from pl_tsp._kernels.pruned.recursion import Tail
from pl_tsp._kernels.state import State
from pl_tsp._kernels.strata import PARTS, jitter
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._support.arrays import NOISE

_NEARLY_ALL = 0.9  # after an estimate above this, the remaining probability is too rough


class CostRanges(Grouped):
    """One class for the tours below each of the rising cutoffs and not below the one before.

    If every permutation is a tour, the costlier ones are one more class. If not, their probability
    is not known, so they count among the other routes, and the circuit must not test validity.
    """

    name, answers = "pruned recursion", Ask.THRESHOLDS

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis:
        queries, units = request.queries, request.units
        limits = {np.inf if limit is None else limit for limit in queries.thresholds}
        # With rounded costs, a bin's end cuts through the ranges, unless it is above all tours.
        limits |= {end for end in queries.bins if not units.error or above_all(units, end)}
        cutoffs = {units.cutoff(limit) for limit in limits}
        if request.scheme.validity.complete:
            cutoffs.discard(units.most + 1)  # every permutation is below that
        request.require(len(cutoffs) + 3)
        return cls(request, sorted(cutoffs))

    def __init__(self, request: BasisRequest, cutoffs: Sequence[int]) -> None:
        start, recursion = request.scheme.superposition, request.recursion(request.units.weights)
        floors, self._complete = [0, *cutoffs], request.scheme.validity.complete
        self._top = floors[-1]
        # The sweep for the highest cutoff can serve the others.
        lower = [recursion.below(cutoff, start.chain, request.rng) for cutoff in cutoffs[::-1]]
        lower.reverse()
        self._tails: list[Tail | None] = [*lower, None] if self._complete else [*lower]
        for cost_range, under in enumerate(lower[: len(self._tails) - 1], 1):
            # What is left of an estimate near 1 may be nothing, so those tours are sought as well.
            if not under.exact and under.probabilities.sum() > _NEARLY_ALL:
                floor = floors[cost_range]
                self._tails[cost_range] = recursion.above(floor, start.chain, request.rng)
        ranges = zip(floors, [*cutoffs, math.inf])
        self._tails = [tail and tail.between(*ends) for tail, ends in zip(self._tails, ranges)]
        sought = [tail for tail in self._tails if tail is not None]
        self.estimated = not all(tail.exact for tail in sought)
        logs = np.array([tail.log_chance for tail in sought])
        roots = np.exp(logs / 2)
        # Estimates need not add up to 1.
        whole = self._complete and len(sought) == len(self._tails)
        roots /= math.hypot(*roots) if whole else max(1.0, math.hypot(*roots))
        if len(sought) < len(self._tails):
            dearer = 1 - roots @ roots
            roots = np.append(roots, math.sqrt(dearer) if dearer > NOISE else 0.0)
        self.gap = any(not (tail.exact or len(tail.totals)) for tail in sought)
        request.warn_of_underflow(logs[np.isfinite(logs)].min(initial=0))
        roots = roots * math.sqrt(start.permutations_chance)
        super().__init__(request, np.array(floors[: len(roots)], np.int64), roots)

    def parts(self, state: State, request: BasisRequest) -> Parts:
        """The same classes, with each estimated probability moved by its error."""
        errors = np.zeros(self.size)
        errors[: len(self._tails)] = [tail.error if tail else 0.0 for tail in self._tails]
        starts = self.start * np.exp(jitter(errors, PARTS) / 2)
        starts /= np.linalg.norm(starts, axis=1, keepdims=True)
        return Parts([starts], lambda start: (self, [start], {}))

    def holding(self, totals: np.ndarray) -> np.ndarray:
        if self._complete:
            return super().holding(totals)
        return np.where(totals < self._top, super().holding(totals), self.size - 2)

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        tours = np.empty((len(classes), self.steps), np.int64)
        for cost_range in np.unique(classes):
            chosen = classes == cost_range
            tours[chosen] = self._draw_range(self._tails[cost_range], int(chosen.sum()), rng)
        return tours

    def _draw_range(self, tail: Tail | None, count: int, rng: np.random.Generator) -> np.ndarray:
        if tail is not None:
            return tail.draw(count, rng)
        own = self.scheme.superposition
        source = own if own.only_permutations else Permutations(self.steps)
        return self._draw_where(source, lambda routes: ~self._are_below(routes), count, rng)

    def _holds(self, routes: np.ndarray) -> np.ndarray:
        return super()._holds(routes) & (self._complete or self._are_below(routes))

    def _are_below(self, routes: np.ndarray) -> np.ndarray:
        return totals_of(routes.clip(0, self.steps), self.units.weights.ravel()) < self._top
