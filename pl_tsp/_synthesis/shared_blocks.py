"""The phases that the walsh and successor syntheses have in common."""

from collections.abc import Sequence
from functools import cache

from pl_tsp._synthesis.circuit import Block, Instruction, around, block
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import RELATIVE_AND, controlled_phase, fold


def phase_if_all(layout: Layout, slots: Sequence[int], clean: int) -> list[Instruction]:
    if len(slots) == 1:
        return [Instruction("PhaseShift", (slots[0],), -1.0, scaled=True)]
    test, first, second = fold(slots, clean)
    return around(test, controlled_phase(first, second, -1.0, scaled=True))


def gated_copy(flag: int, label: Sequence[int], copy: Sequence[int]) -> Instruction:
    """Copy the label where the flag is 1, and leave 0 elsewhere. The copy must be undone later."""
    return Instruction(_gated_copy(len(label)), (flag, *label, *copy))


@cache
def _gated_copy(size: int) -> Block:
    return block(Instruction(RELATIVE_AND, (0, 1 + bit, 1 + size + bit)) for bit in range(size))
