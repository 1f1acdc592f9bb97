"""The form of a circuit that clears its work wires by measuring them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from pl_tsp._synthesis.circuit import Block, Deferred, Instruction

UNCOMPUTE = ("gates", "measure")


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
