"""The role of each slot, and the interface of the synthesis that puts gates on the slots.

A slot is a position in a template's wires, whatever its label.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from pl_tsp._problem.units import Units
from pl_tsp._problem.validity import Validity
from pl_tsp._synthesis.circuit import Instruction

Slots = Sequence[int]


def label_bits(steps: int) -> int:
    return max(1, (steps - 1).bit_length())


@dataclass(unsafe_hash=True)
class Layout:
    """An encoding's slots: the route, then a pool of work slots, the flag and the signal.

    The pool holds ``scratch``, which every template returns to zero, and then the slots that stay
    set between the validity oracle and its adjoint. A layout is never changed.
    """

    steps: int
    maker: "Synthesis"
    validity: Validity
    least_pool: int = 0  # the work slots that the superposition's gates need
    permuted: bool = False  # whether gates may take every route for a permutation
    flagged: bool = False  # whether they may take the flag for 1
    symmetric: bool = False  # whether they may take the costs between labels for symmetric

    def __post_init__(self) -> None:
        rules, own = self.validity.rules, self.maker.work_slots(self.steps)
        # The gates of the rules need scratch slots, also where the synthesis's own need none.
        for_scratch = (self.maker.ON_PERMUTATIONS if rules else None) or self.maker
        self.bits = label_bits(self.steps)
        self.route = range(self.steps * self.bits)
        self.scratch = _after(self.route, for_scratch.work_slots(self.steps).scratch)
        self.parity = _after(self.scratch, 0 if self.permuted else own.parity)
        self.edges = _after(self.parity, own.edges if self.validity.sparse else 0)
        # The result of each rule, and then the parities that rules read and ``parity`` lacks.
        lacking = sum(label >= len(self.parity) for label in rules.watched)
        self.rules = _after(self.edges, len(rules) + lacking)
        self.flag = max(self.rules.stop, self.route.stop + self.least_pool)
        self.pool = range(self.route.stop, self.flag)
        self.width = self.signal = self.flag + 1
        self.all_valid = self.permuted and self.validity.complete
        # Whether gates on permutations may spend rotations, which cost T gates, to save CX.
        self.spares_cx = self.permuted and not self.maker.FAULT_TOLERANT

    def on_permutations(self, flagged: bool) -> "Layout":
        """The layout for gates that act alike on permutations. Route, flag and signal stay put."""
        maker, pool = self.maker.ON_PERMUTATIONS or self.maker, len(self.pool)
        return replace(self, maker=maker, least_pool=pool, permuted=True, flagged=flagged)

    def step(self, index: int) -> tuple[int, ...]:
        return tuple(range(index * self.bits, (index + 1) * self.bits))

    def pair(self, index: int) -> tuple[int, ...]:
        return self.step(index) + self.step(index + 1)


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

    def check_edges(self, layout: Layout) -> tuple[list[Instruction], Slots]:
        """Gates, and the slots that are then all 1 if each parity is 1 and each edge exists."""

    def conclude(self, layout: Layout, results: Slots) -> list[Instruction]:
        """Flip the flag if the ``results`` of the checks are all 1."""

    def cost_phase(self, layout: Layout, phases: Any) -> list[Instruction]:
        """Apply the phases of the tour's edges where the flag is 1, or always if ``flagged``."""

    def comparison(self, layout: Layout, units: Units) -> tuple[int, int]:
        """The first slot that ``subtract`` can be given, and how many it needs."""

    def subtract(
        self, layout: Layout, units: Units, cutoff: int, slots: Slots
    ) -> list[Instruction]:
        """Flip the last slot if a tour's weights add up to less than ``cutoff``.

        The other slots must be 0. The inverse clears them, and a phase that the gates leave.
        """

    def phase_if_all(self, slots: Slots, clean: int, spare: int) -> list[Instruction]:
        """Apply exp(-i * the parameter) where ``slots`` are all 1. It may borrow ``spare``."""


def _after(before: range, count: int) -> range:
    return range(before.stop, before.stop + count)
