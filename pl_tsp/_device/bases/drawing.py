"""Draw the weighted sample of tours that a circuit needs, as a pure function of its parameters."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._device.bases import bands, levels
from pl_tsp._device.bases.demand import Demand, Needs, Shelf
from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._encoding.greed import greed_by_label
from pl_tsp._kernels import host, strata
from pl_tsp._kernels.rotations import filter_column
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._problem.units import FINE_STEPS, Units
from pl_tsp._support.memory import TooLargeError

_FEWEST_IN_A_MEAN = 500  # tours; a CVaR over fewer gets strata
_NOTICEABLE = 0.02  # radians of error in the angle of an amplification


def sample_for(demand: Demand, parameters: Sequence[Any]) -> Any:
    """Draw once the parameters are known, which are the seed, the greeds and the filters' angles.

    Returns:
        The routes; their log densities, with a row for each greed; the factors by which their
        amplitudes differ within their part of the sample; whether a bin may hold tours though the
        sample has none in it; and the log probability of the rarest stratum.
    """
    size, steps = demand.samples, demand.scheme.layout.steps
    by_greed = (len(demand.needs.greeds) or 1, size), float
    specs = [((size, steps), np.int16), by_greed, by_greed, ((), float), ((), float)]
    return host.constant(partial(_draw, demand), specs, *parameters)


def digest(arrays: Sequence[Any]) -> bytes:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).digest()


def _draw(demand: Demand, seed: np.ndarray, *parameters: np.ndarray) -> list[Any]:
    count = len(demand.needs.greeds)
    greeds, filters = parameters[:count], parameters[count:]
    allowed = [np.nan_to_num(greed).clip(0, 1) for greed in greeds]
    encodings = [with_greed(demand.enc, greed) for greed in allowed] or [demand.enc]
    softened = (scheme_of(enc).superposition.walk.softened() for enc in encodings)
    walks = {walk.key: walk for walk in softened}
    number = (
        int(seed)
        if demand.key is None
        else Shelf().sample_seed(np.random.default_rng(seed.tolist()))
    )
    # Shots come from a sample of their own, so they can judge what was trained on the other.
    rng = np.random.default_rng([number, demand.shots > 0, *digest([*walks])])
    mixture = strata.Mixture([*walks.values()], demand.samples, rng)
    # What earlier sweeps found would change this draw. Only shots may depend on earlier calls.
    asking = demand if demand.shots else replace(demand, shelf=Shelf())
    sample, gap = _with_strata(asking, mixture, filters)
    whole, in_parts = np.stack([_matched(demand, enc, sample) for enc in encodings], axis=1)
    if any(
        np.any(greed_by_label(a != g, demand.scheme.labelling)) for a, g in zip(allowed, greeds)
    ):
        whole[:] = np.nan  # a greed outside [0, 1], which a traced circuit cannot refuse
    return [sample.routes, whole, np.exp((whole - in_parts) / 2), gap, mixture.log_rarest]


def _with_strata(
    demand: Demand, mixture: strata.Mixture, filters: Sequence[np.ndarray]
) -> tuple[strata.Sample, bool]:
    """A sample with the rare tours that the circuit asks about, and whether a bin has a gap."""
    needs, units, edges = demand.needs, demand.scheme.units, demand.scheme.labelling.edges
    cutoffs = {units.cutoff(limit) for limit in needs.thresholds if limit is not None}
    if cutoffs:
        mixture.cover(demand.recursion(units.weights), cutoffs)
    if not demand.scheme.layout.complete:
        missing = np.where(np.eye(len(edges)), -1, ~edges)
        # Rare tours always matter. Rare invalid routes do only where validity itself is read.
        sides = (1, -1) if None in needs.thresholds else (1,)
        mixture.cover(demand.recursion(missing, "validity"), {1}, sides)
    tail = needs.share < strata.RARE and needs.share * demand.samples < _FEWEST_IN_A_MEAN
    if needs.bins or filters or tail:
        fine = _fine_units(demand)
        recursion = demand.recursion(fine.weights, "true costs")
        bins = sorted({fine.cutoff(edge) for edge in needs.bins})
        mixture.cover(recursion, set(bins))
        mixture.reach(recursion, needs.share)
        for angles in filters:
            mixture.follow(recursion, *_passing(demand, fine, angles))
    sample = mixture.draw()
    return sample, bool(needs.bins) and mixture.leaves_a_gap(sample, recursion, bins)


def _matched(demand: Demand, enc: Encoding, sample: strata.Sample) -> np.ndarray:
    """(2, tours): the log densities in the whole sample and in its parts.

    Many rounds multiply any error in the probability that a threshold marks. So where an exact
    basis can give that, the tours between each two thresholds are weighted to have their due.
    """
    densities, needs = np.stack([sample.log_densities, sample.in_parts]), demand.needs
    if needs.thresholds and (sum(needs.reflections) + 0.5) / demand.samples**0.5 > _NOTICEABLE:
        with suppress(TooLargeError):
            units, walk = demand.scheme.units, scheme_of(enc).superposition.walk
            limits = sorted(np.inf if limit is None else limit for limit in needs.thresholds)
            due = np.diff([0, *_exact_chances(demand, enc, limits), 1])
            totals = totals_of(
                sample.routes, np.where(units.weights < 0, np.inf, units.weights).ravel()
            )
            band = np.searchsorted([*map(units.cutoff, limits)], totals, side="right")
            part = np.arange(len(band)) % strata.PARTS
            logs = walk.log_probability(sample.routes)
            for row, group, scale in zip(densities, (0, part), (1, 1 / strata.PARTS)):
                cell = group * len(due) + band
                found, wanted = np.bincount(cell, np.exp(logs - row))[cell], scale * due[band]
                known = (found > 0) & (wanted > 0)
                row[known] += np.log(found[known]) - np.log(wanted[known])
    return densities


def _exact_chances(demand: Demand, enc: Encoding, limits: Sequence[float]) -> list[float]:
    """The probability that a permutation is a tour below each limit, from an exact basis."""
    shelf = demand.shelf.kept("exact", None, Shelf)
    exact = replace(demand, enc=enc, needs=Needs(thresholds={*limits}), shelf=shelf, rng=None)
    basis = levels.serve_if_quick(exact) or bands.serve(exact)
    assert basis is not None
    chances = basis.starts(np, exact)[0] ** 2 / demand.scheme.superposition.permutations_share
    return [chances @ basis.below(limit) for limit in limits]


def _fine_units(demand: Demand) -> Units:
    costs = demand.scheme.labelling.costs
    units = Units.of(costs)
    return Units.of(costs, units.cost(units.most) / FINE_STEPS) if units.error else units


def _passing(demand: Demand, units: Units, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights of tours, closer together than the filter's features, and the chance of passing."""
    totals = np.linspace(units.least, units.most, 2 * len(angles) + 256)
    return totals, abs(filter_column(np, angles, demand.enc.phi(units.cost(totals)))[1]) ** 2
