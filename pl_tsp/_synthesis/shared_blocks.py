"""The validity test and the phases that the walsh and successor syntheses have in common."""

from collections.abc import Sequence
from functools import cache, partial

from pl_tsp._synthesis.arithmetic import erase_entries
from pl_tsp._synthesis.circuit import Block, Instruction, around, block
from pl_tsp._synthesis.layout import Layout, label_bits
from pl_tsp._synthesis.logic import RELATIVE_AND, controlled_phase, flip_if_all, fold, select


def parity_slots(steps: int) -> int:
    # With no unused label, the last label's parity follows from the others'.
    return steps - 1 if steps == 1 << label_bits(steps) else steps


def parities(layout: Layout, temporary: bool) -> list[Instruction]:
    if layout.permuted:
        return []
    labels, targets = [layout.step(t) for t in range(layout.steps)], layout.parity
    gates = [select(label, targets, layout.scratch) for label in labels]
    if not temporary:
        return gates
    entries = [int(label < len(targets)) << label for label in range(1 << layout.bits)]
    clean = [*layout.scratch[: layout.bits - 1], *range(targets.stop, targets.stop + len(entries))]
    erasure = partial(erase_entries, entries, labels, targets[::-1], clean)
    return [Instruction(block(gates, erasure=erasure), tuple(range(targets.stop)))]


def conclude(layout: Layout, results: Sequence[int]) -> list[Instruction]:
    return flip_if_all(results, layout.flag, layout.scratch[0])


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
