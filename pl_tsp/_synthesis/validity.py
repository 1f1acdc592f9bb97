"""The gates that test whether a route is a tour. ``_problem/validity.py`` decides that in arrays.

Every oracle takes its test from ``validity_checks``. The other functions are parts of that test
which all syntheses but "minterm" share.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pl_tsp._synthesis.arithmetic import erase_entries
from pl_tsp._synthesis.circuit import Instruction, block
from pl_tsp._synthesis.layout import Layout, label_bits
from pl_tsp._synthesis.logic import flip_if_all, select


def validity_checks(
    layout: Layout, edges: np.ndarray, temporary: bool = True
) -> tuple[list[Instruction], list[Instruction]]:
    """Gates that write the result of each check to a work slot, and gates that then flip the flag.

    ``temporary`` promises that the same template undoes the checks, and may do so by measuring.
    """
    gates = [] if layout.permuted else layout.maker.count_labels(layout, temporary)
    results: Sequence[int] = layout.parity
    if layout.edges:
        on_edges, results = layout.maker.check_edges(layout, edges)
        gates += on_edges
    return gates, layout.maker.conclude(layout, results)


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


def conclude(layout: Layout, results: Sequence[int]) -> list[Instruction]:
    return flip_if_all(results, layout.flag, layout.scratch[0])
