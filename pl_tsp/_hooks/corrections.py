"""Corrections to PennyLane 0.45's transforms, for our circuits alone.

No choice of gates avoids these faults: they also strike the gates that PennyLane itself makes of a
controlled template, or depend on the gates around a template. Nor would ``Transform.register`` do,
as a decorator is applied before the first template is imported. A correction may only turn a wrong
result into a right one, or into an error.
"""

from importlib import import_module
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.transforms.decompositions import clifford_t_transform

from pl_tsp._hooks.ours import OurOperation, holds_template, opened, replace, replace_for_ours


def install() -> None:
    replace_for_ours(qml.clifford_t_decomposition, _clifford_t_with_each_z)
    replace_for_ours(qml.metric_tensor, _metric_in_wire_order)
    replace_for_ours(qml.gradients.quantum_fisher, _fisher_by_parameters)
    replace_for_ours(qml.add_noise, _noise_inside_templates)
    replace_for_ours(qml.noise.insert, _inside_templates)
    replace(import_module("pennylane.gradients.adjoint_metric_tensor"), "decompose", _to_templates)


def _clifford_t_with_each_z(stock: Any, *args: Any, **options: Any) -> Any:
    """Add the Z that PennyLane forgets when it takes a PhaseShift by 3 or 5 pi / 4 for one T."""

    def with_z(rotation: Any, op: Operator) -> list[Operator]:
        gates = rotation(op)
        one_t = [gate.name for gate in gates] in (["T"], ["Adjoint(T)"])
        if one_t and isinstance(op, qml.PhaseShift) and qml.math.cos(op.data[0]) < 0:
            return [*gates, qml.Z(op.wires)]
        return gates

    before = getattr(clifford_t_transform, "_rot_decompose", None)
    replace(clifford_t_transform, "_rot_decompose", with_z)
    try:
        return stock(*args, **options)
    finally:
        clifford_t_transform._rot_decompose = before


def _metric_in_wire_order(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    """Touch the templates' wires in order first, as PennyLane orders a generator's by first use."""
    wires = qml.wires.Wires.all_wires([op.wires for op in tape if isinstance(op, OurOperation)])
    if [wire for wire in tape.wires if wire in wires] != list(wires):
        with qml.QueuingManager.stop_recording():
            operations = [qml.Identity(wires), *tape.operations]
        tape = tape.copy(operations=operations, trainable_params=tape.trainable_params)
    return stock(tape, *args, **options)


def _fisher_by_parameters(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    """Refuse where PennyLane would take the angles of a template's gates for its parameters."""
    if not any(map(holds_template, tape.operations)):
        return stock(tape, *args, **options)
    refusal = ValueError(
        "on this device quantum_fisher takes, of the templates' parameters, only a cost layer's "
        "scale and GroverMixer's angle, and none in JAX: use 4 times qml.adjoint_metric_tensor, or "
        "tsp.subspace"
    )
    (expanded,), _ = qml.adjoint_metric_tensor.expand_transform(tape)
    if [*map(id, expanded.get_parameters())] != [*map(id, tape.get_parameters())]:
        raise refusal
    tapes, finish = stock(tape, *args, **options)

    def checked(results: Any) -> Any:
        matrix = finish(results)
        if qml.math.size(matrix) != len(tape.trainable_params) ** 2:
            raise refusal
        return matrix

    return tapes, checked


def _to_templates(stock: Any, tape: QuantumScript, stopping_condition: Any, **options: Any) -> Any:
    """Take controlled and nested templates apart, or the metric would ask for their matrix."""

    def is_simple(op: Operator) -> bool:
        return stopping_condition(op) and (isinstance(op, OurOperation) or not holds_template(op))

    return stock(tape, stopping_condition=is_simple, **options)


def _inside_templates(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    """Take our templates apart before noise is added, as PennyLane does for its own, by name."""

    def is_template(op: Operator) -> bool:
        return isinstance(op, OurOperation | qml.ops.Adjoint) or hasattr(qml.templates, op.name)

    with qml.QueuingManager.stop_recording():
        tape = tape.copy(operations=list(opened(tape.operations, is_template)))
    return stock(tape, *args, **options)


def _noise_inside_templates(stock: Any, tape: Any, noise_model: Any, level: Any = "user") -> Any:
    if level != "user":
        return stock(tape, noise_model, level)
    return _inside_templates(stock, tape, noise_model, level)
