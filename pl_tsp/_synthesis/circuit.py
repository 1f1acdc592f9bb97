"""Circuits as nested plain data.

Large circuits repeat a few blocks on other wires and with other angles. Keeping them nested lets
one description serve both to emit gates and to count billions of them in seconds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

OPEN = object()  # an angle that the caller of the block fills in
UNCOMPUTE = ("gates", "measure")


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
    # The gate runs only if this wire's latest "Measure" gave 1. Both are in the same block.
    condition: int | None = None
    part: str = ""  # the name under which gates are counted, unless they have one further inside


@dataclass(frozen=True, eq=False)
class Block:
    """Unitary instructions, and what ``MeasuredForms`` may put in their place.

    Both replacements may name wires past those that the block is given. Those are further clean
    wires, and must be left at 0.
    """

    instructions: tuple[Instruction, ...]
    # The same action in fewer T gates, if ANDs are undone by measurement.
    cheaper: "Callable[[], Block] | None" = field(default=None, kw_only=True)
    # Instructions that undo the block by measuring its outputs, which must have started at 0.
    erasure: Callable[[], list[Instruction]] | None = field(default=None, kw_only=True)

    @cached_property
    def wires(self) -> tuple[int, ...]:
        """The wires that the block's instructions act on."""
        used: set[int] = set()
        for instruction in self.instructions:
            used.update(touched(instruction))
        return tuple(sorted(used))


class Deferred(Block):
    """A block that is counted from its ``census``, and built only if its instructions are read.

    The census has one instruction of each kind that ``resources`` counts, and how often it occurs.
    """

    census: list[tuple[Instruction, int]]
    _build: Callable[[], Iterable[Instruction]]

    def __init__(self, build: Any, census: Iterable[Any], erasure: Any = None) -> None:
        vars(self).update(_build=build, census=[row for row in census if row[1]], erasure=erasure)

    @cached_property
    def instructions(self) -> tuple[Instruction, ...]:
        return tuple(self._build())


def touched(instruction: Instruction) -> tuple[int, ...]:
    if isinstance(instruction.what, Block):
        return tuple(instruction.wires[wire] for wire in instruction.what.wires)
    return instruction.wires + instruction.borrowed


def block(*parts: Iterable[Instruction], **replacements: Any) -> Block:
    return Block(tuple(chain(*parts)), **replacements)


def gate(name: str, *wires: int) -> Instruction:
    return Instruction(name, wires)


def each(name: str, wires: Iterable[int]) -> list[Instruction]:
    return [Instruction(name, (wire,)) for wire in wires]


def named(part: str, instructions: Iterable[Instruction]) -> list[Instruction]:
    return [one if one.part else one._replace(part=part) for one in instructions]


def invert(instruction: Instruction) -> Instruction:
    return instruction._replace(inverse=not instruction.inverse)


def undo(parts: Sequence[Instruction]) -> list[Instruction]:
    return [invert(part) for part in reversed(parts)]


def around(outer: Sequence[Instruction], inner: Iterable[Instruction]) -> list[Instruction]:
    return [*outer, *inner, *undo(outer)]


def bits_of(value: int, size: int) -> tuple[int, ...]:
    return tuple(value >> shift & 1 for shift in reversed(range(size)))


def gray(value: Any) -> Any:
    """The Gray code of a number, or of each number in an array."""
    return value ^ value >> 1


def flatten(instruction: Instruction) -> Iterator[Instruction]:
    """The gates of an instruction in the order they run, on its wires and with their angles."""
    if not isinstance(instruction.what, Block):
        yield instruction
        return
    inner, taken = [], 0
    for part in instruction.what.instructions:
        angle, scaled = part.angle, part.scaled
        if angle is OPEN:
            angle, scaled, taken = instruction.angle[taken], instruction.scaled, taken + 1
        wires = tuple(instruction.wires[wire] for wire in part.wires)
        borrowed = tuple(instruction.wires[wire] for wire in part.borrowed)
        inverse = part.inverse != instruction.inverse
        condition = None if part.condition is None else instruction.wires[part.condition]
        inner.append(
            Instruction(part.what, wires, angle, inverse, part.values, borrowed, scaled, condition)
        )
    for part in reversed(inner) if instruction.inverse else inner:
        yield from flatten(part)


class _Form(NamedTuple):
    block: Block
    further: int  # the clean wires that it needs after those of the unitary block
    erases: bool = False  # whether it stands for the inverse, and so must itself run forward


class MeasuredForms:
    """Puts each block's ``cheaper`` and ``erasure`` in its place. A block that recurs is shared.

    Unless ``widen`` is true, a replacement that needs further wires is not used.
    """

    def __init__(self, widen: bool) -> None:
        self._widen = widen
        self._forms: dict[tuple[Block, int, bool], _Form] = {}

    def of(self, circuit: Instruction) -> Instruction:
        """The measured form of a circuit on the slots 0 to N - 1. Further slots follow those."""
        return self._placed(circuit, len(circuit.wires), False)

    def _placed(self, instruction: Instruction, free: int, inverted: bool) -> Instruction:
        """Rewrite an instruction, with clean wires from ``free`` on. Its block may be inverted."""
        if not isinstance(instruction.what, Block):
            return instruction
        key = instruction.what, len(instruction.wires), inverted != instruction.inverse
        if key not in self._forms:
            self._forms[key] = self._form(*key)
        block, further, erases = self._forms[key]
        if block is instruction.what and not further:
            return instruction
        wires = instruction.wires + tuple(range(free, free + further))
        inverse = inverted if erases else instruction.inverse
        return instruction._replace(what=block, wires=wires, inverse=inverse)

    def _form(self, block: Block, width: int, inverted: bool) -> _Form:
        form = None
        if block.cheaper is not None:
            form = self._form(block.cheaper(), width, inverted)
        elif block.erasure is not None and inverted:
            erasure = Block(tuple(block.erasure()))
            form = self._rewritten(erasure, width, False)._replace(erases=True)
        if form is None or (form.further and not self._widen):
            return self._rewritten(block, width, inverted)
        return form

    def _rewritten(self, block: Block, width: int, inverted: bool) -> _Form:
        if isinstance(block, Deferred):  # its gates take no further wires in any form
            placed = partial(self._placed, free=width, inverted=inverted)
            census = ((placed(kind), times) for kind, times in block.census)
            return _Form(Deferred(lambda: map(placed, block.instructions), census), 0)
        free = _extent(block.instructions, width)
        parts = tuple(self._placed(part, free, inverted) for part in block.instructions)
        same = all(new is old for new, old in zip(parts, block.instructions))
        return _Form(block if same else Block(parts), _extent(parts, width) - width)


def _extent(parts: Sequence[Instruction], width: int) -> int:
    return max([width, *(max(part.wires) + 1 for part in parts)])
