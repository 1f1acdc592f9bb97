"""The gates of the equal superposition of all permutations, on the route's own wires."""

import itertools
import math
from collections.abc import Sequence
from functools import cache, reduce
from operator import xor
from typing import Any

import numpy as np

from pl_tsp._synthesis import logic, tables
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, each, gate, invert, undo
from pl_tsp._synthesis.layout import Layout, Slots
from pl_tsp._synthesis.logic import ones_of, xor_constant, xor_into

# CONTROLLED_SWAP in 4 CX. After an H and a CNOT, that signed swap is an H on both wires.
_HADAMARDS = logic.controlled_hadamard(0, 1) + logic.controlled_hadamard(0, 2)
_SWAP = block(around([gate("H", 1), gate("CNOT", 1, 2)], _HADAMARDS))


def prepare(layout: Layout) -> list[Instruction]:
    """Grow the state label by label: a step takes any value up to k, and an equal one becomes k.

    The last step follows from the others, so until the end its wires serve as work wires.
    """
    gates, work = _first_labels(layout), layout.step(layout.steps - 1)
    for k in range(4, layout.steps):
        size = k.bit_length()
        new = layout.step(k - 1)[-size:]
        gates += _uniform_below(k + 1, new[::-1])
        for earlier in range(k - 1):
            wires = (*layout.step(earlier)[-size:], *new, *work[: size - 1])
            gates.append(Instruction(_displace(k), wires))
    return gates + last_label(layout)


def seeds(layout: Layout) -> list[int]:
    """The slots that hold the free choices, before the choices are turned into labels."""
    sizes = {2: [1], 3: [2, 1]}.get(layout.steps, [2, 2, 1])
    sizes += [k.bit_length() for k in range(4, layout.steps)]
    return [slot for t, size in enumerate(sizes) for slot in layout.step(t)[-size:]]


def last_label(layout: Layout) -> list[Instruction]:
    """Fill in the last step: the labels of any permutation have the same XOR."""
    *others, last = map(layout.step, range(layout.steps))
    gates = xor_constant(reduce(xor, range(layout.steps)), last)
    return gates + [part for label in others for part in xor_into(label, last)]


def _first_labels(layout: Layout) -> list[Instruction]:
    """Prepare the permutations of up to four labels, but for their last label.

    Those of four are c, c ^ u, c ^ v, c ^ u ^ v, for any c and any distinct u and v other than 0.
    Those of three have c = 3 and leave it out.
    """
    if layout.steps == 2:
        return [gate("H", 0)]
    first, second, third = (layout.step(t)[-2:] for t in range(3))
    if layout.steps == 3:
        return _two_of_three(first, second) + each("X", first + second)
    shift = each("H", first) + xor_into(first, second) + xor_into(first, third)
    return _two_of_three(second, third) + shift


def _two_of_three(u: Slots, v: Slots) -> list[Instruction]:
    """Prepare the six pairs of distinct values from 1 to 3, in 7 CX."""
    return [
        *_uniform_below(3, u[::-1]),
        *each("X", u),
        gate("H", v[1]),
        Instruction(logic.UNITARY_AND, (u[0], v[1], v[0])),
        gate("X", v[0]),
        # Now v is 2 or 3 if u is 1, and otherwise 1 or 2. Only u = 2 needs mending.
        *around(each("X", (u[1], v[1])), [Instruction(logic.MARGOLUS, (u[1], v[0], v[1]))]),
    ]


@cache
def _displace(k: int) -> Block:
    """Set an earlier step to k if it equals the new one, on wires (earlier, new, clean)."""
    size = k.bit_length()
    old, new, equal = range(size), range(size, 2 * size), 2 * size

    def gates(clean: Slots, rung: Block) -> list[Instruction]:
        def test(controls: Slots) -> list[Instruction]:
            if len(controls) == 1:
                return [gate("CNOT", controls[0], equal)]
            climb, most = logic.ladder(controls[:-1], clean, rung)
            return around(climb, [Instruction(logic.UNITARY_AND, (most, controls[-1], equal))])

        compare = around(each("X", old), test(old))
        # Where the two are equal their difference is 0, so these gates leave no sign.
        change = [Instruction(logic.MARGOLUS, (equal, *pair)) for pair in zip(new, old)]
        replace = around(xor_into(new, old), compare + around(xor_constant(k, new), change))
        # No step exceeds k yet, so one that has all of k's set bits is k.
        return replace + undo(test(ones_of(k, old)))

    # A reflection runs this on any string, where the last step's wires need not be 0. Only a
    # ladder on further wires can be measured.
    own, further = range(equal + 1, 3 * size - 1), range(3 * size - 1, 4 * size)
    unitary = gates(own, logic.RELATIVE)
    return block(unitary, cheaper=lambda: block(gates(further, logic.RELATIVE_AND)))


def _uniform_below(count: int, wires: Slots) -> list[Instruction]:
    """Prepare equal amplitudes on 0..count-1, where ``wires[j]`` has weight 2^j.

    The range is one power-of-two stretch for each set bit of ``count`` (after Shukla and Vedula).
    Rotations choose the stretch, and then Hadamards fill it.
    """
    ones = [j for j in reversed(range(count.bit_length())) if count >> j & 1]
    gates, left = [], count
    for index, j in enumerate(ones[:-1]):
        angle = 2 * math.acos(math.sqrt((1 << j) / left))
        left -= 1 << j
        if index == 0:
            gates.append(Instruction("RY", (wires[j],), angle))
        else:
            half = Instruction("RY", (wires[j],), angle / 2)
            flip = gate("CNOT", wires[ones[index - 1]], wires[j])
            gates += [half, flip, invert(half), flip]
    gates += each("H", wires[: ones[-1]])
    for high, low in reversed(list(itertools.pairwise(ones))):
        for wire in wires[low:high]:
            unless = [gate("CNOT", wires[high], wire), gate("X", wire)]
            gates += around([Instruction("RY", (wire,), math.pi / 4)], unless)
    return gates


def by_insertion(layout: Layout) -> list[Instruction]:
    """The state of ``prepare`` for four to eight labels, in fewer CX and with no work wires.

    Each label from 4 on starts at a new last step, and moves forward by swaps of neighbours. A
    rotated marker wire decides whether the label moves on, so that each step is equally likely.
    """
    gates = _four_labels(*(layout.step(t)[-2:] for t in range(4)))
    for label in range(4, layout.steps):
        gates += _insert_four(layout) if label == 4 else _insert(layout, label)
    return gates


def _four_labels(*steps: Slots) -> list[Instruction]:
    """Prepare c, c ^ u, c ^ v and c ^ u ^ v, for any c and distinct u and v other than 0. 13 CX."""
    c, u, v, last = steps
    gates = [gate("H", u[0]), gate("CNOT", *u), gate("X", u[1])]
    for chosen, other in zip(u, v[::-1]):  # one of these pairs reads 11, and the other does not
        gates += _steer(other, [[chosen]], 0, [_angle(1 / 3), math.pi])
        gates += around([gate("X", other)], logic.controlled_hadamard(other, chosen))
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


def _steer(target: int, controls: Sequence[Slots], old: Any, new: Any) -> list[Instruction]:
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
