"""The gates that test whether a route is a tour. ``_problem/validity.py`` decides that in arrays.

Every oracle takes its test from ``validity_checks``. The other functions are parts of that test
which all syntheses but "minterm" share.
"""

from functools import partial

from pl_tsp._synthesis.arithmetic import erase_entries
from pl_tsp._synthesis.circuit import Instruction, block, gate, named
from pl_tsp._synthesis.layout import Layout, Slots, label_bits
from pl_tsp._synthesis.logic import TOFFOLI, TOFFOLI_I, flip_if_all, select, switch


def validity_checks(
    layout: Layout, temporary: bool = True
) -> tuple[list[Instruction], list[Instruction]]:
    """Gates that write the result of each check to a work slot, and gates that then flip the flag.

    ``temporary`` promises that the same template undoes the checks, and may do so by measuring.
    """
    if rules := layout.validity.rules:
        gates = _count_with_rules(layout, temporary)
    else:
        gates = [] if layout.permuted else layout.maker.count_labels(layout, temporary)
    results: Slots = layout.parity
    if layout.edges:
        on_edges, results = layout.maker.check_edges(layout)
        gates += on_edges
    flip = layout.maker.conclude(layout, (*results, *layout.rules[: len(rules)]))
    return named("validity", gates), named("validity", flip)


def _count_with_rules(layout: Layout, temporary: bool) -> list[Instruction]:
    """Count the labels, and test the rules on the way: the parities are the labels visited so far.

    For a before b, a step that holds b flips the result if a's parity is set: one Toffoli a step.
    A label is within its range if its parity differs before and after the range: two CX in all.
    """
    rules, size, toffoli = layout.validity.rules, layout.bits, TOFFOLI_I if temporary else TOFFOLI
    results, further = layout.rules[: len(rules)], layout.rules[len(rules) :]
    lacking = (label for label in rules.watched if label >= len(layout.parity))
    parity = dict(enumerate(layout.parity)) | dict(zip(lacking, further))
    work = (*layout.scratch[: size - 1], *parity.values(), *results)
    wire = {slot: size + at for at, slot in enumerate(work)}

    def visit(control: int, label: int) -> list[Instruction]:
        gates = [gate("CNOT", control, wire[parity[label]])] if label in parity else []
        for (a, b), result in zip(rules.pairs, results):
            if b == label:
                gates.append(Instruction(toffoli, (control, wire[parity[a]], wire[result])))
        return gates

    read = {*parity, *(b for _, b in rules.pairs)}
    count = switch([label if label in read else None for label in range(1 << size)], visit)
    gates = []
    for step in range(layout.steps):
        gates.append(Instruction(count, (*layout.step(step), *work)))
        for (label, first, last), result in zip(rules.ranges, results[len(rules.pairs) :]):
            if (step == first - 1) != (step == last):
                gates.append(gate("CNOT", parity[label], result))
    return gates


def parity_slots(steps: int) -> int:
    # With no unused label, the last label's parity follows from the others'.
    return steps - 1 if steps == 1 << label_bits(steps) else steps


def count_labels(layout: Layout, temporary: bool) -> list[Instruction]:
    labels, targets = [layout.step(t) for t in range(layout.steps)], layout.parity
    gates = [select(label, targets, layout.scratch) for label in labels]
    if not temporary:
        return gates
    entries = [int(label < len(targets)) << label for label in range(1 << layout.bits)]
    clean = [*layout.scratch[: layout.bits - 1], *range(targets.stop, targets.stop + len(entries))]
    erasure = partial(erase_entries, entries, labels, targets[::-1], clean)
    return [Instruction(block(gates, erasure=erasure), tuple(range(targets.stop)))]


def conclude(layout: Layout, results: Slots) -> list[Instruction]:
    return flip_if_all(results, layout.flag, layout.scratch[0])
