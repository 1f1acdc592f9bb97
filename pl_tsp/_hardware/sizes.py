"""Refuse a circuit whose lowered gates would not fit in memory, before any of them is built."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._compiler.parts import UnsupportedError, unwrap
from pl_tsp._synthesis.circuit import Block, Instruction
from pl_tsp._templates.base import GateTemplate, off_the_record
from pl_tsp._templates.composite import CompositeTemplate
from pl_tsp._templates.emit import require_buildable

_FEW = 8  # so many repeats of a template on a route of so many steps always fit
_CONTROLLED = 5  # a control turns each gate into at least about so many


def require_lowerable(ops: Iterable[Operator]) -> None:
    """Judge by a closed form first, since even describing the largest circuits takes minutes."""
    with off_the_record(), suppress(UnsupportedError):
        parts = _with_repeats(ops)
        large = [(op, times) for op, times in parts if max(op.scheme.layout.steps, times) > _FEW]
        require_buildable(sum(times * op.least_gates() for op, times in large))
        require_buildable(sum(times * _described_gates(op) for op, times in large))


def _with_repeats(ops: Iterable[Operator], times: int = 1) -> list[tuple[GateTemplate, int]]:
    """Each template of gates in the operations, with a factor for its repeats and controls."""
    parts = []
    for op, controls in unwrap(ops):
        own = times * (_CONTROLLED if controls else 1)
        if isinstance(op, GateTemplate):
            parts.append((op, own))
        elif isinstance(op, CompositeTemplate):
            for stretch, repeats in op.stretches():
                parts += _with_repeats(stretch, own * repeats) if repeats else []
    return parts


def _described_gates(op: GateTemplate) -> int:
    @cache
    def in_block(block: Block) -> int:
        return sum(map(gates, block.instructions))

    def gates(instruction: Instruction) -> int:
        if isinstance(instruction.what, Block):
            return in_block(instruction.what)
        controls = len(instruction.values)
        return 1 + (8 * controls**2 if instruction.what == "MCPhase" else 15 * controls)

    return gates(op.replaced([np.full(qml.math.shape(value), 0.5) for value in op.data]).circuit())
