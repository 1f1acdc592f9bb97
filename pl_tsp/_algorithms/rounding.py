"""Costs rounded to suit a method and a device."""

from pl_tsp._algorithms.backend import Backend
from pl_tsp._encoding.encoding import Encoding, re_encoded


def rounded_to_suit(
    enc: Encoding, phases: bool, backend: Backend, resolution: float | None
) -> tuple[Encoding, float]:
    """The encoding, and the most by which its rounding can move the cost of a tour.

    ``phases`` says whether the circuits have those of the cost, or else only thresholds.
    """
    if resolution is None:
        unit = backend.resolution(enc, phases)
        if unit is None:
            return enc, 0.0 if phases else enc.error_bound
        enc = re_encoded(enc, resolution=unit)
    if not phases or not enc.error_bound:
        return enc, enc.error_bound
    # Phases follow the problem's own costs, so here it is the problem that is rounded.
    coarse = re_encoded(enc, problem=enc.problem.rounded(enc.resolution), bounds="assignment")
    return coarse, enc.error_bound
