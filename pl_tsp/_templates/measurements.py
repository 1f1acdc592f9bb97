"""The measurements of a route's cost and of its edges."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.math import convert_like

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.route_arrays import cells_of, edges_reached, totals_of
from pl_tsp._support import checks
from pl_tsp._support.arrays import picked, times, unfolded
from pl_tsp._templates.base import Labels
from pl_tsp._templates.parameters import checked_costs, plain_if_fixed
from pl_tsp._templates.route_measurement import RouteMeasurement, or_nan, tallied


def cost_probs(enc: Encoding, bins: Any, *, wires: Labels = None) -> "CostProbs":
    """Measure the k probabilities of ``bins[i] <= cost < bins[i+1]``, for k + 1 rising costs.

    The cost is the problem's own, whatever ``enc.resolution`` is. Invalid routes are in no bin.
    Without shots it is differentiable, and on ``tsp.subspace`` it needs no table of the routes.
    With shots it gives the share of the shots in each bin.

    Args:
        enc: The encoding.
        bins: The edges, in the problem's cost units. The ends may be infinite.
        wires: Labels in the place of the encoding's, as for a template.

    Returns:
        A measurement, whose result has shape (k,).

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     return pl_tsp.cost_probs(enc, [0, 3, 11, np.inf])
    >>> circuit().round(3)  # of the four routes, two are tours, which cost 3 and 11
    array([0.  , 0.25, 0.25])
    """
    return CostProbs.on(enc, wires, _checked_bins(bins))


def mean_cost(
    enc: Encoding,
    share: float = 1.0,
    valid_only: bool = False,
    costs: Any = None,
    *,
    wires: Labels = None,
) -> "MeanCost":
    """Measure the mean cost, in the problem's units. It needs no :class:`ValidityOracle`.

    An invalid route counts as the upper bound, ``enc.bounds[1]``.

    Args:
        enc: The encoding.
        share: Take the mean of only this cheapest share of the probability, known as the CVaR.
            Below 1 that is not linear in the probabilities, so parameter shift refuses it.
        valid_only: Leave out the invalid routes. The result is NaN if there is no tour.
        costs: An (n, n) matrix that judges the tours in the place of the problem's costs, or a
            batch of k. Trainable. The problem still decides which routes are tours.
        wires: Labels in the place of the encoding's, as for a template.

    Returns:
        A measurement, whose result is one number, or k along the last axis.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), "permutations")
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     return pl_tsp.mean_cost(enc), pl_tsp.mean_cost(enc, share=0.5)
    >>> np.round(circuit(), 3)  # the tours cost 3 and 11
    array([7., 3.])
    """
    if qml.math.is_abstract(share):
        raise ValueError("share is part of the circuit, so it cannot be traced: make it static")
    setting = checks.up_to_one("share", share), checks.flag("valid_only", valid_only)
    if costs is not None:
        costs = plain_if_fixed(checked_costs(enc, costs))
        costs = scheme_of(enc).labelling.edge_costs(costs)
    return MeanCost.on(enc, wires, setting, costs)


def edge_probs(enc: Encoding, *, wires: Labels = None) -> "EdgeProbs":
    """Measure, for each edge, the probability that the route is a valid tour which takes it.

    The mean cost of the tours under any other matrix is the sum of that matrix times this one.

    Args:
        enc: The encoding.
        wires: Labels in the place of the encoding's, as for a template.

    Returns:
        A measurement, whose result has shape (n, n): row = from, in the order of the cities.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, "guided", guide=problem.costs)
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     return pl_tsp.edge_probs(enc)
    >>> circuit().round(3)
    array([[0. , 0.7, 0.3],
           [0.3, 0. , 0.7],
           [0.7, 0.3, 0. ]])
    """
    return EdgeProbs.on(enc, wires, None)


class CostProbs(RouteMeasurement):
    _shortname = "cost_probs"

    @property
    def bins(self) -> tuple[float, ...]:
        return self.setting

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]:
        return (len(self.bins) - 1,)

    def of_routes(self, routes: np.ndarray, weights: Any) -> Any:
        costs = scheme_of(self.enc).labelling.costs_of(routes)
        reached = edges_reached(costs, self.bins)
        return tallied(weights, reached[:, None], len(self.bins) + 1)[..., 1:-1]


class MeanCost(RouteMeasurement):
    """Its ``costs`` are flat and by label, or ``None`` for the problem's own."""

    _shortname = "mean_cost"

    @property
    def share(self) -> float:
        return self.setting[0]

    @property
    def valid_only(self) -> bool:
        return self.setting[1]

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]:
        return () if self.costs is None else tuple(self.costs.shape[:-1])

    def of_routes(self, routes: np.ndarray, weights: Any) -> Any:
        routes = np.pad(routes, [(0, 1), (0, 0)])  # a string that is no tour stands for the rest
        rest = 1 - qml.math.sum(weights, axis=-1)[..., None]
        own = scheme_of(self.enc).labelling.costs_of(routes)
        valid = np.isfinite(own)

        def costs_by(matrix: Any) -> Any:
            return own if matrix is None else totals_of(routes * valid[:, None], unfolded(matrix))

        return self.of_classes(qml.math.concatenate([weights, rest], axis=-1), valid, costs_by)

    def of_classes(self, weights: Any, valid: Any, costs_by: Callable[[Any], Any]) -> Any:
        """The value from classes of routes, whose costs under a matrix ``costs_by`` gives."""
        if self.valid_only:
            weights = times(weights, valid)
            weights = weights / or_nan(qml.math.sum(weights, axis=-1)[..., None])

        def mean(matrix: Any) -> Any:
            costs, high = costs_by(matrix), self.enc.bounds[1]
            return self._mean(qml.math.where(convert_like(valid, costs), costs, high), weights)

        return qml.math.stack([*map(mean, self.costs)], -1) if self.shape() else mean(self.costs)

    def of_edges(self, table: Any) -> Any:
        """The value for a share of 1, from the result of ``edge_probs``."""
        labelling, high = scheme_of(self.enc).labelling, self.enc.bounds[1]
        costs = labelling.edge_costs(self.enc.problem.costs) if self.costs is None else self.costs
        chances = labelling.edge_costs(table[..., None, :, :] if self.shape() else table)
        total = qml.math.sum(times(chances, costs), axis=-1)
        valid = qml.math.sum(chances[..., -len(labelling.names) :], axis=-1)  # of the first edges
        return total / or_nan(valid) if self.valid_only else total + (1 - valid) * high

    def _mean(self, costs: Any, weights: Any) -> Any:
        """The mean of the cheapest share, from costs and their probabilities (the last axis)."""
        if self.share == 1:
            return qml.math.sum(times(weights, costs), axis=-1)
        order = qml.math.argsort(costs)
        rising, reached = picked(costs, order), qml.math.cumsum(picked(weights, order), axis=-1)
        # Each rise in cost is paid by the part of the share that the cheaper routes do not fill.
        unfilled = self.share - reached[..., :-1]
        paid = times(unfilled * (unfilled > 0), rising[1:] - rising[:-1])
        return qml.math.sum(paid, axis=-1) / self.share + rising[0]


class EdgeProbs(RouteMeasurement):
    _shortname = "edge_probs"

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]:
        return self.enc.problem.costs.shape

    def of_routes(self, routes: np.ndarray, weights: Any) -> Any:
        labelling = scheme_of(self.enc).labelling
        valid = np.flatnonzero(np.isfinite(labelling.costs_of(routes)))
        by_label = tallied(picked(weights, valid), cells_of(routes[valid]), labelling.costs.size)
        return labelling.edge_table(by_label)


def _checked_bins(bins: Any) -> tuple[float, ...]:
    if any(map(qml.math.is_abstract, bins if isinstance(bins, list | tuple) else [bins])):
        raise ValueError("bins are part of the circuit, so they cannot be traced: make them static")
    try:
        edges = np.asarray(bins).astype(float, casting="same_kind")
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"bins must be a list of fixed costs, but is {bins!r:.60}") from None
    if edges.ndim != 1 or len(edges) < 2:
        raise ValueError(f"bins must be a list of at least two costs, but has shape {edges.shape}")
    for at in np.flatnonzero(~(edges[:-1] < edges[1:])):
        raise ValueError(f"bins must rise, but {edges[at]:g} is followed by {edges[at + 1]:g}")
    return tuple(edges.tolist())
