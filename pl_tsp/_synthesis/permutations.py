"""The gates of the equal superposition of all permutations, on the route's own wires.

The state grows one label at a time: a step takes any value up to k, and an earlier step with that
value becomes k. The last step is left out until the end, as it follows from the others. So its
wires serve as work wires.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache, reduce
from operator import xor

from pl_tsp._synthesis.circuit import Block, Instruction, around, block, each, gate, invert, undo
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import (
    MARGOLUS,
    RELATIVE,
    RELATIVE_AND,
    UNITARY_AND,
    ladder,
    ones_of,
    xor_constant,
    xor_into,
)


def prepare(layout: Layout) -> list[Instruction]:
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


def _two_of_three(u: Sequence[int], v: Sequence[int]) -> list[Instruction]:
    """Prepare the six pairs of distinct values from 1 to 3, in 7 CX."""
    return [
        *_uniform_below(3, u[::-1]),
        *each("X", u),
        gate("H", v[1]),
        Instruction(UNITARY_AND, (u[0], v[1], v[0])),
        gate("X", v[0]),
        # Now v is 2 or 3 if u is 1, and otherwise 1 or 2. Only u = 2 needs mending.
        *around(each("X", (u[1], v[1])), [Instruction(MARGOLUS, (u[1], v[0], v[1]))]),
    ]


@cache
def _displace(k: int) -> Block:
    """Set an earlier step to k if it equals the new one, on wires (earlier, new, clean)."""
    size = k.bit_length()
    old, new, equal = range(size), range(size, 2 * size), 2 * size

    def gates(clean: Sequence[int], rung: Block) -> list[Instruction]:
        def test(controls: Sequence[int]) -> list[Instruction]:
            if len(controls) == 1:
                return [gate("CNOT", controls[0], equal)]
            climb, most = ladder(controls[:-1], clean, rung)
            return around(climb, [Instruction(UNITARY_AND, (most, controls[-1], equal))])

        compare = around(each("X", old), test(old))
        # Where the two are equal their difference is 0, so these gates leave no sign.
        change = [Instruction(MARGOLUS, (equal, source, bit)) for source, bit in zip(new, old)]
        replace = around(xor_into(new, old), compare + around(xor_constant(k, new), change))
        # No step exceeds k yet, so one that has all of k's set bits is k.
        return replace + undo(test(ones_of(k, old)))

    # A reflection runs this on any string, where the last step's wires need not be 0. Only a
    # ladder on further wires can be measured.
    own, further = range(equal + 1, 3 * size - 1), range(3 * size - 1, 4 * size)
    return block(gates(own, RELATIVE), cheaper=lambda: block(gates(further, RELATIVE_AND)))


def _uniform_below(count: int, wires: Sequence[int]) -> list[Instruction]:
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
