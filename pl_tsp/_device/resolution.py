"""The cost unit at which the simulator's memory and time stay modest."""

from pl_tsp._problem.units import Units

_FEW_CITIES = 8  # their tours are so few that phases need no cost levels
_LISTED = 10  # cities; the simulator can list their tours, whatever the span of the costs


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
