"""The role of each slot. A slot is a position in a template's wires, whatever its label."""

from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from pl_tsp._synthesis.synthesis import Synthesis

SYNTHESES = ("minterm", "walsh", "successor", "qrom")  # each is a module of this package


def label_bits(steps: int) -> int:
    return max(1, (steps - 1).bit_length())


@dataclass(frozen=True)
class Layout:
    """An encoding's slots: the route, then a pool of work slots, the flag and the signal.

    The pool holds ``scratch``, which every template returns to zero, and then the slots that stay
    set between the validity oracle and its adjoint.
    """

    steps: int
    synthesis: str
    complete: bool
    least_pool: int = 0  # the work slots that the superposition's gates need
    permuted: bool = False  # whether gates may take every route for a permutation
    flagged: bool = False  # whether they may take the flag for 1

    @property
    def maker(self) -> "Synthesis":
        """The module that makes the gates."""
        return cast("Synthesis", import_module(f"{__package__}.{self.synthesis}"))

    def on_permutations(self, flagged: bool) -> "Layout":
        """The layout for gates that act alike on permutations. Route, flag and signal stay put."""
        synthesis = self.maker.ON_PERMUTATIONS
        pool = len(self.pool)
        return replace(self, synthesis=synthesis, least_pool=pool, permuted=True, flagged=flagged)

    @property
    def all_valid(self) -> bool:
        return self.permuted and self.complete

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
        return _after(self.route, self.maker.work_slots(self.steps).scratch)

    @cached_property
    def parity(self) -> range:
        count = 0 if self.permuted else self.maker.work_slots(self.steps).parity
        return _after(self.scratch, count)

    @cached_property
    def edges(self) -> range:
        count = 0 if self.complete else self.maker.work_slots(self.steps).edges
        return _after(self.parity, count)

    @property
    def pool(self) -> range:
        return range(self.route.stop, self.flag)

    @property
    def flag(self) -> int:
        return max(self.edges.stop, self.route.stop + self.least_pool)

    @property
    def width(self) -> int:
        return self.flag + 1

    @property
    def signal(self) -> int:
        return self.width


def _after(before: range, count: int) -> range:
    return range(before.stop, before.stop + count)
