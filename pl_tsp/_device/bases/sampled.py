"""One class for each tour of a weighted sample, which stands for all tours.

Phases of the cost, thresholds and filters multiply a tour's amplitude by a factor that depends on
that tour alone, and Grover mixers couple tours only through sums over the superposition. A sample
can estimate those sums at any size. Each tour's weight is its probability over the density that it
was drawn with. The probability follows the greed and the density is a constant, so automatic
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
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._device.bases.route_by_route import RouteByRoute, padded
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.rotations import squared
from pl_tsp._kernels.state import State
from pl_tsp._kernels.strata import PARTS
from pl_tsp._problem.route_arrays import are_permutations
from pl_tsp._support import host
from pl_tsp._support.arrays import framework_of, picked, unfolded

_FEWEST_CARRIERS = 64  # tours, counted as 1 / (the sum of their squared probabilities)
_LABEL_BYTES, _TOUR_BYTES = 6, 64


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
        return request.cache.kept("sample", (key, drawing.digest(parameters)), make)

    def __init__(self, request: BasisRequest, parameters: list[Any]) -> None:
        routes, log_densities, factors, gap, rarest = drawing.sample_for(request, parameters)
        super().__init__(request, routes)
        self._log_densities, self._part_factors = log_densities, factors
        self.gap, self._log_rarest = gap, rarest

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
        return [
            self._normalised(xp, xp.exp((lifted(xp, log) - lifted(xp, density)) / 2))
            for log, density in zip(logs, self._log_densities)
        ]

    def _normalised(self, xp: Any, roots: Any) -> Any:
        """The amplitudes of all classes, from numbers in proportion to those of the tours."""
        chance = self.scheme.superposition.permutations_chance
        last = self._with_others(np.sqrt([chance]))[1:]
        return padded(xp, roots * (chance**0.5 / xp.sqrt(xp.sum(roots**2))), last)

    def parts(self, state: State, request: BasisRequest) -> Parts:
        """The sample in 16 parts. Each takes every 16th tour, and so its share of each stratum."""
        xp, count = state.xp, min(PARTS, len(self.routes))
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
        warnings.warn(
            f"a sample of {request.samples:,} tours is too small to trust, as {cause}: "
            'raise samples in qml.device("tsp.subspace", ...)',
            stacklevel=1,
        )
    request.warn_of_underflow(float(log_rarest))
