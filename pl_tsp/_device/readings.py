"""How each of our measurements reads the probabilities of a basis's classes."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from pl_tsp._device.bases.request import Ask, BasisRequest, Queries
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._templates.measurements import CostProbs, EdgeProbs, MeanCost

Reading = Callable[[Any, Any, Any, BasisRequest], Any]  # takes xp, a basis and its probabilities


@singledispatch
def of(process: Any, queries: Queries) -> Reading:
    """How to read ``process`` from a basis. What that asks is added to ``queries``."""
    raise TypeError(f"{process} has no reading")


@of.register
def _bins(process: CostProbs, queries: Queries) -> Reading:
    queries.bins.update(process.bins)
    return lambda xp, basis, weights, request: basis.binned(xp, weights, process.bins, request)


@of.register
def _mean(process: MeanCost, queries: Queries) -> Reading:
    queries.share = min(queries.share, process.share)
    queries.asks |= Ask.COSTS if process.costs is None else Ask.EDGES
    high = process.enc.bounds[1]

    def read(xp: Any, basis: Any, weights: Any, _: BasisRequest) -> Any:
        def costs_by(matrix: Any) -> Any:
            return basis.costs(high) if matrix is None else basis.totals(xp, matrix)

        return process.of_classes(weights, basis.valid, costs_by)

    return read


@of.register
def _edges(process: EdgeProbs, queries: Queries) -> Reading:
    queries.asks |= Ask.EDGES
    labelling = scheme_of(process.enc).labelling
    return lambda xp, basis, weights, _: labelling.edge_table(basis.onto_edges(xp, weights))
