"""The "walsh" synthesis: each transition of a route is one Gray-code path over two labels.

A permutation of up to eight labels takes shorter paths. Two of its steps never hold the same label,
nor an unused one. And terms in one label add up to a constant along a route, except at its two
ends. So a transition needs a phase on only T^2 - 3T + 1 parities, and on fewer for symmetric costs.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.linalg import matrix_rank

from pl_tsp._support.arrays import product, times
from pl_tsp._synthesis import fourier, logic, tables, validity
from pl_tsp._synthesis.circuit import OPEN, Block, Instruction, block, gate, undo
from pl_tsp._synthesis.layout import Layout, Slots, WorkSlots, label_bits

FAULT_TOLERANT = False
ON_PERMUTATIONS = None
comparison = fourier.comparison
count_labels, conclude = validity.count_labels, validity.conclude
phase_if_all = logic.phase_if_all
# Cost phases can act on a copy of the labels that the flag gates. The copy halves the size of a
# table, which outweighs its own gates from this many steps on.
_COPIED_FROM = 7
_Path = tuple[Block, np.ndarray]
# Round trips of CNOTs through such parities, by the number of steps. Each word is a control and a
# target among the wires of two labels. benchmarks/parity_paths.py is the search that found them.
ANY_COSTS = {
    2: "",
    3: "30 30",
    4: "02 32 12 02 32 12",
    5: "24 04 54 34 14 24 04 34 24 54 24 14",
    6: "23 13 23 43 53 23 53 13 53 43 05 53 23 45 25 45 05 15 25 15 03",
    7: "50 30 50 40 30 10 50 20 50 10 50 40 10 30 10 50 10 20 50 30 25 45 35 45 15 45 25 35 45 50 "
    "15",
    8: "14 24 14 54 04 14 04 24 34 54 04 34 24 34 04 14 54 04 24 54 24 34 25 35 05 25 35 15 05 35 "
    "25 35 05 35 25 45 24 05 25 35 15 45 04",
}
SYMMETRIC_COSTS = ANY_COSTS | {
    4: "02 13 02 13",
    5: "25 14 40 30 50 40 50 30 25 14",
    6: "41 03 31 52 32 21 52 42 32 21 13 03 13 51 42",
    7: "14 03 34 23 53 34 23 54 34 04 54 34 24 43 54 14 54 24 04 34 54 24 34 13 43",
    8: "25 14 45 04 34 04 45 05 35 54 14 04 34 54 15 05 25 24 04 35 05 25 45 35 15 24 13 23 43 03 "
    "13 43 03 45 23 35 05 35",
}
# Round trips on the wires of one label, whose parities span all functions of that label.
_ONE_LABEL = {4: "01 01", 5: "12 12", 6: "12 02 12 02", 7: "01 02 12 01 12", 8: "01 01 02 12 02 12"}


def work_slots(steps: int) -> WorkSlots:
    size = label_bits(steps)
    scratch = 2 * size if steps >= _COPIED_FROM else max(1, size - 1)
    return WorkSlots(scratch, validity.parity_slots(steps), edges=steps - 1)


def check_edges(layout: Layout) -> tuple[list[Instruction], Slots]:
    turn = tables.multiplexor("RY", 2 * layout.bits)
    missing = tables.transition_tables(1.0 - layout.validity.edges.ravel(), layout.steps)
    angles = _map(lambda table: tables.multiplexor_angles(math.pi * (table == 0)), missing)
    targets = enumerate(layout.edges)
    gates = [Instruction(turn, (*layout.pair(t), target), angles[t]) for t, target in targets]
    return gates, (*layout.parity, *layout.edges)


def cost_phase(layout: Layout, phases: Any) -> list[Instruction]:
    control = () if layout.flagged or layout.steps >= _COPIED_FROM else (layout.flag,)
    constant, paths = _transitions(layout, phases, bool(control))
    transitions = [
        Instruction(path, layout.pair(t) + control, angles, scaled=True)
        for t, (path, angles) in enumerate(paths)
    ]
    in_two_layers = transitions[1::2] + transitions[::2]
    if layout.flagged:
        return logic.global_phase(0, constant, scaled=True) + in_two_layers
    gates = [Instruction("PhaseShift", (layout.flag,), constant, scaled=True)]
    if control:
        return gates + in_two_layers
    halves = layout.scratch[: layout.bits], layout.scratch[layout.bits :]
    labels = map(layout.step, range(layout.steps))
    copies = [logic.gated_copy(layout.flag, label, halves[t % 2]) for t, label in enumerate(labels)]
    gates += copies[0]
    for t, transition in enumerate(transitions):
        wires = (*halves[t % 2], *halves[1 - t % 2])
        gates += [*copies[t + 1], transition._replace(wires=wires), *undo(copies[t])]
    return gates + undo(copies[-1])


def _transitions(layout: Layout, phases: Any, controlled: bool) -> tuple[Any, list[Any]]:
    """A constant phase, and each transition's block and angles. No block turns the string 0."""
    if layout.permuted and layout.steps in ANY_COSTS:
        constant, paths = _short_paths(layout.steps, layout.symmetric, controlled)
        return times(phases, constant).sum(), [(path, product(phases, to)) for path, to in paths]
    parts = tables.transition_tables(phases, layout.steps)
    if controlled:
        index = np.arange(2 << 2 * layout.bits)
        parts = _map(lambda part: times(part[index >> 1], index & 1), parts)
    constant = parts[0][0] + parts[-1][0]  # only the end tables can have an entry for the string 0
    path = tables.diagonal(2 * layout.bits + controlled)
    return constant, [(path, angles) for angles in _map(tables.diagonal_angles, parts)]


def add(layout: Layout, targets: Sequence[tuple[int, Any]]) -> list[Instruction]:
    turn = tables.multiplexor("RZ", 2 * layout.bits)
    gates = []
    for target, phases in targets:
        angles = _map(tables.multiplexor_angles, tables.transition_tables(phases, layout.steps))
        for t, values in enumerate(angles):
            gates.append(Instruction(turn, (*layout.pair(t), target), values))
    return gates


subtract = partial(fourier.subtract, add)


def _map(function: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
    distinct = {id(part): part for part in parts}
    done = {key: function(part) for key, part in distinct.items()}
    return [done[id(part)] for part in parts]


@cache
def _short_paths(steps: int, symmetric: bool, controlled: bool) -> tuple[np.ndarray, list[_Path]]:
    """The linear map from flat phases by label to a constant, and each transition's block and map.

    A block acts on the wires of two labels, and then on a control if ``controlled``. Its map gives
    its angles. The blocks and the constant add up to the phase of any permutation.
    """
    size, labels = label_bits(steps), np.arange(steps)
    control = (2 * size,) if controlled else ()
    edges = np.eye((steps + 1) ** 2).reshape(-1, steps + 1, steps + 1)
    tails, heads = np.array([*itertools.permutations(labels, 2)]).T
    path = (SYMMETRIC_COSTS if symmetric else ANY_COSTS)[steps]
    singles = [*(labels[:, None] == tails), *(labels[:, None] == heads)]
    middle, fit = _phases_along(path, range(2 * size), tails << size | heads, singles, control)
    of_tail, of_head, angles = np.split(edges[:, tails, heads] @ fit, [steps, 2 * steps], axis=1)
    constant, paths = (of_tail + of_head).sum(axis=1), [(block(middle), angles)] * (steps - 1)
    # The first label is no transition's head, and the last one is no transition's tail.
    first, last = edges[:, steps, :steps] - of_head, edges[:, :steps, steps] - of_tail
    for t, wires, table in ((0, range(size), first), (-1, range(size, 2 * size), last)):
        end, fit = _phases_along(_ONE_LABEL.get(steps, ""), wires, labels, [labels >= 0], control)
        constant += table @ fit[:, 0]
        gates, angles = paths[t]
        paths[t] = block(end, gates.instructions), np.hstack([table @ fit[:, 1:], angles])
    return constant, paths


def _phases_along(
    path: str, wires: range, values: np.ndarray, free: list[np.ndarray], control: tuple[int, ...]
) -> tuple[list[Instruction], np.ndarray]:
    """A path's gates, with a phase on each parity that the earlier ones and ``free`` do not span.

    The matrix turns a table over the wires' ``values`` into the weights of ``free`` and the angles.
    """
    held = [values >> shift & 1 for shift in reversed(range(len(wires)))]
    terms, gates, name = [1.0 * term for term in free], [], "MCPhase" if control else "PhaseShift"

    def turn_if_independent(at: int) -> None:
        if matrix_rank(np.array([*terms, held[at]])) > matrix_rank(np.array(terms)):
            terms.append(held[at])
            gates.append(Instruction(name, (*control, wires[at]), OPEN, values=(1,) * len(control)))

    for at in range(len(wires)):
        turn_if_independent(at)
    for source, target in (map(int, word) for word in path.split()):
        gates.append(gate("CNOT", wires[source], wires[target]))
        held[target] = held[target] ^ held[source]
        turn_if_independent(target)
    return gates, np.linalg.pinv(terms, rtol=1e-9)
