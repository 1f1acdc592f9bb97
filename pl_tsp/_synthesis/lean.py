"""What the "walsh" and "successor" syntheses share."""

from collections.abc import Sequence
from functools import cache

from pl_tsp._synthesis.circuit import Block, Step, block
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import RELATIVE, flip_if_all, select


def parities(layout: Layout) -> list[Step]:
    return [select(layout.step(t), layout.parity, layout.scratch) for t in range(layout.steps)]


def conclude(layout: Layout, results: Sequence[int]) -> list[Step]:
    return flip_if_all(results, layout.flag, layout.scratch[0])


def gated_copy(flag: int, label: Sequence[int], copy: Sequence[int]) -> Step:
    """The label where the flag is 1, and 0 elsewhere. To be undone later."""
    return Step(_gated_copy(len(label)), (flag, *label, *copy))


@cache
def _gated_copy(size: int) -> Block:
    return block(Step(RELATIVE, (0, 1 + bit, 1 + size + bit)) for bit in range(size))
