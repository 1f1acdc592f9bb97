"""One step of the guided chain with a greed for each edge: O(n^2) Toffolis and rotations.

The step's own wires hold a token, which starts at the first place of the current label's order. At
each place the token moves on if that label is visited, stays if no unvisited label follows, and
otherwise does both, by the edge's greed. It counts in a Gray code, so that a move turns one wire.
"""

from functools import cache
from typing import Any

import numpy as np

from pl_tsp._synthesis import tables
from pl_tsp._synthesis.circuit import Block, Instruction, around, bits_of, block, each, gate, gray
from pl_tsp._synthesis.layout import label_bits
from pl_tsp._synthesis.logic import flip_if_all, flips, ones_of, xor_constant


def offers(greeds: Any) -> Block:
    """Offer the unvisited labels in the current label's order, and take each by its greed.

    The token starts at 0, and ends as T - 2 minus the place of the label that was taken.
    The wires are (current label, token, two clean, sorted visited bits). ``greeds[label, place]``
    is the greed for each of the T - 1 other labels, in the label's order.
    """
    count, size = greeds.shape[0], label_bits(greeds.shape[0])
    current, token = range(size), range(size, 2 * size)
    everything = tuple(range(2 * size + 2 + count))
    # A flip between a turn by this angle and its inverse keeps the amplitude sqrt(greed) in place.
    turns = tables.half_angles(1 - greeds, greeds)
    gates = xor_constant(gray(count - 2), token)
    for place in range(count - 2):
        here, there = gray(count - 2 - place), gray(count - 3 - place)
        (moving,) = ones_of(here ^ there, token)
        table = turns[np.arange(1 << size) % count, place]  # unused labels never occur
        turn = tables.multiplexor("RY", size), (*current, moving), tables.multiplexor_angles(table)
        if_offered, if_visited = (Instruction(part, everything) for part in _moves(count, place))
        from_zero = each("X", ones_of(here & ~there, token))
        gates += [*around([*from_zero, Instruction(*turn)], [if_offered]), if_visited]
    return block(gates, (gate("CNOT", wire, wire + 1) for wire in token[:-1]))


@cache
def _moves(count: int, place: int) -> tuple[Block, Block]:
    """Move a token on from ``place``: if its label is on offer and not last, and if visited."""
    size = label_bits(count)
    token, clean, is_last = range(size, 2 * size), 2 * size, 2 * size + 1
    visited, *later = range(2 * size + 2 + place, 2 * size + 1 + count)
    here, there = gray(count - 2 - place), gray(count - 3 - place)
    (moving,) = ones_of(here ^ there, token)
    others = [wire for wire in token if wire != moving]
    values = [bit for wire, bit in zip(token, bits_of(here, size)) if wire != moving]
    offered = around(
        [*flip_if_all(later, is_last, clean), *flips([*others, visited, is_last], [*values, 0, 0])],
        flip_if_all([*others, visited, is_last], moving, clean),
    )
    skipped = around(flips(others, values), flip_if_all([*others, visited], moving, clean))
    return block(offered), block(skipped)
