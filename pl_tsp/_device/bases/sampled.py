"""One class for each tour of a weighted sample, which stands for all tours.

Phases of the cost, thresholds and filters multiply a tour's amplitude by a factor that depends on
that tour alone, and Grover mixers couple tours only through sums over the superposition. A sample
can estimate those sums at any size. Each tour's weight is its probability over the density that it
was drawn with. The probability follows the greed and the density is a constant, so automatic
differentiation gives the gradient in the greed.
"""

import copy
import hashlib
import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis, Parts
from pl_tsp._device.bases.cost_ranges import CostRanges
from pl_tsp._device.bases.levels import QuickLevels
from pl_tsp._device.bases.request import Ask, BasisRequest, Queries, TableCache
from pl_tsp._device.bases.route_by_route import RouteByRoute, padded
from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._encoding.greed import greed_by_label
from pl_tsp._kernels import strata
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.pruned.recursion import PrunedRecursion
from pl_tsp._kernels.rotations import filter_column, squared
from pl_tsp._kernels.state import State
from pl_tsp._problem.route_arrays import are_permutations
from pl_tsp._problem.units import FINE_UNITS, Units
from pl_tsp._support import host
from pl_tsp._support.arrays import framework_of, picked, unfolded
from pl_tsp._support.memory import TooLargeError

_FEWEST_CARRIERS = 64  # tours, counted as 1 / (the sum of their squared probabilities)
_LABEL_BYTES, _TOUR_BYTES = 6, 64
_FEWEST_IN_A_MEAN = 500  # tours; a CVaR over fewer gets strata
_NOTICEABLE = 0.02  # radians of error in the angle of an amplification


class SampledTours(RouteByRoute):
    name, estimated = "sampled tours", True
    answers = Ask.THRESHOLDS | Ask.COSTS | Ask.EDGES | Ask.GREEDS

    @classmethod
    def suits(cls, request: BasisRequest) -> bool:
        """Whether a sample could serve. The pruned recursion estimates thresholds better."""
        return request.asked in cls.answers and request.asked not in Ask.THRESHOLDS

    @classmethod
    def serve(cls, request: BasisRequest) -> Basis | None:
        if request.rng is None or not cls.suits(request):
            return None
        samples, queries = request.samples, request.queries
        table = samples * (_LABEL_BYTES * request.scheme.layout.steps + _TOUR_BYTES)
        request.require(samples, table, f"samples={samples:,} could be lower")
        seed = request.key
        if seed is None:
            seed = np.array(request.cache.sample_seed(request.rng))
        parameters = [seed, *queries.greeds, *queries.filters]
        make = partial(cls, request, parameters)
        if any(framework_of(parameter) != "numpy" for parameter in parameters):
            return make()
        strata = frozenset(queries.thresholds), frozenset(queries.bins), queries.share
        key = request.enc, request.shots > 0, strata, *queries.reflections
        return request.cache.kept("sample", (key, digest(parameters)), make)

    def __init__(self, request: BasisRequest, parameters: list[Any]) -> None:
        size, steps = request.samples, request.scheme.layout.steps
        by_greed = (len(request.queries.greeds) or 1, size), float
        specs = [((size, steps), np.int16), by_greed, by_greed, ((), float), ((), float)]
        sample = host.constant(partial(_draw, request), specs, *parameters)
        routes, self._log_densities, self._part_factors, self.gap, self._log_rarest = sample
        super().__init__(request, routes)

    def _holds(self, routes: np.ndarray) -> np.ndarray:
        return are_permutations(routes)

    def _of_routes(self, key: Hashable, *arguments: Any) -> Any:
        if key not in self._tables:  # the parts read the same tables
            self._tables[key] = super()._of_routes(key, *arguments)
        return self._tables[key]

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        logs = [*map(self._log_probabilities, request.queries.greeds)]
        if not logs:
            chain = self.scheme.superposition.chain
            logs = [self._of_routes("log probabilities", chain.log_probability, float)[:-2]]
            xp = np if framework_of(logs[0]) == "numpy" else xp
        ratios = (lifted(xp, a) - lifted(xp, b) for a, b in zip(logs, self._log_densities))
        return [self._normalised(xp, xp.exp(log_ratio / 2)) for log_ratio in ratios]

    def _normalised(self, xp: Any, roots: Any) -> Any:
        """The amplitudes of all classes, from numbers in proportion to those of the tours."""
        chance = self.scheme.superposition.permutations_chance
        last = self._with_others(np.sqrt([chance]))[1:]
        return padded(xp, roots * (chance**0.5 / xp.sqrt(xp.sum(roots**2))), last)

    def parts(self, state: State, request: BasisRequest) -> Parts:
        """The sample in 16 parts. Each takes every 16th tour, and so its share of each stratum."""
        xp, count = state.xp, min(strata.PARTS, len(self.routes))
        tours = np.arange(len(self.routes) // count * count).reshape(-1, count).T
        columns = np.hstack([tours, np.tile([self.size - 2, self.size - 1], (count, 1))])
        own, shared = self._tables | {"valid": self.valid}, state.tables
        factors = (state.lifted(picked(row, tours)) for row in self._part_factors)
        roots = [picked(start, tours) * factor for start, factor in zip(state.starts, factors)]

        def build(routes: Any, *rows: Any) -> tuple[Basis, list[Any], dict[Any, Any]]:
            part, given = copy.copy(self), iter(rows)
            part._tables, tables = dict(zip(own, given)), dict(zip(shared, given))
            part.routes, part.size, part.valid = routes, columns.shape[1], part._tables["valid"]
            return part, [self._normalised(xp, state.lifted(row)) for row in given], tables

        # A table's last axis, the classes, is split among the parts, which become its first axis.
        tables = [picked(t, columns).swapaxes(0, -2) for t in (*own.values(), *shared.values())]
        reads_edges = Ask.EDGES in request.queries.asks or request.shots
        routes = unfolded(self.routes)[tours] if reads_edges else tours
        return Parts([routes, *tables, *roots], build)

    def check(self, xp: Any, amplitudes: Any, request: BasisRequest) -> None:
        chances = xp.sum(squared(xp, amplitudes), axis=0)[:-2]
        total = xp.sum(chances)
        carriers = 1 / xp.sum((chances / xp.where(total > 0, total, np.nan)) ** 2)
        host.watch(partial(_warn_if_too_few, request), carriers, self._log_rarest)


def _warn_if_too_few(request: BasisRequest, carriers: np.ndarray, log_rarest: np.ndarray) -> None:
    """Warn of a sample so small that its parts cannot tell its error."""
    reflections = len(request.queries.reflections)
    causes = {
        f"{reflections} reflections can amplify the tours that it lacks": request.unseen >= 0.25,
        f"{request.shots:,} shots would repeat its tours": request.shots > request.samples,
        f"fewer than {_FEWEST_CARRIERS} of its tours carry the state": carriers < _FEWEST_CARRIERS,
    }
    if cause := next((cause for cause, holds in causes.items() if holds), None):
        finding = f"a sample of {request.samples:,} tours is too small to trust, as {cause}"
        warnings.warn(f'{finding}: raise samples in qml.device("tsp.subspace", ...)', stacklevel=1)
    request.warn_of_underflow(float(log_rarest))


def digest(arrays: Sequence[Any]) -> bytes:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).digest()


def _draw(request: BasisRequest, seed: np.ndarray, *parameters: np.ndarray) -> list[Any]:
    """Draw the sample as a pure function of the seed, the greeds and the filters' angles.

    Returns:
        The routes; their log densities, with a row for each greed; the factors by which their
        amplitudes differ within their part of the sample; whether a bin may hold tours though the
        sample has none in it; and the log probability of the rarest stratum.
    """
    count = len(request.queries.greeds)
    greeds, filters = parameters[:count], parameters[count:]
    allowed = [np.nan_to_num(greed).clip(0, 1) for greed in greeds]
    encodings = [with_greed(request.enc, greed) for greed in allowed] or [request.enc]
    softened = (scheme_of(enc).superposition.chain.softened() for enc in encodings)
    chains = {chain.key: chain for chain in softened}
    if request.key is not None:
        seed = np.array(TableCache().sample_seed(np.random.default_rng(seed.tolist())))
    # Shots come from a sample of their own, so they can judge what was trained on the other.
    rng = np.random.default_rng([int(seed), request.shots > 0, *digest([*chains])])
    mixture = strata.Mixture([*chains.values()], request.samples, rng)
    # What earlier sweeps found would change this draw. Only shots may depend on earlier calls.
    asking = request if request.shots else replace(request, cache=TableCache())
    sample, gap = _with_strata(asking, mixture, filters)
    whole, in_parts = np.stack([_matched(request, enc, sample) for enc in encodings], axis=1)
    labelling = request.scheme.labelling
    if any(np.any(greed_by_label(a != g, labelling)) for a, g in zip(allowed, greeds)):
        whole[:] = np.nan  # a greed outside [0, 1], which a traced circuit cannot refuse
    return [sample.routes, whole, np.exp((whole - in_parts) / 2), gap, mixture.log_rarest]


def _with_strata(
    request: BasisRequest, mixture: strata.Mixture, filters: Sequence[np.ndarray]
) -> tuple[strata.Sample, bool]:
    """A sample with the rare tours that the circuit asks about, and whether a bin has a gap."""
    queries, units, edges = request.queries, request.scheme.units, request.scheme.labelling.edges
    cutoffs = {units.cutoff(limit) for limit in queries.thresholds if limit is not None}
    if cutoffs:
        mixture.cover(request.recursion(units.weights), cutoffs)
    if not request.scheme.validity.complete:
        missing = np.where(np.eye(len(edges)), -1, ~edges)
        # Rare tours always matter. Rare invalid routes do only where validity itself is read.
        sides = (1, -1) if None in queries.thresholds else (1,)
        mixture.cover(request.recursion(missing, "validity"), {1}, sides)
        for rule in request.scheme.validity.rules.opposites(len(edges) - 1) if -1 in sides else ():
            breaking = PrunedRecursion(missing.clip(max=0), request.max_memory, rules=rule)
            mixture.cover(breaking, {1}, sides=(1,))
    tail = queries.share < strata.RARE and queries.share * request.samples < _FEWEST_IN_A_MEAN
    if queries.bins or filters or tail:
        fine = _fine_units(request)
        recursion = request.recursion(fine.weights, "true costs")
        bins = sorted({fine.cutoff(edge) for edge in queries.bins})
        mixture.cover(recursion, set(bins))
        mixture.reach(recursion, queries.share)
        for angles in filters:
            mixture.follow(recursion, *_passing(request, fine, angles))
    sample = mixture.draw()
    return sample, bool(queries.bins) and mixture.leaves_a_gap(sample, recursion, bins)


def _matched(request: BasisRequest, enc: Encoding, sample: strata.Sample) -> np.ndarray:
    """The log density of each tour, in one row for the whole sample and one for its part.

    Many rounds multiply any error in the probability that a threshold marks. So where an exact
    basis can give that, the tours between each two thresholds are reweighted to match it.
    """
    densities, queries = np.stack([sample.log_densities, sample.in_parts]), request.queries
    if queries.thresholds and (sum(queries.reflections) + 0.5) / request.samples**0.5 > _NOTICEABLE:
        with suppress(TooLargeError):
            units, chain = request.scheme.units, scheme_of(enc).superposition.chain
            limits = sorted(np.inf if limit is None else limit for limit in queries.thresholds)
            due = np.diff([0, *_exact_chances(request, enc, limits), 1])
            totals = request.scheme.validity.totals(sample.routes, units.weights)
            cost_range = np.searchsorted([*map(units.cutoff, limits)], totals, side="right")
            logs = chain.log_probability(sample.routes)
            for row, groups in zip(densities, (1, strata.PARTS)):
                cell = np.arange(len(row)) % groups * len(due) + cost_range
                found = np.bincount(cell, np.exp(logs - row))[cell]
                wanted = due[cost_range] / groups
                known = (found > 0) & (wanted > 0)
                row[known] += np.log(found[known]) - np.log(wanted[known])
    return densities


def _exact_chances(request: BasisRequest, enc: Encoding, limits: Sequence[float]) -> list[float]:
    """The probability that a permutation is a tour below each limit, from an exact basis."""
    cache = request.cache.kept("exact", None, TableCache)
    exact = replace(request, enc=enc, queries=Queries(thresholds={*limits}), cache=cache, rng=None)
    basis = QuickLevels.serve(exact) or CostRanges.serve(exact)
    chances = basis.starts(np, exact)[0] ** 2 / request.scheme.superposition.permutations_chance
    return [chances @ basis.below(limit) for limit in limits]


def _fine_units(request: BasisRequest) -> Units:
    costs = request.scheme.labelling.costs
    units = Units.of(costs)
    return Units.of(costs, units.cost(units.most) / FINE_UNITS) if units.error else units


def _passing(
    request: BasisRequest, units: Units, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A fine grid of tour weights, and the probability that the filter passes each."""
    totals = np.linspace(units.least, units.most, 2 * len(angles) + 256)
    return totals, abs(filter_column(np, angles, request.enc.phi(units.cost(totals)))[1]) ** 2
