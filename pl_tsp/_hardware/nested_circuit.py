"""The lowered circuit as nested plain data, in which what repeats stands once."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Channel, Operator

from pl_tsp._hardware import uncomputing
from pl_tsp._hardware.lowering import NATIVE, simpler
from pl_tsp._problem.problem import Problem
from pl_tsp._support.memory import TooLargeError
from pl_tsp._synthesis import logic
from pl_tsp._synthesis.circuit import Block, Instruction
from pl_tsp._synthesis.controlled import controlled_phase_shift
from pl_tsp._synthesis.measured import MeasuredForms
from pl_tsp._templates.base import GateTemplate, off_the_record
from pl_tsp._templates.composite import CompositeTemplate
from pl_tsp._templates.emit import emit

_MOST_CITIES = 500  # time and memory grow as n^2: minutes and gigabytes here
_MOST_CONTROLLED = 10**6  # gates of a controlled template, each of which lowers to about ten
_OWN_TOFFOLIS = set(logic.TOFFOLIS)
_STOCK_TOFFOLIS = {"Toffoli", "CCZ", "MultiControlledX", "TemporaryAND", "Adjoint(TemporaryAND)"}


@dataclass(frozen=True, eq=False)
class Loop(Block):
    """Steps that run ``times`` times, on the circuit's own slots."""

    times: int = 1


class _StockToffoli(Block):
    """The gates of one of PennyLane's Toffolis."""


def is_toffoli(block: Block) -> bool:
    return block in _OWN_TOFFOLIS or isinstance(block, _StockToffoli)


class Nester:
    """Turns circuits into nested data, and keeps the templates that it has met."""

    def __init__(self, measure: bool = False) -> None:
        self._measure = measure
        self._templates: dict[Any, Block] = {}
        self._forms = {widen: MeasuredForms(widen) for widen in (False, True)}

    def loop(
        self, ops: Iterable[Operator], slots: dict[Hashable, int], times: int = 1
    ) -> Instruction:
        """Wires that ``slots`` lacks are added to it."""
        steps = tuple(step for op in ops for step in self._steps(op, slots))
        return Instruction(Loop(steps, times), tuple(range(len(slots))))

    def _steps(self, op: Operator, slots: dict[Hashable, int]) -> list[Instruction]:
        wires = tuple(slots.setdefault(wire, len(slots)) for wire in op.wires)
        if op.name in NATIVE:
            return [Instruction(op.name, wires, float(concrete(op.data[0])) if op.data else None)]
        if self._measure and uncomputing.has_measured_form(op):
            return [self._measured(op, slots)]
        if isinstance(op, GateTemplate):
            return [Instruction(self._template(op), wires, inverse=op._inverse)]
        if isinstance(op, CompositeTemplate):
            return [self.loop(ops, slots, times) for ops, times in op._stretches() if times]
        if op.name in _STOCK_TOFFOLIS and len(wires) == 3:
            return [Instruction(_toffoli(op.map_wires(dict(zip(op.wires, range(3))))), wires)]
        if isinstance(op, qml.ops.Controlled) and isinstance(op.base, GateTemplate):
            if _size(self._template(op.base), {}) > _MOST_CONTROLLED:
                raise TooLargeError(
                    f"a controlled {op.base.name} is counted by building each of its gates, and "
                    "this one has too many: count it without the control"
                )
        if isinstance(op, Channel):
            raise ValueError(
                f"{op.name} is a noise channel, which has no gates to count or to export: give "
                "the circuit without its noise"
            )
        return [step for part in simpler(op) for step in self._steps(part, slots)]

    def _measured(self, op: Operator, slots: dict[Hashable, int]) -> Instruction:
        if isinstance(op, GateTemplate):
            own = tuple(range(len(op.wires)))
            unitary = Instruction(self._template(op), own, inverse=op._inverse)
        else:
            unitary = uncomputing.stock_and(op)
        step = self._forms[uncomputing.may_widen(op)].of(unitary)
        labels = uncomputing.labels_of(op, step)
        return step._replace(wires=tuple(slots.setdefault(wire, len(slots)) for wire in labels))

    def _template(self, op: GateTemplate) -> Block:
        require_countable(op.enc.problem)
        data = [concrete(value) for value in op.data]
        settings = tuple({**op.hyperparameters, "inverse": False}.items())
        key = type(op), settings, tuple(value.tobytes() for value in data)
        if key not in self._templates:
            steps = [s for s in op._with(data)._steps(op._scheme.layout) if s.what != "Identity"]
            # Steps that share their angles must go on sharing them: they are counted once.
            scaled = {id(step.angle): step.angle for step in steps if step.scaled}
            scaled = {key: angle * data[0] for key, angle in scaled.items()}
            self._templates[key] = Block(
                tuple(s._replace(angle=scaled[id(s.angle)]) if s.scaled else s for s in steps)
            )
        return self._templates[key]


def require_countable(problem: Problem) -> None:
    if (cities := len(problem.cities)) > _MOST_CITIES:
        raise ValueError(f"gates are counted up to {_MOST_CITIES} cities, but there are {cities}")


def _size(block: Block, known: dict[Block, int]) -> int:
    """Roughly the gates of a block. A gate counts once for each of its wires."""
    if block not in known:
        known[block] = sum(
            _size(what, known) if isinstance(what, Block) else len(wires)
            for what, wires, *_ in block.instructions
        )
    return known[block]


def concrete(value: Any) -> np.ndarray:
    if qml.math.is_abstract(value):
        raise ValueError("the circuit's parameters must be numbers, but one is being traced")
    array = np.asarray(qml.math.unwrap([value])[0])
    if np.iscomplexobj(array) and array.imag.any():
        raise ValueError(f"the circuit's angles must be real, but one is {array}")
    return np.asarray(array.real, float)


def with_all_ones(step: Instruction) -> Instruction:
    """The gates of an MCX or MCPhase whose controls are all 1, on its wires and borrowed ones.

    The angles of an MCPhase are factors on its own.
    """
    if step.what == "MCPhase":
        return controlled_phase_shift(len(step.values))
    return _flip(len(step.values), len(step.borrowed))


@cache
def _flip(controls: int, borrowed: int) -> Instruction:
    wires = tuple(range(controls + 1 + borrowed))
    step = Instruction(
        "MCX", wires[: controls + 1], values=(1,) * controls, borrowed=wires[controls + 1 :]
    )
    with off_the_record():
        return Instruction(_as_block(emit(step, wires), len(wires)), wires)


@cache
def _toffoli(op: Operator) -> Block:
    return _StockToffoli(_as_block(simpler(op), 3).instructions)


def _as_block(ops: Iterable[Operator], width: int) -> Block:
    loop = Nester().loop(ops, {wire: wire for wire in range(width)}).what
    assert isinstance(loop, Block)
    return Block(loop.instructions)
