"""The encoding, with its costs rounded to suit a method and a device."""

import numpy as np

from pl_tsp._algorithms.backend import Backend
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._problem.problem import Problem


def choose_encoding(
    problem: Problem,
    method: str,
    backend: Backend,
    superposition: str,
    synthesis: str | None,
    resolution: float | None,
) -> tuple[Encoding, float]:
    """The encoding, and the most by which its rounding can move the cost of a tour."""
    synthesis = backend.can.synthesis if synthesis is None else synthesis
    enc = Encoding(problem, superposition, synthesis, "assignment", resolution)
    phases = method != "minimum"
    if resolution is None:
        unit = backend.resolution(enc, phases)
        if unit is None:
            return enc, 0.0 if phases else enc.error_bound
        enc = Encoding(problem, superposition, synthesis, enc.bounds, unit)
    if not phases or not enc.error_bound:
        return enc, enc.error_bound
    # Phases follow the problem's own costs, so here it is the problem that is rounded.
    costs = np.rint(problem.costs / enc.resolution) * enc.resolution
    rounded = Problem(costs, problem.start, problem.cities)
    coarse = Encoding(rounded, superposition, synthesis, "assignment", enc.resolution)
    return coarse, enc.error_bound
