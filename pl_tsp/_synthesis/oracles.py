"""The validity, cost phase and threshold oracles, in whichever synthesis the layout names."""

import math
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from pl_tsp._problem.units import Units
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, gate
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import controlled_phase, cz, global_phase
from pl_tsp._synthesis.validity import validity_checks


def validity(layout: Layout) -> list[Instruction]:
    if layout.all_valid:
        return [gate("X", layout.flag)]
    checks, flip = validity_checks(layout, temporary=False)
    return checks + flip


def cost_phase(layout: Layout, phases: Any, fixed: bool) -> list[Instruction]:
    """Only phases that are ``fixed``, and no parameter, may decide which gates there are."""
    if fixed:
        between = phases.reshape(layout.validity.edges.shape)[:-1, :-1]
        layout = replace(layout, symmetric=np.array_equal(between, between.T))
    return layout.maker.cost_phase(layout, phases)


def threshold(layout: Layout, units: Units, limit: float | None, phase: float) -> list[Instruction]:
    """Gates that multiply the valid tours that cost less than ``limit`` by exp(i * phase)."""
    if limit is None and layout.all_valid:
        return global_phase(0, phase)
    checks, flip = ([], []) if layout.all_valid else validity_checks(layout)
    if limit is None:
        return around(checks + flip, [Instruction("PhaseShift", (layout.flag,), phase)])
    slots = comparison_register(layout, units, phase)
    mark = _mark(layout, slots[-1], phase)
    # The signal may hold anything. Marking once more outside cancels what it held.
    extra = mark if slots[-1] == layout.signal else []
    subtract = partial(layout.maker.subtract, layout, units, units.cutoff(limit))
    # Clearing the checks, and keeping only the flag, frees their wires for the register.
    gates = around(around(checks, flip), around(subtract(slots), mark) + extra)
    if layout.permuted:
        return gates
    width = max(layout.flag, *slots) + 1

    def checked_once() -> Block:
        """The form that holds the sign and the checks at once, on further wires."""
        mark = block(around(checks + flip, controlled_phase(layout.flag, width, phase)))
        return block(around(subtract([*slots[:-1], width]), [_off_the_pool(layout, mark)]))

    return [Instruction(block(gates, cheaper=checked_once), tuple(range(width)))]


def _off_the_pool(layout: Layout, gates: Block) -> Instruction:
    """The gates, with further clean wires in the place of the work slots that they use."""
    slots = tuple(range(gates.wires[-1] + 1))
    moved = dict(zip((slot for slot in gates.wires if slot in layout.pool), count(len(slots))))
    return Instruction(block([Instruction(gates, tuple(moved.get(s, s) for s in slots))]), slots)


def comparison_register(layout: Layout, units: Units, phase: float) -> list[int]:
    """The slots that work out cost - threshold. The last one gets its sign."""
    first, size = layout.maker.comparison(layout, units)
    free = [*range(first, layout.flag), *range(layout.signal + 1, layout.signal + 1 + size)]
    # A sign flip can borrow its sign bit, in any state. Other phases need a clean one.
    return [*free[: size - 1], layout.signal] if abs(phase) == math.pi else free[:size]


def _mark(layout: Layout, sign: int, phase: float) -> list[Instruction]:
    if layout.all_valid:
        return [Instruction("PhaseShift", (sign,), phase)]
    if sign == layout.signal:
        return cz(layout.flag, sign)
    return controlled_phase(layout.flag, sign, phase)
