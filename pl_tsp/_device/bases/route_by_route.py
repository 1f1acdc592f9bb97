"""The base class of the bases that have one class for each route of a table."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._device.bases.basis import Priced
from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._encoding.greed import greeds_by_label
from pl_tsp._kernels import route_sums
from pl_tsp._kernels.frameworks import lifted, segment_sum
from pl_tsp._problem.route_arrays import edges_reached
from pl_tsp._support import host
from pl_tsp._support.arrays import framework_of, times


class RouteByRoute(Priced):
    """A basis that answers ``Ask.EDGES``.

    ``routes`` are permutations, valid or not. A framework may be tracing them, and so ``valid``.
    """

    def __init__(self, request: BasisRequest, routes: Any) -> None:
        super().__init__(request, len(routes))
        self.routes = routes
        self._tables: dict[Hashable, Any] = {}  # tables over the classes, for the next circuit
        if not self.scheme.validity.complete:
            self.valid = self._of_routes("valid", self.scheme.validity.among, bool)

    def _of_routes(
        self, key: Hashable, function: Callable[..., Any], kind: type, others: Any = 0
    ) -> Any:
        """A value for each class, from a function of the routes. ``key`` names the function."""

        def padded(routes: np.ndarray) -> list[np.ndarray]:
            return [np.append(function(routes), np.full(2, others, kind))]

        return host.constant(padded, [((self.size,), kind)], self.routes)[0]

    def _costs_of(self, routes: np.ndarray) -> np.ndarray:
        return self.scheme.validity.totals(routes, self.scheme.labelling.costs)

    def _log_probabilities(self, greed: Any) -> Any:
        order = self.scheme.superposition.chain.order
        by_label = greeds_by_label(greed, self.scheme.labelling)
        return route_sums.log_probabilities(order, by_label, self.routes)

    def below(self, threshold: float | None) -> Any:
        if threshold is None:
            return self.valid
        cutoff = self.units.cutoff(threshold)
        totals = partial(self.scheme.validity.totals, matrix=self.units.weights)
        return self._of_routes(("below", cutoff), lambda routes: totals(routes) < cutoff, bool)

    def totals(self, xp: Any, matrix: Any) -> Any:
        """The sum of a flat matrix by label along each class's route."""
        return padded(xp, route_sums.along_routes(matrix, self.routes))

    def phi(self, xp: Any, costs: Any = None) -> Any:
        if costs is None and "phi" in self._tables:
            return self._tables["phi"]
        phi = times(self.totals(xp, self.scheme.edge_phases(costs)), self.valid)
        if costs is None:
            self._tables["phi"] = phi
        return phi

    def costs(self, invalid: float) -> Any:
        def costs(routes: np.ndarray) -> np.ndarray:
            return np.nan_to_num(self._costs_of(routes), posinf=invalid)

        return self._of_routes(("costs", invalid), costs, float, invalid)

    def binned(self, xp: Any, weights: Any, bins: Sequence[float], request: BasisRequest) -> Any:
        """The probability of each bin of true cost, from that of each class."""
        key = "bins", *bins
        reached = self._of_routes(key, lambda r: edges_reached(self._costs_of(r), bins), np.int32)
        return segment_sum(xp, weights, reached, len(bins) + 1)[1:-1]

    def onto_edges(self, xp: Any, weights: Any) -> Any:
        """The probability of each edge, flat and by label, from that of each class."""
        return route_sums.onto_edges((weights * lifted(xp, self.valid))[:-2], self.routes)

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.routes)[classes]


def padded(xp: Any, values: Any, last: Any = (0.0, 0.0)) -> Any:
    """``values``, followed by those of the two classes that hold no permutation."""
    return (np if framework_of(values) == "numpy" else xp).concatenate([values, np.array(last)])
