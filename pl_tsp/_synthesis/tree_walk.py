"""The gates of Montanaro's walk on the tree of prefixes (arXiv:1509.02374).

A prefix of d cities is its labels, and d depth slots that are 1. It is live if it is a path whose
bound is below a limit. The test of one parity reads the longest part of the prefix whose length has
that parity. It depends on no later label and on no depth slot of the other parity, so those may
change before the test is undone.

A node's star is the node and its children. For each parity, a state of the tree belongs to the
star of its deepest node of that parity, so all those stars are negated by the same gates.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pl_tsp._problem.prefix_bound import PrefixBound
from pl_tsp._synthesis import logic
from pl_tsp._synthesis.arithmetic import adder, lookup
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, each, gate, named, undo
from pl_tsp._synthesis.layout import Layout, Slots
from pl_tsp._synthesis.logic import AND, ladder, xor_into

_SETS_AT_ONCE = 3  # one table of their sums takes fewer ANDs than an addition for each


@dataclass(unsafe_hash=True)
class TreeLayout:
    """The tree's slots: the encoding's, the signal, T for depth, and work slots beyond the pool.

    Attributes:
        depth: The depth slots: number d is 1 from d cities on. The first is the encoding's flag.
        missing: The weight of a missing edge: more than the edges and sets of any path add up to.
        weights: The weight of each edge. The edge home takes back the sets with the last city.
        left: A slot for each label, which tells whether the prefix has left that city.
        total: The slots of the bound less the limit, with the low bit first and the sign last.
        spare: The clean slots. The test leaves a result in the first, and the others at zero.
    """

    layout: Layout
    bound: PrefixBound

    def __post_init__(self) -> None:
        layout, bound, duals = self.layout, self.bound, self.bound.duals.tolist()
        steps, bits = layout.steps, layout.bits
        self.depth = layout.flag, *range(layout.signal + 1, layout.signal + 1 + steps)
        self.missing = sum(duals + bound.reduced.clip(0).max(axis=1).tolist()) + 1
        self.weights = bound.reduced.copy()
        self.weights[:-1, -1] -= bound.duals @ bound.sets
        self.weights[bound.reduced < 0] = self.missing
        np.fill_diagonal(self.weights, 0)  # a repeated label has its own check
        size = max(sum(duals + self.weights.max(axis=1).tolist()), self.missing).bit_length() + 1
        spare = max((steps + 1) * bits + size - 1, 2 * bits + 6)  # for the sum, or for the star
        free = itertools.chain(layout.pool, itertools.count(self.depth[-1] + 1))
        registers = (tuple(itertools.islice(free, count)) for count in (steps, size, spare))
        self.left, self.total, self.spare = registers
        self.width = max(self.depth[-1], self.spare[-1]) + 1

    def one_hot(self, depths: Sequence[int]) -> list[Instruction]:
        """Gates after which only the deepest of these depth slots that were 1 is still 1."""
        slots = [self.depth[depth] for depth in depths]
        return xor_into(slots[1:], slots)


def liveness(
    tree: TreeLayout, parity: int, limit: int
) -> tuple[list[Instruction], tuple[int, int]]:
    """Gates to be undone later, and two slots that are both 1 until then if the prefix is live.

    All labels but the last must be distinct cities, as they are in every node of the tree.
    """
    room = min(max(limit - tree.bound.constant, 0), tree.missing)
    start = logic.xor_constant(-room % (1 << len(tree.total)), tree.total[::-1])
    test = Instruction(_test(tree, parity), tuple(range(tree.width)), part="bound")
    return [*start, test], (tree.total[-1], tree.spare[0])


@lru_cache(maxsize=4)
def _test(tree: TreeLayout, parity: int) -> Block:
    """The test of one parity. All of a search uses this block, so it is built and counted once."""
    depths = range(parity, tree.layout.steps + 1, 2)
    return block(_Sum(tree, depths).gates(), _last_is_new(tree, depths))


class _Sum:
    """Adds a prefix's edges and open sets to the total, and marks the cities that it has left."""

    def __init__(self, tree: TreeLayout, depths: range) -> None:
        self._tree, self._length = tree, depths[-1]
        layout, free = tree.layout, iter(tree.spare)
        # Whether each step is part of the prefix.
        self._masks = [tree.depth[t + (depths[0] - t) % 2] for t in range(1, self._length + 1)]
        sizes = layout.bits, layout.bits, len(tree.total) - 1, *[layout.steps - 1] * layout.bits
        registers = (tuple(itertools.islice(free, size)) for size in sizes)
        self._successor, self._clean, self._addend, *self._levels = registers

    def gates(self) -> list[Instruction]:
        layout, weights = self._tree.layout, self._tree.weights
        gates = self._add_edge(self._masks[0], layout.step(0), weights[-1])
        if self._length > 1:
            gates += self._leave_each(self._masks[1:])
        if self._length == layout.steps:
            gates += self._add_edge(self._masks[-1], layout.step(self._length - 1), weights[:, -1])
        return gates + self._add_open_sets()

    def _leave_each(self, masks: Slots, bit: int = 0, city: int = 0) -> list[Instruction]:
        """Unary iteration on all steps at once, in one AND for each city and step.

        ``_leave(city, matches)`` runs while ``matches[t]`` tells if ``masks[t]`` is 1 and step t is
        that city. The cities are those that share their first ``bit`` bits with ``city``.
        """
        layout = self._tree.layout
        if bit == layout.bits:
            return self._leave(city, masks)
        middle = city + (1 << layout.bits - bit - 1)
        if middle >= layout.steps:
            return self._leave_each(masks, bit + 1, city)
        nodes = self._levels[bit][: len(masks)]
        read = [layout.step(t)[bit] for t in range(len(masks))]
        if_one = [Instruction(AND, slots) for slots in zip(masks, read, nodes)]
        low, high = (self._leave_each(nodes, bit + 1, first) for first in (city, middle))
        if_zero = around(each("X", read), if_one)
        return [*if_zero, *low, *xor_into(masks, nodes), *high, *undo(if_one)]

    def _leave(self, city: int, matches: Slots) -> list[Instruction]:
        tree, left = self._tree, self._tree.left[city]
        following = [tree.layout.step(t + 1) for t in range(len(matches))]
        fetch = _fetch(matches, following, self._successor, self._clean[0])
        add = self._add_edge(left, self._successor, tree.weights[city])
        return [gate("CNOT", match, left) for match in matches] + around(named("fetch", fetch), add)

    def _add_edge(self, control: int, label: Slots, row: np.ndarray) -> list[Instruction]:
        size, entries = 1 << len(label), row[:-1].tolist()
        return self._add((control, *label), [0] * size + entries + [0] * (size - len(entries)))

    def _add_open_sets(self) -> list[Instruction]:
        bound, left = self._tree.bound, np.array(self._tree.left)
        group, gates = min(_SETS_AT_ONCE, len(self._levels)), []
        for first in range(0, len(bound.sets), group):
            sets, duals = bound.sets[first : first + group], bound.duals[first : first + group]
            tests = [ladder(left[held].tolist(), clean) for held, clean in zip(sets, self._levels)]
            sums = np.array([*itertools.product((1, 0), repeat=len(sets))]) @ duals
            add = self._add([closed for _, closed in tests], sums.tolist())
            gates += around([part for test, _ in tests for part in test], add)
        return gates

    def _add(self, label: Slots, entries: list[int]) -> list[Instruction]:
        total, addend = self._tree.total, self._addend
        slots = (*label, *self._clean[: len(label) - 1], *addend)
        add = Instruction(adder(len(total), len(addend)), (*total, self._clean[0], *addend))
        read = Instruction(lookup(entries, len(addend)), slots, part="lookup")
        return around([read], named("adder", [add]))


def _last_is_new(tree: TreeLayout, depths: range) -> list[Instruction]:
    """Set the first spare slot if the last label is a city that the prefix has not left.

    The empty prefix counts as label 0, and has left no city.
    """
    layout, (result, *spare) = tree.layout, tree.spare
    last, cities = spare[: layout.bits], spare[layout.bits :][: layout.steps]
    clean = spare[layout.bits + layout.steps :]
    ends = [depth for depth in depths if depth]
    labels = [layout.step(depth - 1) for depth in ends]
    fetch = _fetch([tree.depth[depth] for depth in ends], labels, last, clean[0])
    before = [*tree.one_hot(ends), *fetch, logic.select(last, cities, clean), *each("X", tree.left)]
    return around(before, _fetch(cities, [(left,) for left in tree.left], [result], clean[0]))


def _fetch(chosen: Slots, sources: Sequence[Slots], target: Slots, clean: int) -> list[Instruction]:
    """Copy the source whose ``chosen`` slot is 1, if any, to a clean target. To be undone later."""
    return [
        Instruction(logic.gather(len(chosen)), (*itertools.chain(*zip(chosen, bits)), slot, clean))
        for slot, *bits in zip(target, *sources)
    ]


def application(tree: TreeLayout, limit: int, root: int, controls: Slots) -> list[Instruction]:
    """The walk operator below a root of ``root`` cities. Only its signs are controlled."""
    gates = []
    for first in range(root, tree.layout.steps + 1)[:2]:
        test, results = liveness(tree, first % 2, limit)
        # At the root, the state belongs to no star of odd depth.
        find_star, in_star = ladder([*controls, tree.depth[first]], tree.spare[1:])
        find_live, live = ladder([in_star, *results], tree.spare[2:])
        negate_dead = each("Z", (in_star, live))
        negate_live = _negate_star(tree, live, first, first == root, tree.spare[4:])
        gates += around(test + find_star + find_live, negate_dead + negate_live)
    # Only a walk from the empty prefix reads depth slot 0. A lone wire would keep the depth of a
    # loop of applications from ever repeating, and so from being counted in one go.
    return gates if root else around([gate("X", tree.depth[0])], gates)


def _negate_star(
    tree: TreeLayout, control: int, first: int, has_root: bool, clean: Slots
) -> list[Instruction]:
    """Negate the star of the deepest node at depth ``first``, ``first`` + 2, ..., if not a tour.

    The node's next depth slot and next label move to clean slots, so that one set of rotations
    serves every depth.
    """
    layout = tree.layout
    depths = range(first, layout.steps + 1, 2)
    child, clean = clean[: layout.bits + 1], clean[layout.bits + 1 :]
    gates, zeros = tree.one_hot(depths), list(child)
    for depth in depths:
        if depth == layout.steps:
            zeros.append(tree.depth[depth])
        else:
            # The child's slots are 0 where a swap runs, so it leaves no sign.
            here, below = tree.depth[depth], (tree.depth[depth + 1], *layout.step(depth))
            gates += [Instruction(logic.CONTROLLED_SWAP, (here, *two)) for two in zip(child, below)]
    gates += undo(_star(child, tree.depth[first] if has_root else None, layout.steps - first))
    test, most = ladder([control, *zeros[:-1]], clean)
    return around(gates + each("X", zeros) + test, logic.cz(most, zeros[-1]))


def _star(child: Slots, at_root: int | None, levels: int) -> list[Instruction]:
    """Prepare a star from zeros on (depth slot, label): the node, and each label below it."""
    deeper, *label = child
    plain, root = (2 * math.atan(math.sqrt(weight << len(label))) for weight in (1, levels))
    gates = [Instruction("RY", (deeper,), plain if at_root is None else (plain + root) / 2)]
    if at_root is not None:
        turn = Instruction("RY", (deeper,), (plain - root) / 2)
        gates += around([gate("CNOT", at_root, deeper)], [turn])
    return gates + [part for slot in label for part in logic.controlled_hadamard(deeper, slot)]
