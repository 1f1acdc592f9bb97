"""Draw the weighted sample of tours that a circuit needs, as a pure function of its parameters."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._device.bases.cost_ranges import CostRanges
from pl_tsp._device.bases.levels import QuickLevels
from pl_tsp._device.bases.request import BasisRequest, Queries, TableCache
from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._encoding.greed import greed_by_label
from pl_tsp._kernels import strata
from pl_tsp._kernels.pruned.recursion import PrunedRecursion
from pl_tsp._kernels.rotations import filter_column
from pl_tsp._problem.units import FINE_UNITS, Units
from pl_tsp._support import host
from pl_tsp._support.memory import TooLargeError

_FEWEST_IN_A_MEAN = 500  # tours; a CVaR over fewer gets strata
_NOTICEABLE = 0.02  # radians of error in the angle of an amplification


def sample_for(request: BasisRequest, parameters: Sequence[Any]) -> Any:
    """Draw the sample once ``parameters`` are known: the seed, the greeds and the filters' angles.

    Returns:
        The routes; their log densities, with a row for each greed; the factors by which their
        amplitudes differ within their part of the sample; whether a bin may hold tours though the
        sample has none in it; and the log probability of the rarest stratum.
    """
    size, steps = request.samples, request.scheme.layout.steps
    by_greed = (len(request.queries.greeds) or 1, size), float
    specs = [((size, steps), np.int16), by_greed, by_greed, ((), float), ((), float)]
    return host.constant(partial(_draw, request), specs, *parameters)


def digest(arrays: Sequence[Any]) -> bytes:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).digest()


def _draw(request: BasisRequest, seed: np.ndarray, *parameters: np.ndarray) -> list[Any]:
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
