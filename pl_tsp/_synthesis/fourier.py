"""Gates that add up a tour's cost less a cutoff in the Fourier basis."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pl_tsp._problem.units import Units
from pl_tsp._synthesis.circuit import Instruction, each, gate, named
from pl_tsp._synthesis.layout import Layout, Slots
from pl_tsp._synthesis.logic import controlled_phase

# Turns each target about Z by the sum of its table along the tour, up to a phase of the route.
Add = Callable[[Layout, Sequence[tuple[int, Any]]], list[Instruction]]


def comparison(layout: Layout, units: Units) -> tuple[int, int]:
    """The register's first slot and size. If ``Add`` needs no work wires, it can take the pool."""
    return layout.pool.start, units.register_bits


def subtract(
    add: Add, layout: Layout, units: Units, cutoff: int, register: Slots
) -> list[Instruction]:
    """Put a tour's weight less ``cutoff`` in the register, whose low bit comes first."""
    weights = units.weights.clip(0).ravel()

    def turn(value: Any, bit: int) -> Any:
        return value % (2 << bit) * (math.pi / (1 << bit))

    targets = [(wire, turn(weights, bit)) for bit, wire in enumerate(register)]
    gates = each("H", register) + named("lookup", add(layout, targets))
    for bit, wire in enumerate(register):
        # PennyLane's Clifford+T gets a PhaseShift by 3 pi / 4 wrong. The global phase by which RZ
        # differs is undone with the rest of the sum.
        gates.append(Instruction("RZ", (wire,), turn(-cutoff, bit)))
        for lower in range(bit):
            gates += controlled_phase(register[lower], wire, -math.pi / (1 << bit - lower))
        gates.append(gate("H", wire))
    return gates
