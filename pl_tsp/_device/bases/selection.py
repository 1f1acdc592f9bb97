"""The first basis, in one order, that serves a circuit and fits."""

from collections.abc import Callable

from pl_tsp._device.bases import bands, levels, permutations, sampled, single_tours, start_state
from pl_tsp._device.bases.basis import Basis
from pl_tsp._device.bases.demand import Demand
from pl_tsp._kernels.pruned import Inexact
from pl_tsp._support.memory import TooLargeError

# Each gives None if the circuit needs more than it knows, and raises if it would not fit.
BASES: tuple[Callable[[Demand], Basis | None], ...] = (
    start_state.serve,
    levels.serve_if_quick,
    bands.serve,
    levels.serve,
    permutations.serve,
    single_tours.serve,
    sampled.serve,
)


def require_strings(demand: Demand) -> None:
    """A listed basis can be spread out over all route strings, if those fit."""
    if culprit := demand.needs.strings:
        strings = 1 << len(demand.enc.route_wires)
        demand.require(strings, advice=f"{culprit} needs the full route register")


def select(demand: Demand) -> Basis:
    refusals, inexact = [], False
    for serve in BASES:
        try:
            if (basis := serve(demand)) is not None:
                return basis
        except TooLargeError as refusal:
            # Not the error itself, whose traceback would keep the tables of the attempt.
            refusals.append(str(refusal))
            inexact |= isinstance(refusal, Inexact)
    if not sampled.could_serve(demand) and not inexact:
        raise TooLargeError(refusals[0])
    if demand.rng is not None:
        raise TooLargeError(refusals[-1])
    raise TooLargeError(
        f'{refusals[0]}; qml.device("tsp.subspace", estimate=True) estimates instead'
    )
