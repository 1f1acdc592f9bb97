"""Multi-controlled rotations without work wires, with angles that are linear in the rotation's.

They take as many CX as PennyLane's decompositions, which go through the Euler angles of a matrix.
Euler angles have no gradient at 0 and make the gate count depend on the angle.
"""

from functools import cache

import numpy as np

from pl_tsp._synthesis.circuit import OPEN, Instruction, block
from pl_tsp._synthesis.logic import mcx


@cache
def controlled_rz(controls: int) -> Instruction:
    """Apply RZ(1) to the last wire if all before it are 1 (Vale et al., arXiv:2302.06377)."""
    wires, half = tuple(range(controls + 1)), (controls + 1) // 2
    first, second = wires[:half], wires[half:controls]
    turn = Instruction("RZ", (controls,), OPEN)
    if not first:
        return Instruction(block([turn]), wires, np.ones(1), scaled=True)
    if not second:
        gates, angles = [mcx(first, controls, ()), turn] * 2, [-0.5, 0.5]
    else:
        gates = [mcx(first, controls, second), turn, mcx(second, controls, first), turn] * 2
        angles = [-0.25, 0.25] * 2
    return Instruction(block(gates), wires, np.array(angles), scaled=True)


@cache
def controlled_phase_shift(controls: int) -> Instruction:
    """Apply the phase exp(i) if all ``controls + 1`` wires are 1, up to a global phase."""
    turns = [controlled_rz(count) for count in reversed(range(controls + 1))]
    whole = block(*(turn.what.instructions for turn in turns if not isinstance(turn.what, str)))
    angles = np.concatenate([turn.angle / 2**index for index, turn in enumerate(turns)])
    return Instruction(whole, tuple(range(controls + 1)), angles, scaled=True)
