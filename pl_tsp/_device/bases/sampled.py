"""One class for each tour of a weighted sample, which stands for all tours.

Phases of the cost, thresholds and filters multiply a tour's amplitude by a factor that depends on
that tour alone, and Grover mixers couple tours only through sums over the superposition. A sample
can estimate those sums at any size. Each tour's weight is its probability over the density that it
was drawn with. The first follows the greed and the second is a constant, so that automatic
differentiation gives the gradient in the greed.
"""

import copy
import warnings
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._device.bases import drawing
from pl_tsp._device.bases.basis import Basis, Parts
from pl_tsp._device.bases.demand import Demand
from pl_tsp._device.bases.routes import RouteByRoute, padded
from pl_tsp._kernels import host
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.rotations import squared
from pl_tsp._kernels.state import State
from pl_tsp._kernels.strata import PARTS
from pl_tsp._support.arrays import framework_of

_FEWEST_CARRIERS = 64  # tours, counted as 1 / (the sum of their squared probabilities)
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
    seed = np.array(demand.shelf.sample_seed(demand.rng)) if demand.key is None else demand.key
    parameters = [seed, *needs.greeds, *needs.filters]

    def make() -> SampledTours:
        return SampledTours(demand, *drawing.sample_for(demand, parameters))

    if any(framework_of(parameter) != "numpy" for parameter in parameters):
        return make()
    questions = frozenset(needs.thresholds), frozenset(needs.bins), needs.share, *needs.reflections
    key = demand.enc, demand.shots > 0, questions, drawing.digest(parameters)
    return demand.shelf.kept("sample", key, make)


class SampledTours(RouteByRoute):
    name, estimated = "sampled tours", True

    def __init__(
        self, demand: Demand, routes: Any, log_densities: Any, factors: Any, gap: Any, rarest: Any
    ) -> None:
        """The arguments after ``demand`` are the results of ``drawing.sample_for``."""
        super().__init__(demand, routes)
        self._log_densities, self._part_factors = log_densities, factors
        self.gap, self._log_rarest, self._edges = gap, rarest, demand.needs.edges or demand.shots

    def _of_routes(self, key: Hashable, *arguments: Any) -> Any:
        if key not in self._tables:  # the parts ask for it again
            self._tables[key] = super()._of_routes(key, *arguments)
        return self._tables[key]

    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        logs = [*map(self._log_probabilities, demand.needs.greeds)]
        if not logs:
            walk = self.scheme.superposition.walk
            logs = [self._of_routes("log probabilities", walk.log_probability, float)[:-2]]
            xp = np if framework_of(logs[0]) == "numpy" else xp
        return [
            self._normalised(xp, xp.exp((lifted(xp, log) - lifted(xp, density)) / 2))
            for log, density in zip(logs, self._log_densities)
        ]

    def _normalised(self, xp: Any, roots: Any) -> Any:
        """The amplitudes of all classes, from numbers in proportion to those of the tours."""
        share = self.scheme.superposition.permutations_share
        last = self._with_others(np.sqrt([share]))[1:]
        return padded(xp, roots * (share**0.5 / xp.sqrt(xp.sum(roots**2))), last)

    def parts(self, state: State) -> Parts:
        """Each part takes every 16th tour, and so its due from each stratum."""
        xp, count = state.xp, min(PARTS, len(self.routes))
        tours = np.arange(len(self.routes) // count * count).reshape(-1, count).T
        columns = np.hstack([tours, np.tile([self.size - 2, self.size - 1], (count, 1))])
        own, shared = self._tables | {"valid": self.valid}, state.tables
        factors = (state.lifted(row[tours]) for row in self._part_factors)
        roots = [start[tours] * factor for start, factor in zip(state.starts, factors)]

        def build(routes: Any, *rows: Any) -> tuple[Basis, list[Any], dict[Any, Any]]:
            part, given = copy.copy(self), iter(rows)
            part._tables, tables = dict(zip(own, given)), dict(zip(shared, given))
            part.routes, part.size, part.valid = routes, columns.shape[1], part._tables["valid"]
            return part, [self._normalised(xp, state.lifted(row)) for row in given], tables

        tables = [_by_part(table, columns) for table in (*own.values(), *shared.values())]
        return Parts([self.routes[tours] if self._edges else tours, *tables, *roots], build)

    def check(self, xp: Any, amplitudes: Any, demand: Demand) -> None:
        chances = xp.sum(squared(xp, amplitudes), axis=0)[:-2]
        total = xp.sum(chances)
        carriers = 1 / xp.sum((chances / xp.where(total > 0, total, np.nan)) ** 2)
        host.watch(partial(_warn_if_too_few, demand), carriers, self._log_rarest)


def _by_part(table: Any, columns: np.ndarray) -> Any:
    """(parts, ..., columns), from a table whose last axis runs over the classes."""
    return table[columns] if table.ndim == 1 else table[:, columns].swapaxes(0, 1)


def _warn_if_too_few(demand: Demand, carriers: np.ndarray, log_rarest: np.ndarray) -> None:
    """Warn of a sample so small that its parts cannot tell its error."""
    reflections = len(demand.needs.reflections)
    causes = {
        f"{reflections} reflections can amplify the tours that it lacks": demand.unseen >= 0.25,
        f"{demand.shots:,} shots would repeat its tours": demand.shots > demand.samples,
        f"fewer than {_FEWEST_CARRIERS} of its tours carry the state": carriers < _FEWEST_CARRIERS,
    }
    if cause := next((cause for cause, holds in causes.items() if holds), None):
        warnings.warn(
            f"a sample of {demand.samples:,} tours is too small to trust, as {cause}: "
            'raise samples in qml.device("tsp.subspace", ...)',
            stacklevel=1,
        )
    demand.warn_of_underflow(float(log_rarest))
