"""The gates of a move, which swaps some pairs of wires."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from pl_tsp._synthesis.circuit import OPEN, Block, Instruction, around, block, gate
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import RELATIVE


def turn(layout: Layout, exchanged: Sequence[tuple[int, int]], angle: Any) -> Instruction:
    """Apply exp(-i * angle / 2 * M), where M swaps the labels of each pair of steps.

    ``angle`` is an array of one entry.
    """
    pairs = [pair for s, t in exchanged for pair in zip(layout.step(s), layout.step(t))]
    wires = (*(wire for pair in pairs for wire in pair), layout.pool[0])
    return Instruction(_turn(len(pairs)), wires, angle)


@cache
def _turn(pairs: int) -> Block:
    """The block of ``turn``, on wires (the pairs, a clean one), in 8 CX for each pair.

    A swap negates the singlet alone, which a CX and a Hadamard turn into 11. So M is -1 where an
    odd number of pairs read 11.
    """
    parity = 2 * pairs
    collect = [
        part
        for first in range(0, parity, 2)
        for part in (
            gate("CNOT", first, first + 1),
            gate("H", first),
            Instruction(RELATIVE, (first, first + 1, parity)),
        )
    ]
    return block(around(collect, [Instruction("RZ", (parity,), OPEN)]))
