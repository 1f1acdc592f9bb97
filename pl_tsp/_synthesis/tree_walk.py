"""One application of the walk on the tree of prefixes (Montanaro, arXiv:1509.02374).

A node's star is the node and its children. For each parity, a state of the tree belongs to the
star of its deepest node of that parity, so all those stars are negated by the same gates.
"""

import math
from collections.abc import Sequence

from pl_tsp._synthesis.circuit import Instruction, around, each, gate, undo
from pl_tsp._synthesis.liveness import TreeLayout, liveness
from pl_tsp._synthesis.logic import CONTROLLED_SWAP, controlled_hadamard, cz, ladder


def application(
    tree: TreeLayout, limit: int, root: int, controls: Sequence[int]
) -> list[Instruction]:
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
    tree: TreeLayout, control: int, first: int, has_root: bool, clean: Sequence[int]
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
            pairs = zip(child, (tree.depth[depth + 1], *layout.step(depth)))
            gates += [Instruction(CONTROLLED_SWAP, (tree.depth[depth], *pair)) for pair in pairs]
    gates += undo(_star(child, tree.depth[first] if has_root else None, layout.steps - first))
    test, most = ladder([control, *zeros[:-1]], clean)
    return around(gates + each("X", zeros) + test, cz(most, zeros[-1]))


def _star(child: Sequence[int], at_root: int | None, levels: int) -> list[Instruction]:
    """Prepare a star from zeros on (depth slot, label): the node, and each label below it."""
    deeper, *label = child
    plain, root = (2 * math.atan(math.sqrt(weight << len(label))) for weight in (1, levels))
    gates = [Instruction("RY", (deeper,), plain if at_root is None else (plain + root) / 2)]
    if at_root is not None:
        turn = Instruction("RY", (deeper,), (plain - root) / 2)
        gates += around([gate("CNOT", at_root, deeper)], [turn])
    return gates + [part for slot in label for part in controlled_hadamard(deeper, slot)]
