"""The three oracles, in whichever synthesis the encoding names.

A synthesis is a module of four functions:

- ``checks``: gates, and the wires that are all 1 afterwards if the route is a valid tour.
- ``conclude``: flip the flag if those wires are all 1.
- ``cost_phase``: where the flag is 1, the sum of the phases of the tour's edges.
- ``add``: turn each target about Z by such a sum, up to a phase that depends on the route.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_tsp._problem.units import Units
from pl_tsp._synthesis import minterm, successor, walsh
from pl_tsp._synthesis.circuit import Step, around, each, gate
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import controlled_phase

_SYNTHESES = {"minterm": minterm, "walsh": walsh, "successor": successor}


def validity(layout: Layout, edges: np.ndarray) -> list[Step]:
    checks, flip = _validity(layout, edges)
    return checks + flip


def cost_phase(layout: Layout, edges: np.ndarray, phases: Any) -> list[Step]:
    return _SYNTHESES[layout.synthesis].cost_phase(layout, edges, phases)


def threshold(layout: Layout, units: Units, limit: float | None, phase: float) -> list[Step]:
    """The factor exp(i * phase) on valid tours that cost less than ``limit``."""
    flag = layout.flag
    checks, flip = _validity(layout, units.weights >= 0)
    if limit is None:
        return around(checks + flip, [Step("PhaseShift", (flag,), phase)])
    register = comparison_register(layout, units, phase)
    sign = register[-1]
    if sign == layout.signal:
        # The signal may hold anything. Marking once more outside cancels what it held.
        mark = extra = around([gate("H", sign)], [gate("CNOT", flag, sign)])
    else:
        mark, extra = controlled_phase(flag, sign, phase), []
    # Clearing the checks, and keeping only the flag, frees their wires for the register.
    return around(
        around(checks, flip), around(_subtract(layout, units, limit, register), mark) + extra
    )


def comparison_register(layout: Layout, units: Units, phase: float) -> list[int]:
    """Slots of the register that holds cost - threshold, least significant first."""
    size = units.register_bits
    first = layout.scratch.stop if layout.synthesis == "successor" else layout.pool.start
    free = [*range(first, layout.flag), *range(layout.signal + 1, layout.signal + 1 + size)]
    # A sign flip can borrow its sign bit, in any state. Other phases need a clean one.
    return [*free[: size - 1], layout.signal] if abs(phase) == math.pi else free[:size]


def _validity(layout: Layout, edges: np.ndarray) -> tuple[list[Step], list[Step]]:
    synthesis = _SYNTHESES[layout.synthesis]
    checks, results = synthesis.checks(layout, edges)
    return checks, synthesis.conclude(layout, results)


def _subtract(layout: Layout, units: Units, limit: float, register: Sequence[int]) -> list[Step]:
    """Add the tour's cost less ``limit`` to the register, by way of the Fourier basis."""
    weights, cutoff = units.weights.clip(0).ravel(), units.cutoff(limit)

    def turn(value: Any, bit: int) -> Any:
        return value % (2 << bit) * (math.pi / (1 << bit))

    targets = [(wire, turn(weights, bit)) for bit, wire in enumerate(register)]
    steps = each("H", register)
    steps += _SYNTHESES[layout.synthesis].add(layout, units.weights >= 0, targets)
    for bit, wire in enumerate(register):
        steps.append(Step("PhaseShift", (wire,), turn(-cutoff, bit)))
        for lower in range(bit):
            steps += controlled_phase(register[lower], wire, -math.pi / (1 << bit - lower))
        steps.append(gate("H", wire))
    return steps
