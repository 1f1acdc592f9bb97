"""The phase about a superposition of routes."""

from collections.abc import Sequence

from pl_tsp._synthesis.circuit import Instruction, around, each, undo
from pl_tsp._synthesis.layout import Layout


def mixer(
    layout: Layout, prepare: Sequence[Instruction], zeros: Sequence[int]
) -> list[Instruction]:
    """exp(-i * beta * P), where P projects on what ``prepare`` makes of ``zeros`` that are 0."""
    # Undoing the preparation clears the last step of any permutation.
    clean = layout.route[-1] if layout.permuted else layout.pool[0]
    return around(undo(prepare) + each("X", zeros), layout.maker.phase_if_all(layout, zeros, clean))
