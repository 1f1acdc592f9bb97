"""The "qrom" synthesis, whose threshold reads each edge's cost from a table and adds by Toffolis.

So the threshold has no rotations. The tables are those of "successor", as are all other gates.
"""

from functools import cache, lru_cache

import numpy as np

from pl_tsp._problem.units import Units
from pl_tsp._synthesis import logic, successor
from pl_tsp._synthesis.arithmetic import adder, lookup
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, named
from pl_tsp._synthesis.layout import Layout, Slots

FAULT_TOLERANT = True
ON_PERMUTATIONS = None
work_slots, conclude = successor.work_slots, successor.conclude
count_labels, check_edges = successor.count_labels, successor.check_edges
cost_phase, phase_if_all = successor.cost_phase, successor.phase_if_all


def comparison(layout: Layout, units: Units) -> tuple[int, int]:
    """The first slot and size of addend and sum. Scratch slots pad the addend and hold a carry."""
    size = units.register_bits
    return layout.scratch.stop, max(_entry_bits(units), size - layout.bits) + size


def subtract(layout: Layout, units: Units, cutoff: int, slots: Slots) -> list[Instruction]:
    size = units.register_bits
    entries, left_out = _sum(layout, units, tuple(slots))
    start = logic.xor_constant((left_out - cutoff) % (1 << size), slots[-size:][::-1])
    return [*start, Instruction(entries, tuple(range(max(slots) + 1)))]


@lru_cache(maxsize=4)
def _sum(layout: Layout, units: Units, slots: tuple[int, ...]) -> tuple[Block, int]:
    """Gates that add a tour's weight less a constant, and that constant.

    All thresholds of a search share the block, so it is built and counted once.
    """
    size, width = units.register_bits, _entry_bits(units)
    weights, clean = units.weights.clip(0).ravel(), successor.scratch(layout)[1]
    total, addend = slots[-size:], (*slots[:-size], *clean[1:])[: max(width, size - 1)]
    add = Instruction(adder(size, len(addend)), (*total, clean[0], *addend))
    least = []  # of each table

    def add_entry(label: Slots, entries: np.ndarray) -> list[Instruction]:
        least.append(int(entries.min()))
        entries = (entries - entries.min()) % (1 << size)
        if not entries.any():
            return []
        read = Instruction(lookup(entries.tolist(), width), (*label, *clean[1:], *addend[:width]))
        return around(named("lookup", [read]), named("adder", [add]))

    def by_matches() -> Block:
        return block(successor.lookups(layout, weights, add_entry, further=max(slots) + 1))

    gates = successor.lookups(layout, weights, add_entry)
    return block(gates, cheaper=cache(by_matches)), sum(least)


def _entry_bits(units: Units) -> int:
    # The table of the last step holds differences of two weights, shifted to start at 0.
    return min((2 * int(units.weights.max(initial=0))).bit_length(), units.register_bits)
