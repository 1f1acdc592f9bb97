"""The gates of the guided superposition: O(n^3) Toffolis, and O(n^2) rotations for one greed.

A step has a known number of unvisited labels, so its wires can hold its rank in advance. The rank
is decoded in place. The visited bits, one for each label, are sorted into the order of the current
label. Skipping the set bits turns the rank into a place in that order. A single 1 at that place,
sorted back, stands at the label.

With a greed for each edge a rank has no fixed probability, and ``offers`` finds the place.

The last step follows from the others, so until the end its wires are work wires.
"""

import itertools
from functools import cache
from typing import Any

import autoray
import numpy as np

from pl_tsp._problem.route_arrays import as_strings
from pl_tsp._support.arrays import floored, is_matrix, product, times
from pl_tsp._synthesis import circuit, logic, permutations, sorting, tables
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, each, gate, gray
from pl_tsp._synthesis.layout import Layout, Slots, label_bits
from pl_tsp._synthesis.logic import ones_of


def work_slots(steps: int) -> int:
    if steps <= 3:
        return 0
    return steps if _is_small(steps) else 2 * steps


def prepare(layout: Layout, order: np.ndarray, greed: Any) -> list[Instruction]:
    """Gates that prepare the guided superposition. ``order[label]`` ranks the labels after it.

    ``greed`` is a number or (n, T) by label, in any framework. Only its shape decides the gates.
    """
    count, size, by_edge = layout.steps, layout.bits, is_matrix(greed)
    greeds, tabled = times(greed, np.ones(order.shape)), _tabled(count, by_edge)
    gates = [part for t in range(tabled) for part in _from_table(layout, t, order, greeds)]
    decoded = range(tabled, count - 1)
    if not decoded:
        return gates + permutations.last_label(layout)
    # The first work slot comes last: there it is a carry or a node, which any input leaves at 0.
    work = (*layout.step(count - 1), *reversed(layout.pool[: work_slots(count)]))
    visited, single, clean = work[:count], work[-size - count : -size], work[-size:]
    marks = [logic.select(layout.step(t), visited, clean[1:]) for t in range(count - 2)]
    sort = sorting.sort_by_label(tuple(map(tuple, order[:count].tolist())))
    if by_edge:
        labels = np.arange(count)[:, None]
        offer = offers(greeds[labels, order[:count][order[:count] != labels].reshape(count, -1)])
    for t in decoded:
        current, label = (*layout.step(t - 1), *clean[1:]), layout.step(t)
        if by_edge:
            choose = Instruction(offer, (*layout.step(t - 1), *label, *clean[:2], *visited))
        else:
            ranks, wires = np.arange(count - t), _rank_wires(layout, t)
            gates += _load(_chances(greeds[-1, ranks]), ranks, (), wires)
            choose = Instruction(_skip_visited(count), (*label, *clean, *visited))
        place = around([Instruction(sort, (*current, *visited))], [choose])
        gates += around(marks[:t], place) if single == visited else [marks[t - 1], *place]
        gates += [
            Instruction(_one_hot(count - 1, size), (*label, *clean[1:], *single[-2::-1])),
            Instruction(sort, (*current, *single), inverse=True),
            Instruction(_one_hot(count, size), (*label, *clean[1:], *single), inverse=True),
        ]
    if single != visited:
        gates += circuit.undo(marks)
    return gates + permutations.last_label(layout)


def seeds(layout: Layout, by_edge: bool) -> list[int]:
    """The slots that hold the free choices, before the choices are turned into labels."""
    tabled = layout.steps - 1 if by_edge else _tabled(layout.steps, by_edge)
    ranks = [slot for t in range(tabled, layout.steps - 1) for slot in _rank_wires(layout, t)]
    return [*range(tabled * layout.bits), *ranks]


def _is_small(steps: int) -> bool:
    """Whether to spare qubits and CX, as a state vector or today's hardware needs, or else T.

    The single 1 then takes the wires of the visited bits, which are worked out anew for each step.
    """
    return label_bits(steps) <= 3


def _tabled(steps: int, by_edge: bool) -> int:
    """How many steps load their labels directly. The second one depends only on the first."""
    if by_edge and steps == 4:
        return 3  # a table over two labels still takes far fewer gates than the offers
    return 2 if _is_small(steps) and steps > 2 else 1


def _rank_wires(layout: Layout, t: int) -> tuple[int, ...]:
    return layout.step(t)[-label_bits(layout.steps - t) :]


def _chances(greeds: Any) -> Any:
    """The probability that each offer along the last axis is the one that is taken."""
    count = greeds.shape[-1]
    taken, passed = (autoray.do("log", floored(chance)) for chance in (greeds, 1 - greeds))
    logs = times(taken, np.arange(count) < count - 1) + product(passed, np.tri(count, k=-1).T)
    return autoray.do("exp", logs)


def _from_table(layout: Layout, t: int, order: np.ndarray, greeds: Any) -> list[Instruction]:
    """Load step t from a table over the labels before it."""
    count, size = layout.steps, layout.bits
    paths = [(count, *before) for before in itertools.permutations(range(count), t)]
    offered = np.array([[head for head in order[p[-1]] if head not in p] for p in paths])
    lasts = np.array([path[-1:] for path in paths])  # Catalyst takes no view of another array
    rows = as_strings(np.array(paths)[:, 1:], size)
    cells = rows[:, None] << size | offered
    return _load(_chances(greeds[lasts, offered]), cells, range(t * size), layout.step(t))


def _load(chances: Any, cells: np.ndarray, given: Slots, wires: Slots) -> list[Instruction]:
    """Prepare the square roots of a table on ``wires``, which start at 0.

    The table is indexed by ``given`` and then by ``wires``. It holds ``chances`` in ``cells``.
    """
    gates = []
    for done, wire in enumerate(wires):
        controls = (*given, *wires[:done])
        row, bit = np.divmod(cells.reshape(-1, 1) >> len(wires) - 1 - done, 2)
        rows = row == np.arange(1 << len(controls))
        zero, one = (product(chances.reshape(-1), 1.0 * (rows & (bit == b))) for b in (0, 1))
        angles = times(tables.half_angles(zero, one), 2.0 * (rows & (bit == 1)).any(axis=0))
        turn = tables.multiplexor("RY", len(controls))
        gates.append(Instruction(turn, (*controls, wire), tables.multiplexor_angles(angles)))
    return gates


@cache
def _skip_visited(count: int) -> Block:
    """Turn a rank into count - 2 - its place, on wires (rank, as many clean, sorted visited bits).

    A counter starts at the rank. It goes down at each unvisited place, and at every place once it
    is negative. Its complement, which goes up, takes the last visited bit, a 1, as its sign.
    """
    size = label_bits(count)
    own = range(2 * size)
    *places, sign = range(2 * size, 2 * size + count)
    return block(
        each("X", range(size)),
        [circuit.invert(gate("S", sign))],  # the sign falls exactly once, with a factor i
        (Instruction(_advance(size), (*own, place, sign)) for place in places),
        [gate("X", sign)],
    )


@cache
def _advance(size: int) -> Block:
    """Add 1 to a counter, on wires (counter, clean, visited, sign), unless the last two are 1."""
    low_first, (go, *carries) = range(size)[::-1], range(size, 2 * size)
    visited, sign = 2 * size, 2 * size + 1
    climb, carry = logic.ladder([go, *low_first[:-1]], carries)
    gates = [*climb, Instruction(logic.TOFFOLI_I, (carry, low_first[-1], sign))]
    for bit in reversed(range(1, size)):
        gates += [gate("CNOT", carries[bit - 1], low_first[bit]), circuit.invert(climb[bit - 1])]
    gates.append(gate("CNOT", go, low_first[0]))
    # On a string that is no permutation the sign may fall at a visited place, and ``go`` stays set.
    set_go = [Instruction(logic.UNITARY_AND, (visited, sign, go)), gate("X", go)]
    return block(around(set_go, gates))


@cache
def _one_hot(count: int, size: int) -> Block:
    """Move a value into a single 1 on the targets, on wires (value, clean, ``count`` targets)."""
    value, targets = range(size), range(2 * size - 1, 2 * size - 1 + count)
    clear = (gate("CNOT", one, bit) for k, one in enumerate(targets) for bit in ones_of(k, value))
    return block([logic.select(value, targets, range(size, 2 * size - 1))], clear)


def offers(greeds: Any) -> Block:
    """Offer the unvisited labels in the current label's order, and take each by its greed.

    The step's own wires hold a token. At each place of the order the token moves on if that label
    is visited, stays if no unvisited label follows, and otherwise does both, by the edge's greed.
    It counts in a Gray code, so that a move turns one wire. That takes O(n^2) gates.

    The token starts at 0, and ends as T - 2 minus the place of the label that was taken.
    The wires are (current label, token, two clean, sorted visited bits). ``greeds[label, place]``
    is the greed for each of the T - 1 other labels, in the label's order.
    """
    count, size = greeds.shape[0], label_bits(greeds.shape[0])
    current, token = range(size), range(size, 2 * size)
    everything = tuple(range(2 * size + 2 + count))
    # A flip between a turn by this angle and its inverse keeps the amplitude sqrt(greed) in place.
    turns = tables.half_angles(1 - greeds, greeds)
    gates = logic.xor_constant(gray(count - 2), token)
    for place in range(count - 2):
        here, there = gray(count - 2 - place), gray(count - 3 - place)
        (moving,) = ones_of(here ^ there, token)
        table = turns[np.arange(1 << size) % count, place]  # unused labels never occur
        turn = tables.multiplexor("RY", size), (*current, moving), tables.multiplexor_angles(table)
        if_offered, if_visited = (Instruction(part, everything) for part in _moves(count, place))
        from_zero = each("X", ones_of(here & ~there, token))
        gates += [*around([*from_zero, Instruction(*turn)], [if_offered]), if_visited]
    return block(gates, (gate("CNOT", wire, wire + 1) for wire in token[:-1]))


@cache
def _moves(count: int, place: int) -> tuple[Block, Block]:
    """Move a token on from ``place``: if its label is on offer and not last, and if visited."""
    size = label_bits(count)
    token, clean, is_last = range(size, 2 * size), 2 * size, 2 * size + 1
    visited, *later = range(2 * size + 2 + place, 2 * size + 1 + count)
    here, there = gray(count - 2 - place), gray(count - 3 - place)
    (moving,) = ones_of(here ^ there, token)
    others = [wire for wire in token if wire != moving]
    to_ones = logic.xor_constant(~(here | there), token)  # sets ``others`` if the token is here
    on_offer = logic.flip_if_all(later, is_last, clean) + to_ones + each("X", (visited, is_last))
    offered = around(on_offer, logic.flip_if_all([*others, visited, is_last], moving, clean))
    skipped = around(to_ones, logic.flip_if_all([*others, visited], moving, clean))
    return block(offered), block(skipped)
