"""A threshold without rotations: read each edge's cost from a table, and add it with Toffolis.

The tables are those of "successor", and so are all other gates.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pl_tsp._problem.units import Units
from pl_tsp._synthesis import successor
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, gate, invert
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import RELATIVE, ones_of, switch, xor_constant

ON_PERMUTATIONS = "qrom"
work_slots, checks, conclude = successor.work_slots, successor.checks, successor.conclude
cost_phase, bare_cost_phase = successor.cost_phase, successor.bare_cost_phase
phase_if_all = successor.phase_if_all


def comparison(layout: Layout, units: Units) -> tuple[int, int]:
    """The addend and then the sum. Scratch slots pad the addend, and one holds a carry."""
    size = units.register_bits
    return layout.scratch.stop, max(_entry_bits(units), size - layout.bits) + size


def subtract(layout: Layout, units: Units, cutoff: int, slots: Sequence[int]) -> list[Instruction]:
    size = units.register_bits
    entries, left_out = _sum(layout, units, tuple(slots))
    start = xor_constant((left_out - cutoff) % (1 << size), slots[-size:][::-1])
    return [*start, Instruction(entries, tuple(range(max(slots) + 1)))]


@lru_cache(maxsize=4)
def _sum(layout: Layout, units: Units, slots: tuple[int, ...]) -> tuple[Block, int]:
    """Gates that add a tour's weight less a constant, and that constant.

    All thresholds of a search share the block, so it is built and counted once.
    """
    size, width = units.register_bits, _entry_bits(units)
    weights, clean = units.weights.clip(0).ravel(), successor.scratch(layout)[1]
    total, addend = slots[-size:], (*slots[:-size], *clean[1:])[: max(width, size - 1)]
    add = Instruction(_adder(size, len(addend)), (*total, clean[0], *addend))
    constant = 0

    def add_entry(label: Sequence[int], table: Callable[[Any], np.ndarray]) -> list[Instruction]:
        nonlocal constant
        entries = table(weights)
        constant += int(entries.min())
        entries = (entries - entries.min()) % (1 << size)
        if not entries.any():
            return []
        read = Instruction(_table(entries.tolist(), width), (*label, *clean[1:], *addend[:width]))
        return around([read], [add])

    return block(successor.lookups(layout, add_entry)), constant


def _entry_bits(units: Units) -> int:
    # The table of the last step holds differences of two weights, shifted to start at 0.
    return min((2 * int(units.weights.max(initial=0))).bit_length(), units.register_bits)


def _table(entries: list[int], width: int) -> Block:
    """On wires (label, clean, ``width`` more with the low bit first): XOR the label's entry in."""
    first = 2 * (len(entries).bit_length() - 1) - 1
    targets = range(first, first + width)[::-1]

    def write(control: int, entry: int) -> list[Instruction]:
        return [gate("CNOT", control, target) for target in ones_of(entry, targets)]

    return switch([entry or None for entry in entries], write)


@cache
def _adder(size: int, width: int) -> Block:
    """On wires (sum, clean, addend), low bits first: add modulo 2^size, in 2 * size - 2 Toffolis.

    It is the ripple-carry adder of Cuccaro et al. (quant-ph/0410184), in which each wire of the
    addend holds the carry out of its place for a while. The addend may lack the top bit.
    """
    carries = range(size, size + 1 + width)  # the one into each place, and then its addend
    up: list[Instruction] = []
    down: list[Instruction] = []
    for bit in range(size - 1):
        carry, own = carries[bit], carries[bit + 1]
        majority = Instruction(RELATIVE, (carry, bit, own))
        up += [gate("CNOT", own, bit), gate("CNOT", own, carry), majority]
        down = [invert(majority), gate("CNOT", own, carry), gate("CNOT", carry, bit), *down]
    return block(up, (gate("CNOT", wire, size - 1) for wire in carries[size - 1 :]), down)
