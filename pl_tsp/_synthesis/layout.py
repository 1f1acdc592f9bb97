"""The role of each slot, and the interface of the synthesis that puts gates on the slots.

A slot is a position in a template's wires, whatever its label.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from pl_tsp._problem.units import Units
from pl_tsp._problem.validity import Validity
from pl_tsp._synthesis.circuit import Instruction


def label_bits(steps: int) -> int:
    return max(1, (steps - 1).bit_length())


@dataclass(frozen=True)
class Layout:
    """An encoding's slots: the route, then a pool of work slots, the flag and the signal.

    The pool holds ``scratch``, which every template returns to zero, and then the slots that stay
    set between the validity oracle and its adjoint.
    """

    steps: int
    maker: "Synthesis"
    validity: Validity
    least_pool: int = 0  # the work slots that the superposition's gates need
    permuted: bool = False  # whether gates may take every route for a permutation
    flagged: bool = False  # whether they may take the flag for 1
    symmetric: bool = False  # whether they may take the costs between labels for symmetric

    def on_permutations(self, flagged: bool) -> "Layout":
        """The layout for gates that act alike on permutations. Route, flag and signal stay put."""
        maker, pool = self.maker.ON_PERMUTATIONS or self.maker, len(self.pool)
        return replace(self, maker=maker, least_pool=pool, permuted=True, flagged=flagged)

    @property
    def spares_cx(self) -> bool:
        """Whether gates on permutations may spend rotations, which cost T gates, to save CX."""
        return self.permuted and not self.maker.FAULT_TOLERANT

    @property
    def all_valid(self) -> bool:
        return self.permuted and self.validity.complete

    @property
    def bits(self) -> int:
        return label_bits(self.steps)

    @property
    def route(self) -> range:
        return range(self.steps * self.bits)

    def step(self, index: int) -> tuple[int, ...]:
        return tuple(range(index * self.bits, (index + 1) * self.bits))

    @cached_property
    def scratch(self) -> range:
        # The gates of the rules need scratch slots, also where the synthesis's own need none.
        maker = (self.maker.ON_PERMUTATIONS if self.validity.rules else None) or self.maker
        return _after(self.route, maker.work_slots(self.steps).scratch)

    @cached_property
    def parity(self) -> range:
        count = 0 if self.permuted else self.maker.work_slots(self.steps).parity
        return _after(self.scratch, count)

    @cached_property
    def edges(self) -> range:
        count = self.maker.work_slots(self.steps).edges if self.validity.sparse else 0
        return _after(self.parity, count)

    @cached_property
    def rules(self) -> range:
        """The result of each rule, and then the parities that rules read and ``parity`` lacks."""
        rules = self.validity.rules
        lacking = sum(label >= len(self.parity) for label in rules.watched)
        return _after(self.edges, len(rules) + lacking)

    @property
    def pool(self) -> range:
        return range(self.route.stop, self.flag)

    @property
    def flag(self) -> int:
        return max(self.rules.stop, self.route.stop + self.least_pool)

    @property
    def width(self) -> int:
        return self.flag + 1

    @property
    def signal(self) -> int:
        return self.width


class WorkSlots(NamedTuple):
    scratch: int
    parity: int  # results of the check that each label occurs once
    edges: int  # results of the check that each edge exists


class Synthesis(Protocol):
    """A module that builds the oracles. ``phases`` is a flat matrix by label."""

    FAULT_TOLERANT: bool  # whether it aims at few T gates rather than few CX

    @property
    def ON_PERMUTATIONS(self) -> "Synthesis | None":
        """Another synthesis that stands in for this one in a streamlined circuit, if any."""

    def work_slots(self, steps: int) -> WorkSlots: ...

    def count_labels(self, layout: Layout, temporary: bool) -> list[Instruction]:
        """Flip a label's parity slot for each step that holds the label."""

    def check_edges(self, layout: Layout) -> tuple[list[Instruction], Sequence[int]]:
        """Gates, and the slots that are then all 1 if each parity is 1 and each edge exists."""

    def conclude(self, layout: Layout, results: Sequence[int]) -> list[Instruction]:
        """Flip the flag if the ``results`` of the checks are all 1."""

    def cost_phase(self, layout: Layout, phases: Any) -> list[Instruction]:
        """Apply the phases of the tour's edges where the flag is 1, or always if ``flagged``."""

    def comparison(self, layout: Layout, units: Units) -> tuple[int, int]:
        """The first slot that ``subtract`` can be given, and how many it needs."""

    def subtract(
        self, layout: Layout, units: Units, cutoff: int, slots: Sequence[int]
    ) -> list[Instruction]:
        """Flip the last slot if a tour's weights add up to less than ``cutoff``.

        The other slots must be 0. The inverse clears them, and a phase that the gates leave.
        """

    def phase_if_all(self, slots: Sequence[int], clean: int, spare: int) -> list[Instruction]:
        """Apply exp(-i * the parameter) where ``slots`` are all 1. It may borrow ``spare``."""


def _after(before: range, count: int) -> range:
    return range(before.stop, before.stop + count)
