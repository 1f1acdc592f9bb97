"""Corrections to faults of PennyLane 0.45 that silently change the results of our circuits.

No choice of gates avoids them: they also strike the gates that PennyLane itself makes of a
controlled template, or depend on the gates around a template. Nor would ``Transform.register`` do,
as a decorator is applied before the first template is imported. So this module wraps four private
functions.
"""

from collections.abc import Callable
from functools import partial, wraps
from importlib import import_module
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.transforms.decompositions import clifford_t_transform

Holds = Callable[[Operator], bool]  # whether an operation is made of a template
_stock_rotation = clifford_t_transform._rot_decompose
_stock_metric = qml.metric_tensor.tape_transform
_stock_fisher = qml.gradients.quantum_fisher.tape_transform


@wraps(_stock_rotation)
def _rotation_as_clifford_t(op: Operator) -> list[Operator]:
    """Add the Z that PennyLane forgets when it takes a PhaseShift by 3 or 5 pi / 4 for one T."""
    gates = _stock_rotation(op)
    one_t = [gate.name for gate in gates] in (["T"], ["Adjoint(T)"])
    if one_t and isinstance(op, qml.PhaseShift) and qml.math.cos(op.data[0]) < 0:
        return [*gates, qml.Z(op.wires)]
    return gates


def _metric_in_wire_order(
    kind: type[Operator], tape: QuantumScript, *args: Any, **options: Any
) -> Any:
    """Touch the templates' wires in order first, as PennyLane orders a generator's by first use."""
    wires = qml.wires.Wires.all_wires([op.wires for op in tape if isinstance(op, kind)])
    if [wire for wire in tape.wires if wire in wires] != list(wires):
        with qml.QueuingManager.stop_recording():
            operations = [qml.Identity(wires), *tape.operations]
        tape = tape.copy(operations=operations, trainable_params=tape.trainable_params)
    return _stock_metric(tape, *args, **options)


def _fisher_by_parameters(
    holds_template: Holds, tape: QuantumScript, *args: Any, **options: Any
) -> Any:
    """Refuse where PennyLane would take the angles of a template's gates for its parameters."""
    if not any(map(holds_template, tape.operations)):
        return _stock_fisher(tape, *args, **options)
    refusal = ValueError(
        "on this device quantum_fisher takes, of the templates' parameters, only a cost layer's "
        "scale and GroverMixer's angle, and none in JAX: use 4 times qml.adjoint_metric_tensor, or "
        "tsp.subspace"
    )
    (expanded,), _ = qml.adjoint_metric_tensor.expand_transform(tape)
    if [*map(id, expanded.get_parameters())] != [*map(id, tape.get_parameters())]:
        raise refusal
    tapes, finish = _stock_fisher(tape, *args, **options)

    def checked(results: Any) -> Any:
        matrix = finish(results)
        if qml.math.size(matrix) != len(tape.trainable_params) ** 2:
            raise refusal
        return matrix

    return tapes, checked


def _decompose_wrappers(
    kind: type[Operator], holds_template: Holds, tape: QuantumScript, **options: Any
) -> Any:
    """Take controlled and nested templates apart, or the metric would ask for their matrix."""
    stock = options.pop("stopping_condition")

    def is_simple(op: Operator) -> bool:
        return stock(op) and (isinstance(op, kind) or not holds_template(op))

    return qml.decompose(tape, stopping_condition=is_simple, **options)


def install(kind: type[Operator], holds_template: Holds) -> None:
    """Put the corrections in place. ``kind`` is the class of all templates."""
    metric = partial(_metric_in_wire_order, kind)
    fisher = partial(_fisher_by_parameters, holds_template)
    clifford_t_transform._rot_decompose = _rotation_as_clifford_t
    qml.metric_tensor._tape_transform = wraps(_stock_metric)(metric)
    qml.gradients.quantum_fisher._tape_transform = wraps(_stock_fisher)(fisher)
    adjoint_metric = import_module("pennylane.gradients.adjoint_metric_tensor")
    vars(adjoint_metric)["decompose"] = partial(_decompose_wrappers, kind, holds_template)
