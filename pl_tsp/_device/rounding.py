"""A cost unit at which a circuit that was refused would fit."""

import itertools
import math

import numpy as np

from pl_tsp._device.resolution import affordable_unit
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._kernels.levels import MAX_STEPS, CostLevels, levels_memory
from pl_tsp._kernels.levels_weighted import WeightedLevels
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.units import Units
from pl_tsp._support import memory

# From the cheapest edge to the median one; fewer would leave little of the problem. The dearest
# edge would not tell, as it may be a huge cost that stands for a forbidden edge.
_FEWEST_STEPS = 2
_MARGIN = 2  # for the roughness of levels_memory, and for memory that others take meanwhile


def fitting_unit(enc: Encoding, bytes_per_level: int, max_memory: int | None) -> float | None:
    """A round number, 1, 2 or 5 times a power of ten, for ``problem.rounded``."""
    scheme = scheme_of(enc)
    costs = scheme.labelling.costs
    if scheme.layout.steps > MAX_STEPS or not scheme.labelling.edges.any():
        return None
    room = min(memory.free_bytes(), max_memory or math.inf) / _MARGIN
    levels = CostLevels if scheme.superposition.walk.even else WeightedLevels
    distinct = np.unique(costs[scheme.labelling.edges])
    coarsest = (np.median(distinct) - distinct[0]) / _FEWEST_STEPS
    natural = Units.of(costs)
    finest = affordable_unit(natural, phases=True) or natural.unit
    powers = itertools.count(math.floor(math.log10(finest)))
    for unit in (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)):
        if unit > coarsest:
            break
        units = Units.of(Labelling(enc.problem.rounded(unit)).costs)
        state = bytes_per_level * (units.most - units.least + 3)
        needed = levels_memory(units.weights, levels.LEAST_SIZE) + state
        if unit >= finest and not units.error and needed <= room:
            return unit
    return None
