"""The cost phase of a permutation of up to eight labels, in few CX.

Two steps of a permutation never hold the same label, nor an unused one. And terms in one label add
up to a constant along a route, except at its two ends. So a transition needs a phase on only
T^2 - 3T + 1 parities of its wires, and on fewer if the costs are symmetric.
"""

import itertools
from functools import cache

import numpy as np
from numpy.linalg import matrix_rank

from pl_tsp._synthesis.circuit import OPEN, Block, Instruction, block, gate
from pl_tsp._synthesis.layout import label_bits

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


@cache
def transitions(steps: int, symmetric: bool, controlled: bool) -> tuple[np.ndarray, list[_Path]]:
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
