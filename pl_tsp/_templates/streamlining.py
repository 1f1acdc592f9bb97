"""Which circuits keep their route a permutation, and so can run on stand-ins."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import pennylane as qml
from pennylane.measurements import StateMP
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._templates.actions import holds_template, reads_all_wires, wires_of
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister
from pl_tsp._templates.stand_ins import (
    StandIn,
    is_phase_on,
    stand_in,
    stand_ins,
    template_in,
    templates_for,
)
from pl_tsp._templates.tracker import Tracker, UnsupportedError, changed_wires


def streamlined(tape: QuantumScript) -> QuantumScript:
    """The circuit on stand-ins, or the same tape where those could change a result."""
    with off_the_record(), suppress(UnsupportedError):
        return tape.copy(operations=_streamlined(tape))
    return tape


def restored(ops: Sequence[Operator]) -> Sequence[Operator]:
    """A streamlined circuit with its templates back, for a device that builds no gates."""
    if any(isinstance(op, StandIn) for op in ops):
        with off_the_record(), suppress(UnsupportedError):
            whole = templates_for(list(_unwrapped(ops)))
            _on_permutations(whole)  # off the permutations, a stand-in differs from its template
            return whole
    return ops


def _streamlined(tape: QuantumScript) -> list[Operator]:
    ops = list(_unwrapped(tape.operations))
    tracker = _on_permutations(ops)
    validity = ValidityOracle(tracker.enc, wires=tracker.labels)
    flag, complete, opened = tracker.flag, validity._scheme.layout.complete, None
    if tracker.open is not None:
        opened = max(at for at, op in enumerate(ops) if isinstance(op, ValidityOracle))
    measured = {wire for process in tape.measurements for wire in process.wires}
    # Without measurements it may be the start of a longer circuit, which needs the whole state.
    unfinished = not tape.measurements
    ending: list[Operator] = []
    if opened is not None and (unfinished or any(map(tracker.shows_work, tape.measurements))):
        ops, ending = ops[:opened], ops[opened:]  # the oracle's own work wires are on show
    elif opened is not None and complete and flag in measured:
        ending = stand_in(validity)
    shows_phase = unfinished or any(isinstance(process, StateMP) for process in tape.measurements)
    if complete and not shows_phase:
        ops = [op for op in ops if not is_phase_on(flag, op)]
    # A measurement that names no wires takes them, and their order, from the gates.
    order = [*map(qml.Identity, wires_of(tape))] if reads_all_wires(tape) else []
    return [*order, *stand_ins(ops, validity), *ending]


def _on_permutations(ops: Sequence[Operator]) -> Tracker:
    """Follow a circuit. Raises unless it prepares permutations, and only templates move them."""
    register = next((op for op in ops if template_in(op) is not None), None)
    if not isinstance(register, RouteRegister) or register._inverse:
        raise UnsupportedError("The circuit", "does not begin with RouteRegister")
    if not register._scheme.superposition.only_permutations:
        raise UnsupportedError(register, "prepares other strings too")
    tracker, prepared = Tracker(register), False
    fixed = {*tracker.route, tracker.flag}
    for op in ops:
        if isinstance(op, qml.Identity | qml.Barrier | qml.GlobalPhase):
            continue
        if (template := template_in(op)) is None:
            tracker.use(op, op.wires)
            # A snapshot sees every wire. Catalyst's loops and branches hide theirs in regions.
            opaque = isinstance(op, qml.Snapshot) or hasattr(op, "regions")
            if opaque or not fixed.isdisjoint(changed_wires(op) if prepared else op.wires):
                raise UnsupportedError(op, "may change the route or the flag")
        elif prepared:
            controls = tuple((wire, True) for wire in op.wires if wire not in template.wires)
            uncertain = controls and isinstance(template, ValidityOracle)  # the flag's value is
            if uncertain or isinstance(template, RouteRegister | StandIn):
                raise UnsupportedError(op, "has no stand-in")
            tracker.template(template, controls, template._inverse)
        else:
            prepared = True
    tracker.finish()
    return tracker


def _unwrapped(ops: Iterable[Operator]) -> Iterator[Operator]:
    """The operations as templates, controlled templates, and gates that hold no template."""
    for op in ops:
        if template_in(op) is not None or not holds_template(op):
            yield op
        elif isinstance(op, qml.ops.Adjoint):
            yield from (qml.adjoint(part, lazy=False) for part in [*_unwrapped([op.base])][::-1])
        elif isinstance(op, qml.ops.Controlled):
            controls = op.control_wires, op.control_values
            yield from (qml.ctrl(part, *controls) for part in _unwrapped([op.base]))
        elif op.has_decomposition and not isinstance(op, qml.ops.Conditional):
            yield from _unwrapped(op.decomposition())
        else:
            raise UnsupportedError(op, "hides a template")
