"""The gates of a move, which swaps some pairs of wires."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from pl_tsp._support.arrays import times
from pl_tsp._synthesis import logic, tables
from pl_tsp._synthesis.circuit import OPEN, Block, Instruction, around, block, flatten, gate
from pl_tsp._synthesis.layout import Layout


def turn(layout: Layout, exchanged: Sequence[tuple[int, int]], angle: Any) -> Instruction:
    """Apply exp(-i * angle / 2 * M), where M swaps the labels of each pair of steps.

    ``angle`` is an array of one entry.
    """
    pairs = [pair for s, t in exchanged for pair in zip(layout.step(s), layout.step(t))]
    wires = [wire for pair in pairs for wire in pair]
    # If only one label has its high bit set, the first pair of a permutation never reads 11.
    in_place = layout.spares_cx and layout.steps > 2 and (layout.steps - 1).bit_count() == 1
    wires += [] if in_place else [layout.pool[0]]
    if layout.spares_cx:
        angle = times(angle, tables.multiplexor_angles(np.array([1, 1, 1, -1])))
    return Instruction(_turn(len(pairs), in_place, layout.spares_cx), tuple(wires), angle)


@cache
def _turn(pairs: int, in_place: bool, multiplexed: bool) -> Block:
    """The block of ``turn``, on wires (the pairs, a clean one), in 8 CX for each pair.

    A swap negates the singlet alone, which a CX and a Hadamard turn into 11. So M is -1 where an
    odd number of pairs read 11, and the clean wire collects that parity.

    ``in_place`` saves 4 CX and the clean wire. The first pair must then never read 11, so that it
    can hold the parity itself. If ``multiplexed``, the last pair saves 2 CX by choosing the sign of
    the rotation, which then takes four angles.
    """
    parity, collect = 0 if in_place else 2 * pairs, []
    rotation = [Instruction("RZ", (parity,), OPEN)]
    for first in range(0, 2 * pairs, 2):
        wires = first, first + 1, parity
        collect.append(gate("CNOT", first, first + 1))
        if first == parity:
            collect += logic.controlled_hadamard(first + 1, first)
        elif multiplexed and first == 2 * pairs - 2:
            collect.append(gate("H", first))
            rotation = [*flatten(Instruction(tables.multiplexor("RZ", 2), wires, [OPEN] * 4))]
        else:
            collect += [gate("H", first), Instruction(logic.RELATIVE, wires)]
    return block(around(collect, rotation))
