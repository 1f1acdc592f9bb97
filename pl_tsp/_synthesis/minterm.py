"""The "minterm" synthesis, from the paper: a multi-controlled gate per label or edge and step."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._synthesis import fourier, walsh
from pl_tsp._synthesis.circuit import OPEN, Block, Instruction, around, bits_of, block
from pl_tsp._synthesis.layout import Layout, Slots, Synthesis, WorkSlots
from pl_tsp._synthesis.logic import mcx

FAULT_TOLERANT = False
ON_PERMUTATIONS: Synthesis = walsh  # which takes fewer gates, and fits on these wires
comparison = fourier.comparison


def work_slots(steps: int) -> WorkSlots:
    # One for each of the n edges, and the paper's permutation and edge flags.
    return WorkSlots(scratch=0, parity=steps, edges=steps + 3)


def count_labels(layout: Layout, temporary: bool) -> list[Instruction]:
    size = layout.bits
    count = block(
        mcx(range(size), size + label, [size + (label + 1) % layout.steps], bits_of(label, size))
        for label in range(layout.steps)
    )
    return [Instruction(count, (*layout.step(t), *layout.parity)) for t in range(layout.steps)]


def check_edges(layout: Layout) -> tuple[list[Instruction], Slots]:
    is_permutation, *taken, all_taken = layout.edges
    gates = [mcx(layout.parity, is_permutation, [0])]
    for (lookups, wires, _), target in zip(_positions(layout, _mark), taken):
        gates.append(Instruction(lookups, (*wires, target, layout.flag)))
    return [*gates, mcx(taken, all_taken, [0])], (is_permutation, all_taken)


def conclude(layout: Layout, results: Slots) -> list[Instruction]:
    return [mcx(results, layout.flag, [0])]


def cost_phase(layout: Layout, phases: Any) -> list[Instruction]:
    gates = add(layout, [(layout.flag, phases)])
    return [part._replace(scaled=True) for part in gates]


def add(layout: Layout, targets: Sequence[tuple[int, Any]]) -> list[Instruction]:
    positions = _positions(layout, _turn)
    kinds = {lookups: cells for lookups, _, cells in positions}
    angles = {lookups: [phases[cells] for _, phases in targets] for lookups, cells in kinds.items()}
    return [
        Instruction(lookups, (*wires, target), values)
        for lookups, wires, _ in positions
        for (target, _), values in zip(targets, angles[lookups])
    ]


subtract = partial(fourier.subtract, add)


def phase_if_all(slots: Slots, clean: int, spare: int) -> list[Instruction]:
    # default.qubit takes seconds over a wide controlled phase, and no time over a wide X.
    phase = Instruction("PhaseShift", (clean,), -1.0, scaled=True)
    return around([mcx(slots, clean, [spare])], [phase])


def _mark(values: tuple[int, ...]) -> Instruction:
    return mcx(range(len(values)), len(values), [len(values) + 1], values)


def _turn(values: tuple[int, ...]) -> Instruction:
    return Instruction("MCPhase", tuple(range(len(values) + 1)), OPEN, values=values)


def _positions(
    layout: Layout, gate: Callable[[tuple[int, ...]], Instruction]
) -> list[tuple[Block, tuple[int, ...], np.ndarray]]:
    """For each of a tour's n edges: a gate for each pair of cities that it could join, the route
    wires that control those gates, and the flat index of each pair in the matrix of costs.
    """
    last, size = layout.steps, layout.bits

    def lookups(pairs: list[tuple[int, int]]) -> tuple[Block, np.ndarray]:
        pairs = [pair for pair in pairs if layout.validity.edges[pair]]
        patterns = [sum((bits_of(end, size) for end in pair if end < last), ()) for pair in pairs]
        gates = block(map(gate, patterns))
        return gates, np.array([tail * (last + 1) + head for tail, head in pairs], dtype=int)

    out, out_cells = lookups([(last, head) for head in range(last)])
    on, on_cells = lookups([(tail, head) for tail in range(last) for head in range(last)])
    back, back_cells = lookups([(tail, last) for tail in range(last)])
    between = [(on, layout.pair(t), on_cells) for t in range(last - 1)]
    return [(out, layout.step(0), out_cells), *between, (back, layout.step(last - 1), back_cells)]
