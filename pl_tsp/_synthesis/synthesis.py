"""The interface of a synthesis. Each one is a module with these names."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from pl_tsp._problem.units import Units
from pl_tsp._synthesis.circuit import Instruction
from pl_tsp._synthesis.layout import Layout


class WorkSlots(NamedTuple):
    scratch: int
    parity: int  # results of the check that each label occurs once
    edges: int  # results of the check that each edge exists


class Synthesis(Protocol):
    """One way to build the oracles. ``edges`` is a matrix by label, and ``phases`` a flat one."""

    ON_PERMUTATIONS: str  # the synthesis that stands in for it in a streamlined circuit

    def work_slots(self, steps: int) -> WorkSlots: ...

    def checks(
        self, layout: Layout, edges: np.ndarray, temporary: bool
    ) -> tuple[list[Instruction], Sequence[int]]:
        """Gates, and the slots that are all 1 afterwards if the route is a valid tour.

        ``temporary`` promises that the same template undoes them, so it may measure those slots.
        """

    def conclude(self, layout: Layout, results: Sequence[int]) -> list[Instruction]:
        """Flip the flag if the ``results`` of ``checks`` are all 1."""

    def cost_phase(self, layout: Layout, edges: np.ndarray, phases: Any) -> list[Instruction]:
        """Apply the sum of the phases of the tour's edges where the flag is 1."""

    def bare_cost_phase(self, layout: Layout, phases: Any) -> list[Instruction]:
        """Apply the cost phase to every permutation, without the flag. Only a stand-in has it."""

    def comparison(self, layout: Layout, units: Units) -> tuple[int, int]:
        """The first slot that ``subtract`` can be given, and how many it needs."""

    def subtract(
        self, layout: Layout, units: Units, cutoff: int, slots: Sequence[int]
    ) -> list[Instruction]:
        """Flip the last slot if a tour's weights add up to less than ``cutoff``.

        The other slots must be 0. They and a phase are left to the inverse to clear.
        """

    def phase_if_all(self, layout: Layout, slots: Sequence[int], clean: int) -> list[Instruction]:
        """Apply exp(-i * the template's parameter) where ``slots`` are all 1."""
