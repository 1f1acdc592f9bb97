"""The cost unit at which the simulator's memory and time stay modest."""

from typing import NamedTuple

from pl_tsp._device.selection import LEVELS_FIRST
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._kernels.levels import MAX_STEPS
from pl_tsp._problem.units import Units

_FEW_CITIES = 8  # their tours are so few that phases need no cost levels
_LISTED = 10  # cities; the simulator can list their tours, whatever the span of the costs
_FINE_STEPS = 2**40  # in the dearest tour; floats add that many without error


class Outlook(NamedTuple):
    unit: float | None  # to round costs to; None if they can stay as they are
    pruned: bool  # whether the search is beyond the cost levels


def outlook(scheme: Scheme, phases: bool, estimate: bool) -> Outlook:
    units, cities = scheme.units, len(scheme.units.weights)
    # Without estimates a search's first thresholds are too loose to prune, so levels go further.
    reach = LEVELS_FIRST if estimate else MAX_STEPS + 1
    guided = not scheme.superposition.walk.even
    if phases or (cities <= reach and not (guided and estimate)):
        return Outlook(affordable_unit(units, phases), False)
    return Outlook(units.cost(units.most) / _FINE_STEPS if units.error else units.unit, True)


def affordable_unit(units: Units, phases: bool) -> float | None:
    """``None`` if phases can follow the costs as they are.

    The memory of cost levels is about 2^n times their number: 2 GB at 17 cities.
    """
    cities, span = len(units.weights), units.most - units.least
    if phases and cities <= _FEW_CITIES:
        return None
    exact = 1 << max(9, 31 - cities)
    if cities <= _LISTED and not phases:
        exact = 2**40
    if phases:  # a filter's time is its degree times the number of levels
        exact = min(exact, 2**14)
    if not span or (span <= exact and not units.error):
        return units.unit
    return units.unit * span / min(exact // 2, 2**15)
