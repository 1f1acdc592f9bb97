"""What the syntheses other than the paper's share."""

from collections.abc import Sequence
from functools import cache

from pl_tsp._synthesis.circuit import Block, Instruction, around, block
from pl_tsp._synthesis.layout import Layout, label_bits
from pl_tsp._synthesis.logic import RELATIVE, controlled_phase, flip_if_all, fold, select


def parity_slots(steps: int) -> int:
    # With no unused label, the last label's parity follows from the others'.
    return steps - 1 if steps == 1 << label_bits(steps) else steps


def parities(layout: Layout) -> list[Instruction]:
    if layout.permuted:
        return []
    return [select(layout.step(t), layout.parity, layout.scratch) for t in range(layout.steps)]


def conclude(layout: Layout, results: Sequence[int]) -> list[Instruction]:
    return flip_if_all(results, layout.flag, layout.scratch[0])


def phase_if_all(layout: Layout, slots: Sequence[int], clean: int) -> list[Instruction]:
    if len(slots) == 1:
        return [Instruction("PhaseShift", (slots[0],), -1.0, scaled=True)]
    test, first, second = fold(slots, clean)
    return around(test, controlled_phase(first, second, -1.0, scaled=True))


def gated_copy(flag: int, label: Sequence[int], copy: Sequence[int]) -> Instruction:
    """The label where the flag is 1, and 0 elsewhere. To be undone later."""
    return Instruction(_gated_copy(len(label)), (flag, *label, *copy))


@cache
def _gated_copy(size: int) -> Block:
    return block(Instruction(RELATIVE, (0, 1 + bit, 1 + size + bit)) for bit in range(size))
