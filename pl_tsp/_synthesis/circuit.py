"""Circuits as nested plain data.

Large circuits repeat a few blocks on other wires and with other angles. Keeping them nested lets
one description serve both to emit gates and to count billions of them in seconds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

OPEN = object()  # an angle that the caller of the block fills in


class Instruction(NamedTuple):
    """One gate by its PennyLane name, or one block whose wire i is ``wires[i]``.

    "MCX" and "MCPhase" act on the last wire when the wires before it read ``values``.
    "Measure" and ``condition`` occur only in a block's ``erasure``.
    """

    what: "str | Block"
    wires: tuple[int, ...]
    angle: Any = None  # of a block: one angle for each of its OPEN ones, in order
    inverse: bool = False
    values: tuple[int, ...] = ()
    borrowed: tuple[int, ...] = ()  # work wires of an MCX, in any state
    scaled: bool = False  # whether the template's parameter multiplies the angle
    # The gate runs only if this wire's latest "Measure" gave 1. That is a step of this block.
    condition: int | None = None


@dataclass(frozen=True, eq=False)
class Block:
    """Unitary steps, and what ``measured.py`` may put in their place.

    Both replacements may name wires past those that the block is given. Those are further clean
    wires, and must be left at 0.
    """

    instructions: tuple[Instruction, ...]
    # The same action in fewer T gates, if ANDs are undone by measurement.
    cheaper: "Callable[[], Block] | None" = field(default=None, kw_only=True)
    # Steps that undo the block by measuring its outputs. Those must have been 0 before it.
    erasure: Callable[[], list[Instruction]] | None = field(default=None, kw_only=True)

    @cached_property
    def wires(self) -> tuple[int, ...]:
        """The wires that its steps act on."""
        used: set[int] = set()
        for step in self.instructions:
            used.update(touched(step))
        return tuple(sorted(used))


def touched(step: Instruction) -> tuple[int, ...]:
    if isinstance(step.what, Block):
        return tuple(step.wires[wire] for wire in step.what.wires)
    return step.wires + step.borrowed


def block(*parts: Iterable[Instruction], **replacements: Any) -> Block:
    return Block(tuple(step for part in parts for step in part), **replacements)


def gate(name: str, *wires: int) -> Instruction:
    return Instruction(name, wires)


def each(name: str, wires: Iterable[int]) -> list[Instruction]:
    return [Instruction(name, (wire,)) for wire in wires]


def invert(step: Instruction) -> Instruction:
    return step._replace(inverse=not step.inverse)


def undo(steps: Sequence[Instruction]) -> list[Instruction]:
    return [invert(step) for step in reversed(steps)]


def around(outer: Sequence[Instruction], inner: Iterable[Instruction]) -> list[Instruction]:
    return [*outer, *inner, *undo(outer)]


def bits_of(value: int, size: int) -> tuple[int, ...]:
    return tuple(value >> shift & 1 for shift in reversed(range(size)))


def flatten(step: Instruction) -> Iterator[Instruction]:
    """The gates of ``step`` in the order they run, on its wires and with all angles filled in."""
    if not isinstance(step.what, Block):
        yield step
        return
    inner, taken = [], 0
    for part in step.what.instructions:
        angle, scaled = part.angle, part.scaled
        if angle is OPEN:
            angle, scaled, taken = step.angle[taken], step.scaled, taken + 1
        wires = tuple(step.wires[wire] for wire in part.wires)
        borrowed = tuple(step.wires[wire] for wire in part.borrowed)
        inverse = part.inverse != step.inverse
        condition = None if part.condition is None else step.wires[part.condition]
        inner.append(
            Instruction(part.what, wires, angle, inverse, part.values, borrowed, scaled, condition)
        )
    for part in reversed(inner) if step.inverse else inner:
        yield from flatten(part)
