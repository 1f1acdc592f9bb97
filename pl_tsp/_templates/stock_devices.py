"""What a circuit with templates becomes on default.qubit and on lightning.qubit."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import pennylane as qml
from pennylane import measurements as mps
from pennylane.allocation import DynamicWire
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._support import memory
from pl_tsp._templates.actions import Action, as_gates, holds_template, unwrap
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.hamiltonian import Diagonal
from pl_tsp._templates.parameters import is_differentiated
from pl_tsp._templates.register import RouteRegister
from pl_tsp._templates.route_measurement import RouteMeasurement
from pl_tsp._templates.streamlining import restored, streamlined
from pl_tsp._templates.tracker import GateTracker, UnsupportedError
from pl_tsp._templates.whole import Whole

_ADVICE = 'qml.device("tsp.subspace") reaches far more cities'


def is_ours(tape: QuantumScript) -> bool:
    """Whether the circuit has one of our templates or measurements."""
    measured = any(isinstance(process, RouteMeasurement) for process in tape.measurements)
    return measured or any(map(holds_template, tape.operations))


def for_default_qubit(tape: QuantumScript, device: Any, method: Any) -> QuantumScript:
    """The circuit with whole templates, or with gates for the adjoint method, which needs them."""
    adjoint = method == "adjoint"
    tape = narrowed(tape, device) if adjoint else tape
    _require_routes(tape, device)
    with off_the_record():
        whole, rest = ([], tape.operations) if adjoint else _whole_templates(tape)
        # The adjoint method's gradient of a state is wrong unless the wires first occur in order.
        # And work wires must stay in a circuit whose own wires decide what a measurement shows.
        allocates = any(isinstance(wire, DynamicWire) for wire in tape.wires)
        unnamed = not all(process.wires for process in tape.measurements)
        if adjoint or (whole and unnamed and (device.wires is None or allocates)):
            at = int(bool(whole) and isinstance(whole[0], StatePrepBase))
            whole[at:at] = map(qml.Identity, _wire_order(tape))
        measured = [_without_matrix(process, adjoint) for process in tape.measurements]
        tape = tape.copy(operations=[*whole, *rest], measurements=measured)
        states = 3 * (tape.batch_size or 1)
        require(_width(tape, device), states, device)
        tape = tape.copy(operations=list(as_gates(tape.operations)))
    if method == "backprop":  # it keeps the state before each operation that is in training
        trained = sum(any(map(is_differentiated, op.data)) for op in tape.operations)
        require(_width(tape, device), states + trained * (tape.batch_size or 1), device)
    return tape


def narrowed(tape: QuantumScript, device: Any, method: Any = None) -> QuantumScript:
    """The circuit on as few wires as its gates need. Refuses one that would not fit in memory."""
    _require_routes(tape, device)
    if all(process.wires for process in tape.measurements):
        tape = streamlined(tape)
    require(_width(tape, device), 4 if method == "adjoint" else 2, device)
    return tape


def require(wires: int, states: int, device: Any) -> None:
    memory.require(
        memory.AMPLITUDE_BYTES * states << wires, f"{wires} wires on {device.name}", _ADVICE
    )


def _require_routes(tape: QuantumScript, device: Any) -> None:
    """Refuse far too many cities at once, as even describing their circuit takes long."""
    for part in tape:
        if isinstance(part, RouteRegister | RouteMeasurement):
            require(len(part.enc.route_wires), 1, device)


def _width(tape: QuantumScript, device: Any) -> int:
    named = all(process.wires for process in tape.measurements)
    return len(tape.wires if named else device.wires or tape.wires)


def _wire_order(tape: QuantumScript) -> list[Any]:
    """The order that the gates would give to a measurement that names no wires."""
    if set(tape.wires) == set(range(len(tape.wires))):
        return sorted(tape.wires)
    wires = Wires.all_wires(
        [part.wires for part in (*as_gates(tape.operations), *tape.measurements)]
    )
    return [wire for wire in wires if not isinstance(wire, DynamicWire)]


def _whole_templates(tape: QuantumScript) -> tuple[list[Operator], Sequence[Operator]]:
    """The longest start of the circuit that needs no work wires, and the operations after it."""
    ops = restored(tape.operations)
    done: list[Operator] = []
    kept, taken = 0, 0  # of the whole forms and of the operations, at the last clean moment
    with suppress(UnsupportedError):
        tracker = GateTracker(_first_template(ops))
        for at, op in enumerate(ops, 1):
            if isinstance(op, qml.ops.Conditional) and holds_template(op):
                raise UnsupportedError(op, "hides a template")
            for action in unwrap([op]) if holds_template(op) else [Action(op, (), False)]:
                done += _whole_form(action, tracker)
            if tracker.open is None:
                kept, taken = len(done), at
        if not any(map(tracker.shows_work, tape.measurements)):
            kept, taken = len(done), len(ops)
    # The templates of a streamlined circuit may want wires that it has dropped.
    fits = all(tape.wires.contains_wires(op.wires) for op in done)
    if ops is not tape.operations and (taken < len(ops) or not fits):
        return [], tape.operations
    return done[:kept], ops[taken:]


def _first_template(ops: Sequence[Operator]) -> Template:
    for action in unwrap(filter(holds_template, ops)):
        if isinstance(action.op, Template):
            return action.op
    raise UnsupportedError("The circuit", "has no template")


def _whole_form(action: Action, tracker: GateTracker) -> Iterator[Operator]:
    op, controls, inverse = action
    prepares = tracker.prepares(op, inverse)
    tracker.follow(*action)
    if isinstance(op, Template) and (prepares or not isinstance(op, RouteRegister)):
        yield Whole.of(op, controls, inverse)
        return
    gates = [op]
    if isinstance(op, Template):
        gates = op._with(op.data, inverse=inverse).decomposition()
        gates = [gate for gate in gates if not isinstance(gate, qml.Identity)]
    elif inverse:
        gates = [qml.adjoint(op)]
    for gate in gates:
        yield qml.ctrl(gate, *zip(*controls)) if controls else gate


def _without_matrix(process: mps.MeasurementProcess, adjoint: bool) -> mps.MeasurementProcess:
    """A sum of Z products as one diagonal, which spares a pass for each term or a dense matrix."""
    obs = process.obs
    if not isinstance(process, mps.ExpectationMP) or not isinstance(obs, qml.ops.Sum):
        return process
    letters = {letter for word in obs.pauli_rep or () for letter in word.values()}
    if letters != {"Z"} or any(map(qml.math.requires_grad, obs.data)):
        return process
    diagonal = Diagonal(*obs.operands)
    if adjoint:
        return qml.expval(diagonal)
    return mps.ExpectationMP(eigvals=diagonal.eigvals(), wires=diagonal.wires)
