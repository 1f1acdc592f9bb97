"""The "walsh" synthesis: each transition of a route is one Gray-code path over two labels."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._support.arrays import product, times
from pl_tsp._synthesis import fourier, logic, parity_paths, tables, validity
from pl_tsp._synthesis.circuit import Instruction, undo
from pl_tsp._synthesis.layout import Layout, WorkSlots, label_bits
from pl_tsp._synthesis.logic import gated_copy, global_phase

FAULT_TOLERANT = False
ON_PERMUTATIONS = None
comparison = fourier.comparison
count_labels, conclude = validity.count_labels, validity.conclude
phase_if_all = logic.phase_if_all
# Cost phases can act on a copy of the labels that the flag gates. The copy halves the size of a
# table, which outweighs its own gates from this many steps on.
_COPIED_FROM = 7


def work_slots(steps: int) -> WorkSlots:
    size = label_bits(steps)
    scratch = 2 * size if steps >= _COPIED_FROM else max(1, size - 1)
    return WorkSlots(scratch, validity.parity_slots(steps), edges=steps - 1)


def check_edges(layout: Layout) -> tuple[list[Instruction], Sequence[int]]:
    turn = tables.multiplexor("RY", 2 * layout.bits)
    missing = tables.transition_tables(1.0 - layout.validity.edges.ravel(), layout.steps)
    angles = _map(lambda table: tables.multiplexor_angles(math.pi * (table == 0)), missing)
    targets = enumerate(layout.edges)
    gates = [Instruction(turn, (*layout.pair(t), target), angles[t]) for t, target in targets]
    return gates, (*layout.parity, *layout.edges)


def cost_phase(layout: Layout, phases: Any) -> list[Instruction]:
    control = () if layout.flagged or layout.steps >= _COPIED_FROM else (layout.flag,)
    constant, paths = _transitions(layout, phases, bool(control))
    transitions = [
        Instruction(path, layout.pair(t) + control, angles, scaled=True)
        for t, (path, angles) in enumerate(paths)
    ]
    in_two_layers = transitions[1::2] + transitions[::2]
    if layout.flagged:
        return global_phase(0, constant, scaled=True) + in_two_layers
    gates = [Instruction("PhaseShift", (layout.flag,), constant, scaled=True)]
    if control:
        return gates + in_two_layers
    halves = layout.scratch[: layout.bits], layout.scratch[layout.bits :]
    copies = [gated_copy(layout.flag, layout.step(t), halves[t % 2]) for t in range(layout.steps)]
    gates += copies[0]
    for t, transition in enumerate(transitions):
        wires = (*halves[t % 2], *halves[1 - t % 2])
        gates += [*copies[t + 1], transition._replace(wires=wires), *undo(copies[t])]
    return gates + undo(copies[-1])


def _transitions(layout: Layout, phases: Any, controlled: bool) -> tuple[Any, list[Any]]:
    """A constant phase, and each transition's block and angles. No block turns the string 0."""
    if layout.permuted and layout.steps in parity_paths.ANY_COSTS:
        constant, paths = parity_paths.transitions(layout.steps, layout.symmetric, controlled)
        return times(phases, constant).sum(), [(path, product(phases, to)) for path, to in paths]
    parts = tables.transition_tables(phases, layout.steps)
    if controlled:
        index = np.arange(2 << 2 * layout.bits)
        parts = _map(lambda part: times(part[index >> 1], index & 1), parts)
    constant = parts[0][0] + parts[-1][0]  # only the end tables can have an entry for the string 0
    path = tables.diagonal(2 * layout.bits + controlled)
    return constant, [(path, angles) for angles in _map(tables.diagonal_angles, parts)]


def add(layout: Layout, targets: Sequence[tuple[int, Any]]) -> list[Instruction]:
    turn = tables.multiplexor("RZ", 2 * layout.bits)
    gates = []
    for target, phases in targets:
        angles = _map(tables.multiplexor_angles, tables.transition_tables(phases, layout.steps))
        gates += [
            Instruction(turn, (*layout.pair(t), target), values) for t, values in enumerate(angles)
        ]
    return gates


subtract = partial(fourier.subtract, add)


def _map(function: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
    distinct = {id(part): part for part in parts}
    done = {key: function(part) for key, part in distinct.items()}
    return [done[id(part)] for part in parts]
