"""Which operations can clear their work wires by measurement, and which devices can run that."""

from collections.abc import Hashable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import Batch
from pl_tsp._hardware.abilities import abilities_of
from pl_tsp._support import checks, memory
from pl_tsp._synthesis.circuit import UNCOMPUTE, Instruction, MeasuredForms, around, block
from pl_tsp._synthesis.logic import AND, flips
from pl_tsp._templates.base import GateTemplate
from pl_tsp._templates.emit import emit

_STATE_BYTES = 64  # for each amplitude, with a simulator's copies of the state


@dataclass(frozen=True)
class FurtherWire:
    """The label of a clean wire that a measured form adds, until lowering gives it a number."""

    index: int


def is_measured(uncompute: Any) -> bool:
    return checks.one_of("uncompute", uncompute, UNCOMPUTE) == "measure"


def has_measured_form(op: Operator) -> bool:
    return isinstance(op, GateTemplate) or op.name == "Adjoint(TemporaryAND)"


def may_widen(op: Operator) -> bool:
    """Whether further wires may save T gates. Not where a state vector could hold the circuit."""
    return isinstance(op, GateTemplate) and op.scheme.layout.steps > 8


def stock_and(op: Operator) -> Instruction:
    """The adjoint of ``qml.TemporaryAND``, as one of our own ANDs."""
    zeros = flips((0, 1), op.base.hyperparameters["control_values"])
    undone = Instruction(AND, (0, 1, 2), inverse=True)
    return Instruction(block(around(zeros, [undone])), (0, 1, 2))


def labels_of(op: Operator, form: Instruction) -> list[Hashable]:
    return [*op.wires, *map(FurtherWire, range(len(form.wires) - len(op.wires)))]


def measured_gates(op: Operator) -> list[Operator]:
    unitary = op.circuit() if isinstance(op, GateTemplate) else stock_and(op)
    form = MeasuredForms(may_widen(op)).of(unitary)
    return emit(form, labels_of(op, form), op.factor if isinstance(op, GateTemplate) else None)


def require_feed_forward(device: qml.devices.Device) -> None:
    """Refuse a device on which PennyLane would defer each measurement to a new qubit."""
    methods = device.capabilities.supported_mcm_methods if device.capabilities else []
    if not {"device", "one-shot"} & set(methods) and not abilities_of(device.name).feed_forward:
        raise ValueError(
            f'uncompute="measure" needs feed-forward, which {device.name} does not offer: use '
            'uncompute="gates", default.qubit or lightning.qubit, or to_openqasm'
        )


@qml.transform
def require_shots(tape: QuantumScript) -> Batch:
    """Refuse a circuit without shots whose deferred measurements would not fit in memory."""
    count = sum(isinstance(op, qml.ops.MidMeasure) for op in tape.operations)
    if count and not tape.shots:
        subject = f"{count} mid-circuit measurements, each deferred to a new qubit,"
        memory.require(_STATE_BYTES << len(tape.wires) + count, subject, "give the QNode shots")
    return [tape], itemgetter(0)
