"""The phase about a superposition of routes."""

from collections.abc import Sequence

from pl_tsp._synthesis import minterm
from pl_tsp._synthesis.circuit import Step, around, each, undo
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import controlled_phase, fold


def mixer(layout: Layout, prepare: Sequence[Step], zeros: Sequence[int]) -> list[Step]:
    """exp(-i * beta * P), where P projects on what ``prepare`` makes of ``zeros`` that are 0."""
    clean = layout.pool[0]
    if layout.synthesis == "minterm":
        # default.qubit takes seconds over a wide controlled phase, and no time over a wide X.
        test = [minterm.all_ones(zeros, clean, layout.flag)]
        phase = [Step("PhaseShift", (clean,), -1.0, scaled=True)]
    else:
        test, first, second = fold(zeros, clean)
        phase = controlled_phase(first, second, -1.0, scaled=True)
    return around(undo(prepare) + each("X", zeros) + test, phase)
