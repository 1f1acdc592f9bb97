"""The equal superposition of the permutations of four to eight labels, in few CX and no work wires.

Each label from 4 on starts at a new last step, and moves towards the first by swaps of neighbours.
A rotated marker wire decides whether the label moves on, so that each step is equally likely.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_tsp._synthesis import tables
from pl_tsp._synthesis.circuit import Instruction, around, block, each, gate
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import controlled_hadamard, ones_of, xor_constant, xor_into

# CONTROLLED_SWAP in 4 CX. After an H and a CNOT, that signed swap is an H on both wires.
_HADAMARDS = controlled_hadamard(0, 1) + controlled_hadamard(0, 2)
_SWAP = block(around([gate("H", 1), gate("CNOT", 1, 2)], _HADAMARDS))


def prepare(layout: Layout) -> list[Instruction]:
    gates = _four_labels(*(layout.step(t)[-2:] for t in range(4)))
    for label in range(4, layout.steps):
        gates += _insert_four(layout) if label == 4 else _insert(layout, label)
    return gates


def _four_labels(*steps: Sequence[int]) -> list[Instruction]:
    """Prepare c, c ^ u, c ^ v and c ^ u ^ v, for any c and distinct u and v other than 0. 13 CX."""
    c, u, v, last = steps
    gates = [gate("H", u[0]), gate("CNOT", *u), gate("X", u[1])]
    for chosen, other in zip(u, v[::-1]):  # one of these pairs reads 11, and the other does not
        gates += _steer(other, [[chosen]], 0, [_angle(1 / 3), math.pi])
        gates += around([gate("X", other)], controlled_hadamard(other, chosen))
    sums = xor_into(c, u) + xor_into(u, last) + xor_into(v, last) + xor_into(c, v)
    return gates + each("H", c) + sums


def _insert_four(layout: Layout) -> list[Instruction]:
    """Insert label 4, whose marker is the high bit of the step that it moves to. 39 CX."""
    gates = [gate("X", layout.step(4)[0])]
    for t in (4, 3, 2, 1):
        (here, *low), (marker, *before) = layout.step(t), layout.step(t - 1)
        move = _angle(t / (t + 1))
        gates += _steer(marker, [[here]], 0, [0, move]) if t < 4 else _steer(marker, [], 0, [move])
        gates += [Instruction(_SWAP, (marker, *pair)) for pair in zip(before, low)]
        gates.append(gate("CNOT", marker, here))
    return gates


def _insert(layout: Layout, label: int) -> list[Instruction]:
    """Insert a label above 4, with the route's last wire as its marker.

    Meanwhile each step holds its XOR with the label, so the swaps leave no sign. If the marker is
    a bit of the new step, that bit is filled in last: all permutations have the same XOR.
    """
    steps, marker = [layout.step(t) for t in range(label + 1)], layout.route[-1]
    flips = [part for step in steps[:-1] for part in xor_constant(label, step)]
    low_bits = [step[-1] for step in steps[:-1]]
    parity = sum(other ^ label for other in range(label)) % 2  # of all low bits
    is_label = np.arange(1 << label.bit_count()) == 0  # no smaller label has all of its set bits
    gates = _steer(marker, [], 0, [_angle(label / (label + 1))])
    for t in reversed(range(label)):
        for before, here in zip(steps[t], steps[t + 1]):
            if here != marker:
                gates.append(Instruction(_SWAP, (marker, before, here)))
            else:  # the bit follows from the other steps' bits, so the move may erase it
                old = math.pi * (np.array([0, 0, 1, 1]) ^ parity)
                gates += _steer(before, [low_bits[:-1], [marker]], old, old * [1, 0, 1, 0])
        tested = [[wire] for wire in ones_of(label, steps[t])]
        gates += _steer(marker, tested, math.pi * is_label, _angle(t / (t + 1)) * is_label)
    if marker in steps[-1]:
        gates += xor_constant(parity, [marker]) + [gate("CNOT", bit, marker) for bit in low_bits]
    return around(flips, gates) + xor_constant(label, steps[-1])


def _angle(probability: float) -> float:
    """The angle of the RY gate that turns 0 into 1 with this probability."""
    return 2 * math.asin(math.sqrt(probability))


def _steer(target: int, controls: Sequence[Sequence[int]], old: Any, new: Any) -> list[Instruction]:
    """Take the target from RY(old[x])|0> to RY(new[x])|0>, where the controls' parities read x.

    The gates are a multiplexed RY without its last CX, which the angles make up for.
    """
    flipped = np.arange(len(new)) >= len(new) / 2
    turns = np.where(flipped, math.pi - np.array(new), new) - old
    first, *others = tables.multiplexor_angles(turns).tolist()
    gates = [Instruction("RY", (target,), first)]
    for index, angle in enumerate(others, 1):
        gates += [gate("CNOT", wire, target) for wire in controls[-(index & -index).bit_length()]]
        gates.append(Instruction("RY", (target,), angle))
    return gates
