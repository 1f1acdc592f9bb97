"""The encoding that suits a method and a device."""

import numpy as np

from pl_tsp._algorithms.backend import SUBSPACE, Backend
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.problem import Problem

_FEW_CITIES = 8  # their tours are so few that phases need no cost levels
_LISTED = 10  # cities; the simulator can list their tours, whatever the span of the costs


def choose_encoding(
    problem: Problem,
    method: str,
    backend: Backend,
    superposition: str,
    synthesis: str | None,
    resolution: float | None,
) -> tuple[Encoding, float]:
    """The encoding, and the most by which its rounding can move the cost of a tour."""
    if synthesis is None:
        # A simulator applies a multi-controlled gate in one go. Elsewhere cost is CX gates.
        synthesis = "minterm" if backend.takes_templates else "walsh"
    enc = Encoding(problem, superposition, synthesis, "assignment", resolution)
    subspace, phases = backend.name == SUBSPACE, method != "minimum"
    if phases and resolution is None and (not subspace or len(problem.cities) <= _FEW_CITIES):
        return enc, 0.0
    if subspace and resolution is None:
        enc = Encoding(problem, superposition, synthesis, enc.bounds, _affordable(enc, phases))
    if not phases or not enc.error_bound:
        return enc, enc.error_bound
    # Phases follow the problem's own costs, so here it is the problem that is rounded.
    costs = np.rint(problem.costs / enc.resolution) * enc.resolution
    rounded = Problem(costs, problem.start, problem.cities)
    coarse = Encoding(rounded, superposition, synthesis, "assignment", enc.resolution)
    return coarse, enc.error_bound


def _affordable(enc: Encoding, phases: bool) -> float:
    """The simulator's memory is about 2^n times the number of cost levels: 2 GB at 17 cities."""
    units, cities = scheme_of(enc).units, len(enc.problem.cities)
    span = units.most - units.least
    exact = 1 << max(9, 31 - cities)
    if cities <= _LISTED and not phases:
        exact = 2**40
    if phases:  # a filter's time is its degree times the number of levels
        exact = min(exact, 2**14)
    if not span or (span <= exact and not units.error):
        return units.unit
    return units.unit * span / min(exact // 2, 2**15)
