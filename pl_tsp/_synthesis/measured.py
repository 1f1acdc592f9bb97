"""The form of a circuit that clears its work wires by measuring them."""

from collections.abc import Sequence
from typing import NamedTuple

from pl_tsp._synthesis.circuit import Block, Instruction

UNCOMPUTE = ("gates", "measure")


class _Form(NamedTuple):
    block: Block
    further: int  # the clean wires that it needs after those of the unitary block
    erases: bool = False  # whether it stands for the inverse, and so must itself run forward


class MeasuredForms:
    """Puts each block's ``cheaper`` and ``erasure`` in its place. A block that recurs is shared.

    Unless ``widen`` is true, those that need further wires are passed over.
    """

    def __init__(self, widen: bool) -> None:
        self._widen = widen
        self._forms: dict[tuple[Block, int, bool], _Form] = {}

    def of(self, circuit: Instruction) -> Instruction:
        """The measured form of a circuit on the slots 0 to N - 1. Further slots follow those."""
        return self._step(circuit, len(circuit.wires), False)

    def _step(self, step: Instruction, free: int, inverted: bool) -> Instruction:
        """Rewrite a step, with clean wires from ``free`` on. ``inverted``: its block is undone."""
        if not isinstance(step.what, Block):
            return step
        key = step.what, len(step.wires), inverted != step.inverse
        if key not in self._forms:
            self._forms[key] = self._form(*key)
        block, further, erases = self._forms[key]
        if block is step.what and not further:
            return step
        wires = (*step.wires, *range(free, free + further))
        return step._replace(what=block, wires=wires, inverse=inverted if erases else step.inverse)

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
        free = _extent(block.instructions, width)
        steps = tuple(self._step(step, free, inverted) for step in block.instructions)
        same = all(new is old for new, old in zip(steps, block.instructions))
        return _Form(block if same else Block(steps), _extent(steps, width) - width)


def _extent(steps: Sequence[Instruction], width: int) -> int:
    return max([width, *(max(step.wires) + 1 for step in steps)])
