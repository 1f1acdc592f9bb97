"""What a circuit with templates becomes on default.qubit and on lightning.qubit."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane import measurements as mps
from pennylane.allocation import DynamicWire
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript

from pl_tsp._support import memory
from pl_tsp._templates.actions import (
    Action,
    as_gates,
    holds_template,
    reads_all_wires,
    unwrap,
    wires_of,
)
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.hamiltonian import CostHamiltonian, Diagonal, warn_of_unset_flag
from pl_tsp._templates.parameters import is_differentiated
from pl_tsp._templates.postselection import Batch, as_a_reading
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


def for_any_device(tape: QuantumScript, device: Any, config: Any) -> Batch:
    """The circuits to run in the place of ``tape``, ahead of any gradient transform."""
    if device.name == "tsp.subspace":  # it post-selects and warns by itself, at any size
        return [tape], itemgetter(0)
    if device.name == "default.mixed":
        require(len(tape.wires), 1 << len(tape.wires), device)
    warn_if_flag_is_unset(tape)
    filled = tape.shots and config.mcm_config.postselect_mode == "fill-shots"
    tapes, finish = ([tape], itemgetter(0)) if filled else as_a_reading(tape, device.wires)
    method = config.gradient_method
    # Such a method takes the templates apart before the device sees them.
    shifts = getattr(method, "expand_transform", None) and any(
        map(qml.math.requires_grad, tape.data)
    )
    if shifts and device.name in ("default.qubit", "lightning.qubit"):
        tapes = [narrowed(one, device, method) for one in tapes]
    return tapes, finish


def warn_if_flag_is_unset(tape: QuantumScript) -> None:
    """Warn of a ``cost_hamiltonian`` that is measured without its ``ValidityOracle``."""
    parts = qml.pytrees.flatten(
        [process.obs for process in tape.measurements],
        is_leaf=lambda part: isinstance(part, CostHamiltonian),
    )[0]
    if not any(isinstance(part, CostHamiltonian) for part in parts):
        return
    with off_the_record(), suppress(UnsupportedError):
        ops = restored(tape.operations)
        tracker = GateTracker(_first_template(ops))
        for op in ops:
            for action in unwrap([op]) if holds_template(op) else [Action(op, (), False)]:
                tracker.follow(*action)
        if tracker.open is None and tracker.flag not in tracker.changed:
            warn_of_unset_flag()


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
        if adjoint or (whole and reads_all_wires(tape) and (device.wires is None or allocates)):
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
    if not reads_all_wires(tape):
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
    own = {*tape.wires, *wires_of(tape)}
    return len(device.wires or own if reads_all_wires(tape) else own)


def _wire_order(tape: QuantumScript) -> list[Any]:
    """The order that the gates would give to a measurement that names no wires."""
    wires = wires_of(tape)
    if wires == list(range(len(wires))):
        return wires
    return wires_of([*as_gates(tape.operations), *tape.measurements])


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
