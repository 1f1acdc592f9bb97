"""One class for each tour of a weighted sample, which stands for all tours.

Phases of the cost, thresholds and filters multiply a tour's amplitude by a factor that depends on
that tour alone, and Grover mixers couple tours only through sums over the superposition. A sample
can estimate those sums at any size. Each tour's weight is its probability over the density that it
was drawn with. The first follows the greed and the second is a constant, so that automatic
differentiation gives the gradient in the greed.
"""

import hashlib
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand
from pl_tsp._device.bases.routes import RouteByRoute, padded
from pl_tsp._encoding.encoding import scheme_of, with_greed
from pl_tsp._kernels import host, strata
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.rotations import filter_column, squared
from pl_tsp._problem.units import FINE_STEPS, Units
from pl_tsp._support.arrays import framework_of

_FEWEST_CARRIERS = 100  # tours; the standard error of a mean is then a tenth of the costs' spread
_LABEL_BYTES, _TOUR_BYTES = 6, 64


def could_serve(demand: Demand) -> bool:
    needs = demand.needs
    return not (needs.only_thresholds or needs.strings or needs.marginals or needs.moves)


def serve(demand: Demand) -> Basis | None:
    if demand.rng is None or not could_serve(demand):
        return None
    table = demand.samples * (_LABEL_BYTES * demand.scheme.layout.steps + _TOUR_BYTES)
    demand.require(demand.samples, table, f"samples={demand.samples:,} could be lower")
    needs = demand.needs
    if demand.shots > demand.samples:
        _warn(
            f"{demand.shots:,} shots repeat the {demand.samples:,} sampled tours, and miss others"
        )
    # Shots come from a sample of their own, so they can judge what was trained on the other.
    seed = demand.shelf.kept("seed", None, partial(demand.rng.integers, 2**63)), demand.shots > 0
    parameters = [*needs.greeds, *needs.filters]

    def make() -> SampledTours:
        size, steps = demand.samples, demand.scheme.layout.steps
        specs = [((size, steps), np.int16), ((size,), float), ((2,), float)]
        drawn = host.constant(partial(_draw, demand, seed), specs, *parameters)
        return SampledTours(demand, *drawn)

    if any(framework_of(parameter) != "numpy" for parameter in parameters):
        return make()
    questions = frozenset(needs.thresholds), frozenset(needs.bins), needs.share, _digest(parameters)
    return demand.shelf.kept("sample", (demand.enc, demand.samples, seed, questions), make)


class SampledTours(RouteByRoute):
    name, estimated = "sampled tours", True

    def __init__(self, demand: Demand, routes: Any, log_densities: Any, doubts: Any) -> None:
        super().__init__(demand, routes)
        self._log_densities, self._doubts, self._start = log_densities, doubts, None

    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        if demand.needs.greeds:
            return [self._roots(xp, self._log_probabilities(g)) for g in demand.needs.greeds]
        if self._start is None:
            logs = self._of_routes(self.scheme.superposition.walk.log_probability, float)[:-2]
            self._start = self._roots(np if framework_of(logs) == "numpy" else xp, logs)
        return [self._start]

    def _roots(self, xp: Any, log_probabilities: Any) -> Any:
        share = self.scheme.superposition.permutations_share
        roots = xp.exp((lifted(xp, log_probabilities) - lifted(xp, self._log_densities)) / 2)
        last = self._with_others(np.sqrt([share]))[1:]
        return padded(xp, roots * (share**0.5 / xp.sqrt(xp.sum(roots**2))), last)

    def check(self, xp: Any, amplitudes: Any, demand: Demand) -> None:
        chances = xp.sum(squared(xp, amplitudes), axis=0)[:-2]
        total = xp.sum(chances)
        carriers = 1 / xp.sum((chances / xp.where(total > 0, total, np.nan)) ** 2)
        host.watch(partial(_warn_of_few, demand.samples), carriers)
        host.watch(partial(_warn_of_zeros, demand), self._doubts)


def _warn_of_few(samples: int, carriers: np.ndarray) -> None:
    if carriers < _FEWEST_CARRIERS:
        _warn(
            f"fewer than {_FEWEST_CARRIERS} of the {samples:,} sampled tours carry this state, too "
            "few to trust"
        )


def _warn_of_zeros(demand: Demand, doubts: np.ndarray) -> None:
    gap, log_rarest = doubts
    if gap:
        _warn("a bin of cost_probs holds none of the sampled tours, so its 0 is an estimate")
    demand.warn_of_underflow(log_rarest)


def _warn(cause: str) -> None:
    warnings.warn(f'{cause}: raise samples in qml.device("tsp.subspace", ...)', stacklevel=1)


def _digest(arrays: Sequence[Any]) -> int:
    content = b"".join(np.asarray(array, float).tobytes() for array in arrays)
    return int.from_bytes(hashlib.sha256(content).digest())


def _draw(demand: Demand, seed: Sequence[Any], *parameters: np.ndarray) -> list[Any]:
    """The routes, their log densities, and the two numbers that ``_warn_of_zeros`` reads.

    The greeds decide the draw, so equal ones share a sample and others get a fresh one.
    """
    needs, count = demand.needs, len(demand.needs.greeds)
    encodings = [with_greed(demand.enc, greed) for greed in parameters[:count]] or [demand.enc]
    starts = [scheme_of(enc).superposition for enc in encodings]
    rng = np.random.default_rng([*map(int, seed), _digest(parameters[:count])])
    mixture = strata.Mixture([start.walk for start in starts], demand.samples, rng)
    units, edges = demand.scheme.units, demand.scheme.labelling.edges
    cutoffs = {units.cutoff(limit) for limit in needs.thresholds if limit is not None}
    if cutoffs:
        mixture.cover(demand.recursion(units.weights), cutoffs)
    if not demand.scheme.layout.complete:
        missing = np.where(np.eye(len(edges)), -1, ~edges)
        # Rare tours always matter. Rare invalid routes do only where validity itself is read.
        sides = (1, -1) if None in needs.thresholds else (1,)
        mixture.cover(demand.recursion(missing, "validity"), {1}, sides)
    tail = needs.share < strata.RARE and needs.share * demand.samples < 5 * _FEWEST_CARRIERS
    if needs.bins or needs.filters or tail:
        fine = _fine_units(demand)
        recursion = demand.recursion(fine.weights, "true costs")
        bins = sorted({fine.cutoff(edge) for edge in needs.bins})
        mixture.cover(recursion, set(bins))
        mixture.reach(recursion, needs.share)
        for angles in parameters[count:]:
            mixture.follow(recursion, *_passing(demand, fine, angles))
    sample = mixture.draw()
    gap = bool(needs.bins) and mixture.leaves_a_gap(sample, recursion, bins)
    return [*sample, [gap, mixture.log_rarest]]


def _fine_units(demand: Demand) -> Units:
    costs = demand.scheme.labelling.costs
    units = Units.of(costs)
    return Units.of(costs, units.cost(units.most) / FINE_STEPS) if units.error else units


def _passing(demand: Demand, units: Units, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights of tours, closer together than the filter's features, and the chance of passing."""
    totals = np.linspace(units.least, units.most, 2 * len(angles) + 256)
    return totals, abs(filter_column(np, angles, demand.enc.phi(units.cost(totals)))[1]) ** 2
