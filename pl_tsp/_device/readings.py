"""How each of our measurements reads the probabilities of a basis's classes."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand, Needs
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._templates.measurements import CostProbs, EdgeProbs, MeanCost

Reading = Callable[[Any, Basis, Any, Demand], Any]  # of xp, the basis and the probabilities


@singledispatch
def of(process: Any, needs: Needs) -> Reading:
    """It adds to ``needs``."""
    raise TypeError(f"{process} has no reading")


@of.register
def _bins(process: CostProbs, needs: Needs) -> Reading:
    needs.bins.update(process.bins)
    return lambda xp, basis, weights, demand: basis.binned(xp, weights, process.bins, demand)


@of.register
def _mean(process: MeanCost, needs: Needs) -> Reading:
    needs.share = min(needs.share, process.share)
    needs.costs, high = True, process.enc.bounds[1]
    return lambda _, basis, weights, __: process.of_costs(basis.costs(high), weights)


@of.register
def _edges(process: EdgeProbs, needs: Needs) -> Reading:
    needs.edges, labelling = True, scheme_of(process.enc).labelling
    return lambda xp, basis, weights, _: labelling.edge_table(basis.onto_edges(xp, weights))
