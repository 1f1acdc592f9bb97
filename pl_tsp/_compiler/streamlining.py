"""Which circuits keep their route a permutation, and so can run on stand-ins."""

from collections.abc import Sequence
from contextlib import suppress

import pennylane as qml
from pennylane.measurements import StateMP
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.analysis import Analysis
from pl_tsp._compiler.parts import Part, UnsupportedError, reads_all_wires, unwrap, wires_of
from pl_tsp._compiler.stand_ins import StandIn, is_phase_on, stand_in, stand_ins, templates_for
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister


def streamlined(tape: QuantumScript) -> QuantumScript:
    """The circuit on stand-ins, or the same tape where those could change a result."""
    with off_the_record(), suppress(UnsupportedError):
        return tape.copy(operations=_streamlined(tape))
    return tape


def restored(ops: Sequence[Operator]) -> Sequence[Operator]:
    """A streamlined circuit with its templates back, for a device that builds no gates."""
    if any(isinstance(op, StandIn) for op in ops):
        with off_the_record(), suppress(UnsupportedError):
            whole = templates_for(list(unwrap(ops)))
            _on_permutations(whole)  # off the permutations, a stand-in differs from its template
            return whole
    return ops


def _streamlined(tape: QuantumScript) -> list[Operator]:
    analysis = _on_permutations(tape.operations)
    parts = [Part(found.op, found.controls) for found in analysis.findings]
    validity = ValidityOracle(analysis.enc, wires=analysis.labels)
    flag, complete = analysis.flag, validity.scheme.validity.complete
    # Without measurements it may be the start of a longer circuit, which needs the whole state.
    unfinished = not tape.measurements
    ending: list[Operator] = []
    if analysis.open is not None:
        if unfinished or any(map(analysis.measures_work, tape.measurements)):
            opened = max(at for at, (op, _) in enumerate(parts) if isinstance(op, ValidityOracle))
            parts, ending = parts[:opened], [part.operation() for part in parts[opened:]]
        elif complete and any(flag in process.wires for process in tape.measurements):
            ending = stand_in(validity)
    shows_phase = unfinished or any(isinstance(process, StateMP) for process in tape.measurements)
    if complete and not shows_phase:
        parts = [part for part in parts if not is_phase_on(flag, part)]
    # A measurement that names no wires takes them, and their order, from the gates.
    order = [*map(qml.Identity, wires_of(tape))] if reads_all_wires(tape) else []
    return [*order, *stand_ins(parts, validity), *ending]


def _on_permutations(ops: Sequence[Operator]) -> Analysis:
    """Analyse a circuit. Raises unless it prepares permutations, and only templates move them."""
    analysis = Analysis(ops)
    first, *others = (found for found in analysis.findings if isinstance(found.op, Template))
    if not isinstance(first.op, RouteRegister) or first.op.inverted or first.controls:
        raise UnsupportedError("The circuit", "does not begin with RouteRegister")
    if analysis.changed or not first.op.scheme.superposition.only_permutations:
        raise UnsupportedError("The circuit", "may hold other strings, or change the flag")
    for op, controls, *_ in others:
        flag_is_uncertain = controls and isinstance(op, ValidityOracle)
        if flag_is_uncertain or isinstance(op, RouteRegister | StandIn):
            raise UnsupportedError(op, "has no stand-in")
    return analysis
