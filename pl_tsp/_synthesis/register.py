"""The superposition of all permutations, and the phase about any superposition."""

import itertools
import math
from collections.abc import Sequence
from functools import cache

from pl_tsp._synthesis import minterm
from pl_tsp._synthesis.circuit import (
    Block,
    Step,
    around,
    bits_of,
    block,
    each,
    gate,
    invert,
    undo,
)
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import TOFFOLI_I, and_into, controlled_phase, flips, fold


def permutations(layout: Layout) -> list[Step]:
    steps = []
    for k in range(1, layout.steps):
        size = k.bit_length()
        new = layout.step(k)[-size:]
        steps += _uniform_below(k + 1, new[::-1])
        for earlier in range(k):
            wires = (*layout.step(earlier)[-size:], *new, *layout.pool[:size])
            steps.append(Step(_displace(k), wires))
        # Exactly one earlier step was displaced, unless step k holds k. That left a factor i for
        # each bit in which step k differs from k.
        steps += around(_xor(k, new), [invert(gate("S", wire)) for wire in new])
    return steps


def mixer(layout: Layout, prepare: Sequence[Step], zeros: Sequence[int]) -> list[Step]:
    """exp(-i * beta * P), where P projects on what ``prepare`` makes of ``zeros`` that are 0."""
    clean = layout.pool[-1]
    if layout.synthesis == "minterm":
        # default.qubit takes seconds over a wide controlled phase, and no time over a wide X.
        test = [minterm.all_ones(zeros, clean, layout.flag)]
        phase = [Step("PhaseShift", (clean,), -1.0, scaled=True)]
    else:
        test, first, second = fold(zeros, clean)
        phase = controlled_phase(first, second, -1.0, scaled=True)
    return around(undo(prepare) + each("X", zeros) + test, phase)


def _xor(value: int, wires: Sequence[int]) -> list[Step]:
    return each("X", (wire for wire, bit in zip(wires, bits_of(value, len(wires))) if bit))


@cache
def _displace(k: int) -> Block:
    """On wires (earlier step, step k, clean): an earlier step that equals step k becomes k."""
    size = k.bit_length()
    old, new, equal = range(size), range(size, 2 * size), 2 * size
    clean = range(equal + 1, 3 * size)
    differ = [gate("CNOT", source, target) for source, target in zip(new, old)]
    change = [Step(TOFFOLI_I, (equal, source, target)) for source, target in zip(new, old)]
    # No step exceeds k yet, so one that has all of k's set bits is k.
    is_k = [wire for wire, bit in zip(old, bits_of(k, size)) if bit]
    return block(
        around(differ + flips(old, [0] * size), and_into(old, equal, clean)),
        around(_xor(k, new), change),
        undo(and_into(is_k, equal, clean)),
    )


def _uniform_below(count: int, wires: Sequence[int]) -> list[Step]:
    """Equal amplitudes on 0..count-1, where ``wires[j]`` has weight 2^j.

    The range is one power-of-two stretch for each set bit of ``count`` (after Shukla and Vedula).
    Rotations choose the stretch, and then Hadamards fill it.
    """
    ones = [j for j in reversed(range(count.bit_length())) if count >> j & 1]
    steps, left = [], count
    for index, j in enumerate(ones[:-1]):
        angle = 2 * math.acos(math.sqrt((1 << j) / left))
        left -= 1 << j
        if index == 0:
            steps.append(Step("RY", (wires[j],), angle))
        else:
            half, flip = (
                Step("RY", (wires[j],), angle / 2),
                gate("CNOT", wires[ones[index - 1]], wires[j]),
            )
            steps += [half, flip, invert(half), flip]
    steps += each("H", wires[: ones[-1]])
    for high, low in reversed(list(itertools.pairwise(ones))):
        for wire in wires[low:high]:
            unless = [gate("CNOT", wires[high], wire), gate("X", wire)]
            steps += around([Step("RY", (wire,), math.pi / 4)], unless)
    return steps
