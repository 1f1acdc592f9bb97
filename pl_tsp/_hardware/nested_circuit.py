"""The lowered circuit as nested plain data, in which what repeats stands once."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Channel, Operator

from pl_tsp._hardware import uncomputing
from pl_tsp._hardware.lowering import NATIVE, require_lowerable, simpler
from pl_tsp._hooks.ours import holds_template
from pl_tsp._problem.problem import Problem
from pl_tsp._synthesis import controlled, logic
from pl_tsp._synthesis.circuit import Block, Instruction, MeasuredForms
from pl_tsp._templates.base import GateTemplate, off_the_record
from pl_tsp._templates.composite import CompositeTemplate
from pl_tsp._templates.emit import emit

# Time and memory grow as n^2, and reach minutes and gigabytes here.
_MOST_CITIES, _MOST_WITH_DEPTH = 1000, 500
_STOCK_TOFFOLIS = {"Toffoli", "CCZ", "MultiControlledX", "TemporaryAND", "Adjoint(TemporaryAND)"}


@dataclass(frozen=True, eq=False)
class Loop(Block):
    """Instructions that run ``times`` times, on the circuit's own slots."""

    times: int = 1


class StockToffoli(Block):
    """The gates of one of PennyLane's Toffolis."""


class Nester:
    """Turns circuits into nested data, and builds each distinct template only once."""

    def __init__(self, measure: bool = False, depth: bool = True) -> None:
        self._measure, self._depth = measure, depth
        self._templates: dict[Any, Block] = {}
        self._forms = {widen: MeasuredForms(widen) for widen in (False, True)}

    def loop(
        self, ops: Iterable[Operator], slots: dict[Hashable, int], times: int = 1
    ) -> Instruction:
        """The operations, ``times`` over. Each wire that ``slots`` lacks gets the next slot."""
        body = tuple(instruction for op in ops for instruction in self._instructions(op, slots))
        return Instruction(Loop(body, times), tuple(range(len(slots))))

    def _instructions(self, op: Operator, slots: dict[Hashable, int]) -> list[Instruction]:
        wires = tuple(slots.setdefault(wire, len(slots)) for wire in op.wires)
        if op.name in NATIVE:
            return [Instruction(op.name, wires, float(concrete(op.data[0])) if op.data else None)]
        measured = self._measure and uncomputing.has_measured_form(op)
        if isinstance(op, GateTemplate):
            whole = Instruction(self._template(op), wires, inverse=op.inverted, part=op.counted_as)
            return [self._measured(op, whole, slots) if measured else whole]
        if measured:
            return [self._measured(op, uncomputing.stock_and(op), slots)]
        if isinstance(op, CompositeTemplate):
            return [self.loop(ops, slots, times) for ops, times in op.stretches() if times]
        if op.name in _STOCK_TOFFOLIS and len(wires) == 3:
            return [Instruction(_toffoli(op.map_wires(dict(zip(op.wires, range(3))))), wires)]
        if isinstance(op, qml.ops.Controlled) and holds_template(op):
            require_lowerable([op])  # a controlled template is counted by building its gates
        if isinstance(op, Channel):
            raise ValueError(
                f"{op.name} is a noise channel, which has no gates to count or to export: give "
                "the circuit without its noise"
            )
        return [each for part in simpler(op) for each in self._instructions(part, slots)]

    def _measured(self, op: Operator, gates: Instruction, slots: dict[Any, int]) -> Instruction:
        own = gates._replace(wires=tuple(range(len(op.wires))))
        form = self._forms[uncomputing.may_widen(op)].of(own)
        labels = uncomputing.labels_of(op, form)
        return form._replace(wires=tuple(slots.setdefault(wire, len(slots)) for wire in labels))

    def _template(self, op: GateTemplate) -> Block:
        require_countable(op.enc.problem, self._depth)
        data = [concrete(value) for value in op.data]
        settings = tuple({**op.hyperparameters, "inverse": False}.items())
        key = type(op), settings, tuple(value.tobytes() for value in data)
        if key not in self._templates:
            gates = op.replaced(data).instructions(op.scheme.layout)
            # Instructions that share an array of angles keep sharing one, which is counted once.
            scaled = {id(each.angle): each.angle for each in gates if each.scaled}
            scaled = {key: angle * data[0] for key, angle in scaled.items()}
            gates = [s._replace(angle=scaled[id(s.angle)]) if s.scaled else s for s in gates]
            self._templates[key] = Block(tuple(s for s in gates if s.what != "Identity"))
        return self._templates[key]


def require_countable(problem: Problem, depth: bool) -> None:
    if (cities := len(problem.cities)) > (_MOST_WITH_DEPTH if depth else _MOST_CITIES):
        raise ValueError(
            f"gates are counted up to {_MOST_WITH_DEPTH} cities, and with depth=False (--no-depth) "
            f"up to {_MOST_CITIES}, but there are {cities}"
        )


def concrete(value: Any) -> np.ndarray:
    if qml.math.is_abstract(value):
        raise ValueError("the circuit's parameters must be numbers, but one is being traced")
    array = np.asarray(qml.math.unwrap([value])[0])
    if np.iscomplexobj(array) and array.imag.any():
        raise ValueError(f"the circuit's angles must be real, but one is {array}")
    return np.asarray(array.real, float)


def with_all_ones(instruction: Instruction) -> Instruction:
    """The gates of an MCX or MCPhase whose controls are all 1, on its wires and borrowed ones.

    For an MCPhase, the angles of those gates are factors that multiply the MCPhase's angle.
    """
    if instruction.what == "MCPhase":
        return controlled.controlled_phase_shift(len(instruction.values))
    return _flip(len(instruction.values), len(instruction.borrowed))


@cache
def _flip(controls: int, borrowed: int) -> Instruction:
    wires = tuple(range(controls + 1 + borrowed))
    instruction = logic.mcx(wires[:controls], controls, wires[controls + 1 :])
    with off_the_record():
        return Instruction(_as_block(emit(instruction, wires), len(wires)), wires)


@cache
def _toffoli(op: Operator) -> Block:
    return StockToffoli(_as_block(simpler(op), 3).instructions)


def _as_block(ops: Iterable[Operator], width: int) -> Block:
    loop = Nester().loop(ops, {wire: wire for wire in range(width)}).what
    assert isinstance(loop, Block)
    return Block(loop.instructions)
