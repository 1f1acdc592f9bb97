"""The cost units at which the simulator's memory and time stay modest."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pl_tsp._device.bases.levels import LEVELS_FIRST
from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._kernels.levels import MAX_STEPS, levels_memory
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.units import FINE_UNITS, Units, whole_unit
from pl_tsp._support import memory

_FEW_CITIES = 8  # their tours are so few that phases need no cost levels
_LISTED = 10  # cities; the simulator can list their tours, whatever the span of the costs
_EXACT_SUMS = 2**51
# From the cheapest edge to the median one; fewer would leave little of the problem. The costliest
# edge would not tell, as it may be a huge cost that stands for a forbidden edge.
_FEWEST_STEPS = 2
_MARGIN = 2  # for the roughness of levels_memory, and for memory that others take meanwhile


def beyond_levels(cities: int, estimate: bool) -> bool:
    """Whether a blind search by thresholds takes the pruned recursion, and not cost levels."""
    # Without estimates a search's first thresholds are too loose to prune, so levels go further.
    return cities > (LEVELS_FIRST if estimate else MAX_STEPS + 1)


def unit_for(scheme: Scheme, phases: bool, estimate: bool) -> float | None:
    """The unit for a search's costs, or ``None`` if phases can follow the costs as they are."""
    units = scheme.units
    if phases and len(units.weights) > MAX_STEPS + 1:
        return None  # they take the sampled basis
    costs, guided = scheme.labelling.costs, not scheme.superposition.chain.even
    pruned = beyond_levels(len(costs), estimate) or (estimate and guided)
    if not phases and (pruned or len(costs) <= _LISTED):
        values = costs[scheme.labelling.edges]
        if (unit := whole_unit(values)) and len(costs) * values.max() < _EXACT_SUMS:
            return unit
    if phases or not pruned:
        return _unit_of_levels(units, phases)
    return units.cost(units.most) / FINE_UNITS if units.error else units.unit


def _unit_of_levels(units: Units, phases: bool) -> float | None:
    """A unit that keeps cost levels few. They take about 2^n bytes each: 2 GB at 17 cities."""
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


@contextmanager
def naming_a_unit(request: BasisRequest) -> Iterator[None]:
    """Add to a refusal the rounded problem that would fit, if there is one."""
    try:
        yield
    except memory.TooLargeError as refusal:
        if not (unit := _fitting_unit(request)):
            raise
        advice = f"an Encoding of problem.rounded({unit:g}) at its default resolution would fit"
        raise memory.TooLargeError(f"{refusal}; {advice}") from None


def _fitting_unit(request: BasisRequest) -> float | None:
    """The finest unit whose cost levels fit, among 1, 2 and 5 times the powers of ten."""
    enc, scheme, queries = request.enc, request.scheme, request.queries
    if queries.asks & (Ask.EDGES | Ask.MOVES | Ask.BITS) or queries.strings or queries.greeds:
        return None  # the circuit needs a finer basis than cost levels
    costs = scheme.labelling.costs
    if scheme.layout.steps > MAX_STEPS or not scheme.labelling.edges.any():
        return None
    room = min(memory.free_bytes(), request.max_memory or math.inf) / _MARGIN
    distinct = np.unique(costs[scheme.labelling.edges])
    coarsest = (np.median(distinct) - distinct[0]) / _FEWEST_STEPS
    natural = Units.of(costs)
    finest = _unit_of_levels(natural, phases=True) or natural.unit
    powers = itertools.count(math.floor(math.log10(finest)))
    for unit in (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)):
        if unit > coarsest:
            break
        units = Units.of(Labelling(enc.problem.rounded(unit)).costs)
        state = request.class_bytes * (units.most - units.least + 3)
        needed = levels_memory(units.weights, scheme.superposition.chain.even) + state
        if unit >= finest and not units.error and needed <= room:
            return unit
    return None
