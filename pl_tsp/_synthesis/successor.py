"""The "successor" synthesis: fetch the label that follows city i, then look up row i alone.

Rotations fall from O(n^3) to O(n^2). The city at the last step has no successor and so fetches
label 0; a table on the last step puts its return edge in the place of the edge to label 0.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from pl_tsp._problem.units import Units
from pl_tsp._synthesis import fourier, logic, tables, validity
from pl_tsp._synthesis.circuit import Block, Instruction, around, bits_of, block, gate, gray, named
from pl_tsp._synthesis.layout import Layout, Slots, WorkSlots, label_bits

FAULT_TOLERANT = True
ON_PERMUTATIONS = None
count_labels, conclude = validity.count_labels, validity.conclude
phase_if_all = logic.phase_if_all
Act = Callable[[int], list[Instruction]]  # the gates for one city
Toggle = Callable[[int, int], list[Instruction]]


def work_slots(steps: int) -> WorkSlots:
    return WorkSlots(2 * label_bits(steps), validity.parity_slots(steps), edges=steps + 1)


def check_edges(layout: Layout) -> tuple[list[Instruction], Slots]:
    last, edges, (fetched, clean) = layout.steps, layout.validity.edges, scratch(layout)

    def mark(label: Slots, targets: Slots, wanted: np.ndarray) -> list[Instruction]:
        return [logic.select(label, [w if on else None for w, on in zip(targets, wanted)], clean)]

    def row(city: int, label: Slots) -> list[Instruction]:
        return mark(label, [layout.edges[city]] * last, edges[city])

    gates = row(last, layout.step(0))
    gates += _for_each_city(layout, lambda city: row(city, fetched))
    gates += mark(layout.step(last - 1), layout.edges, edges[:last, last] ^ edges[:last, 0])
    return gates, (*layout.parity, *layout.edges)


def cost_phase(layout: Layout, phases: Any) -> list[Instruction]:
    copy, path = scratch(layout)[1], tables.diagonal(layout.bits)

    def turn(label: Slots, table: Any) -> list[Instruction]:
        return [Instruction(path, tuple(label), tables.diagonal_angles(table), scaled=True)]

    def turn_copy(label: Slots, table: Any) -> list[Instruction]:
        return around(logic.gated_copy(layout.flag, label, copy), turn(copy, table))

    # The paths skip the phase at label 0: that of the edges into it, and of the return from it.
    skipped = phases[:: layout.steps + 1].sum() + phases[layout.steps]
    if layout.flagged:
        return logic.global_phase(0, skipped, scaled=True) + lookups(layout, phases, turn)
    constant = Instruction("PhaseShift", (layout.flag,), skipped, scaled=True)
    return [constant, *lookups(layout, phases, turn_copy)]


def add(layout: Layout, targets: Sequence[tuple[int, Any]]) -> list[Instruction]:
    turn = tables.multiplexor("RZ", layout.bits)
    wires, phases = zip(*targets)

    def turn_each(label: Slots, rows: np.ndarray) -> list[Instruction]:
        angles = map(tables.multiplexor_angles, rows)
        return [Instruction(turn, (*label, wire), values) for wire, values in zip(wires, angles)]

    return lookups(layout, np.array(phases), turn_each)


def comparison(layout: Layout, units: Units) -> tuple[int, int]:
    return layout.scratch.stop, units.register_bits


subtract = partial(fourier.subtract, add)


def lookups(
    layout: Layout,
    matrix: Any,
    apply: Callable[[Slots, Any], list[Instruction]],
    further: int | None = None,
) -> list[Instruction]:
    """Call ``apply(label, table)`` for tables whose entries add up to a tour's total.

    ``matrix`` is flat, by label. If it is a stack of matrices, each table is a stack too.
    Given the first of some ``further`` clean wires, it fetches with gates that are cheaper if ANDs
    are undone by measurement. Such gates are right only on permutations.
    """
    last, values = layout.steps, tables.labels(layout.steps)

    def table(tail: Any, head: Any) -> Any:
        return tables.lookup(matrix, tail, head, last + 1)

    def row(city: int) -> list[Instruction]:
        return apply(scratch(layout)[0], table(city, values))

    if further is None:
        rows = _for_each_city(layout, row, "fetch")
    else:
        rows = _by_matches(layout, row, further)
    outward = apply(layout.step(0), table(last, values))
    homeward = apply(layout.step(last - 1), table(values, last) - table(values, 0))
    return outward + rows + homeward


def scratch(layout: Layout) -> tuple[range, range]:
    """The wires of the fetched label, and as many that are clean between fetches."""
    return layout.scratch[: layout.bits], layout.scratch[layout.bits :]


def _for_each_city(layout: Layout, act: Act, part: str = "") -> list[Instruction]:
    """Run ``act(city)`` while the scratch label holds that city's successor."""
    work = tuple(layout.scratch)
    pairs = [layout.pair(t) + work for t in range(layout.steps - 1)]
    # Each city is in two passes in a row. Alternating makes their factors i and -i cancel.
    inverses = itertools.cycle((False, True))

    def fetch(city: int, ignored: int) -> list[Instruction]:
        gates, inverse = _fetch(layout.bits, city, ignored), next(inverses)
        return [Instruction(gates, wires, inverse=inverse, part=part) for wires in pairs]

    return _in_gray_order(layout, fetch, act)


def _by_matches(layout: Layout, act: Act, further: int) -> list[Instruction]:
    """Run ``act(city)`` on each successor, found by a wire per step that tells if it is the city.

    A bit of the successor is the XOR of m * x, over each step's match m and the next step's bit x.
    Two steps share one AND, by Winograd's inner product: (m + x')(m' + x) = mx + m'x' + mm' + xx'.
    In a permutation mm' is 0, and xx' is the same for every city.
    """
    (fetched, clean), tails = scratch(layout), range(layout.steps - 1)
    matches = range(further, further + len(tails))
    crossed = range(matches.stop, matches.stop + layout.bits)  # the XOR of all xx', for each bit
    paired = len(tails) // 2 * 2
    cross, read = [], []
    for bit, target in enumerate(fetched):
        nexts = [layout.step(t + 1)[bit] for t in tails]
        wires = (*nexts[:paired], crossed[bit], clean[0])
        cross.append(Instruction(logic.gather(paired // 2), wires))
        mix = [gate("CNOT", nexts[t ^ 1], matches[t]) for t in range(paired)]
        factors = (*matches, *nexts[paired:])  # a step that is left over takes an AND of its own
        products = Instruction(logic.gather(len(factors) // 2), (*factors, target, clean[0]))
        read += [*around(mix, [products]), gate("CNOT", crossed[bit], target)]
    fetch = [Instruction(block(read), tuple(range(crossed.stop)), part="fetch")]
    tested = [(*layout.step(t), *clean, matches[t]) for t in tails]

    def toggle(city: int, ignored: int) -> list[Instruction]:
        gates = _match(layout.bits, city, ignored)
        return [Instruction(gates, wires, part="fetch") for wires in tested]

    rows = _in_gray_order(layout, toggle, lambda city: around(fetch, act(city)))
    return around(named("fetch", cross), rows)


def _in_gray_order(layout: Layout, toggle: Toggle, act: Act) -> list[Instruction]:
    """Run ``act(city)`` between two passes ``toggle(city, ignored bits)`` that include the city.

    One pass that ignores the bit in which two neighbours differ both ends the first one's turn and
    begins the second one's.
    """
    size = layout.bits
    order = [city for index in range(1 << size) if (city := gray(index)) < layout.steps]
    gates = toggle(order[0], 0)
    for city, following in itertools.pairwise(order):
        gates += act(city)
        if size > 1 and (city ^ following).bit_count() == 1:
            gates += toggle(city, city ^ following)
        else:
            gates += toggle(city, 0) + toggle(following, 0)
    return gates + act(order[-1]) + toggle(order[-1], 0)


@cache
def _fetch(size: int, city: int, ignored: int) -> Block:
    """XOR the next label in if the label is ``city``, on wires (label, next label, scratch)."""
    test, matched = _is_city(size, city, ignored, range(3 * size, 4 * size))
    copy = (Instruction(logic.TOFFOLI_I, (matched, at, at + size)) for at in range(size, 2 * size))
    return block(around(test, copy))


@cache
def _match(size: int, city: int, ignored: int) -> Block:
    """Flip the target if the label is ``city``, on wires (label, as many clean, target)."""
    test, matched = _is_city(size, city, ignored, range(size, 2 * size))
    return block(around(test, [gate("CNOT", matched, 2 * size)]))


def _is_city(size: int, city: int, ignored: int, clean: Slots) -> tuple[list[Instruction], int]:
    """Gates to be undone later, and the wire that tells whether the first wires read ``city``."""
    compared = [wire for wire, skip in enumerate(bits_of(ignored, size)) if not skip]
    values = [bits_of(city, size)[wire] for wire in compared]
    climb, matched = logic.ladder(compared, clean)
    return logic.flips(compared, values) + climb, matched
