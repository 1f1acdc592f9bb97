"""Choose the first basis, in one fixed order, that answers a circuit and fits in memory."""

from typing import Any

from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.cost_ranges import CostRanges
from pl_tsp._device.bases.levels import Levels, QuickLevels
from pl_tsp._device.bases.request import BasisRequest
from pl_tsp._device.bases.sampled import SampledTours
from pl_tsp._device.bases.single_tours import AllPermutations, SingleTours
from pl_tsp._device.bases.start_state import StartState
from pl_tsp._kernels.pruned.recursion import Inexact
from pl_tsp._support.memory import TooLargeError

# From the fewest classes to the most, and then the one that only estimates.
BASES: tuple[Any, ...] = (
    StartState,
    QuickLevels,
    CostRanges,
    Levels,
    SingleTours,
    AllPermutations,
    SampledTours,
)


def require_strings(request: BasisRequest) -> None:
    """Refuse a circuit that asks for all route strings, unless they fit."""
    if culprit := request.queries.strings:
        strings = 1 << len(request.enc.route_wires)
        request.require(strings, advice=f"{culprit} needs the full route register")


def select(request: BasisRequest) -> Basis:
    refusals, inexact = [], False
    for kind in BASES:
        try:
            if request.asked in kind.answers and (basis := kind.serve(request)):
                return basis
        except TooLargeError as refusal:
            # Not the error itself, whose traceback would keep the tables of the attempt.
            refusals.append(str(refusal))
            inexact |= isinstance(refusal, Inexact)
    if request.rng is None and (inexact or SampledTours.suits(request)):
        advice = 'qml.device("tsp.subspace", estimate=True) estimates instead'
        raise TooLargeError(f"{refusals[0]}; {advice}")
    raise TooLargeError(refusals[-1 if SampledTours.suits(request) else 0])
