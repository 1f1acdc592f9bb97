"""Stand-ins, which act as templates do on permutations, and the circuits that can run on them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.measurements import StateMP
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.analysis import Analysis
from pl_tsp._compiler.parts import Part, UnsupportedError, reads_all_wires, unwrap, wires_of
from pl_tsp._synthesis.circuit import Instruction
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.base import GateTemplate, Template, off_the_record
from pl_tsp._templates.composite import CompositeTemplate, Stretch
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister


class StandIn(Template, abstract=True):
    """An operation in a template's place. Its hyperparameter ``slots`` lists the wires it keeps."""

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return self.hyperparameters["ndims"]

    def label(self, decimals: int | None = None, base_label: Any = None, cache: Any = None) -> str:
        return super().label(decimals, base_label or self.hyperparameters["kind"].__name__, cache)

    def template(self, dropped: Mapping[int, Hashable]) -> Any:
        """The forward template. ``dropped`` names its other wires, or else placeholders do."""
        own = self.hyperparameters
        labels = {slot: wire for slot, wire in dropped.items() if wire not in self.wires}
        labels |= _by_slot(self)
        wires = [labels.get(slot, object()) for slot in range(own["width"])]
        with off_the_record():
            return own["kind"].assembled(self.data, wires, dict(own["settings"]))


class Streamlined(StandIn, GateTemplate):
    """Stands in for a template of gates."""

    @property
    def _factors(self) -> int:  # type: ignore[override]
        return self.hyperparameters["kind"]._factors

    @property
    def counted_as(self) -> str:  # type: ignore[override]
        return self.hyperparameters["kind"].counted_as

    def instructions(self, layout: Layout) -> list[Instruction]:
        own = self.hyperparameters
        position = {slot: at for at, slot in enumerate(own["slots"])}
        gates = _instructions_for(self.template({}), own["flagged"])
        return [one._replace(wires=tuple(position[slot] for slot in one.wires)) for one in gates]


class StreamlinedSequence(StandIn, CompositeTemplate):
    """Stands in for a template that is made of others."""

    def _forward(self) -> list[Stretch]:
        return _stretches_for(self.template({}))


def stand_ins(parts: Iterable[Part], validity: ValidityOracle) -> list[Operator]:
    """The same operations for a route that is a permutation, and a flag that starts at 0.

    They must be templates, or gates that change neither route nor flag.
    Where every permutation is a tour, the flag's value is known, and ``validity`` sets
    its wire only around a gate that needs it.
    """
    known, flag, flagged = validity.scheme.validity.complete, validity.wires[-1], False
    result: list[Operator] = []
    for op, controls in parts:
        if known and isinstance(op, ValidityOracle):
            flagged = not flagged
            continue
        replacements = [op]
        if isinstance(op, Template):
            replacements = stand_in(op, flagged and flag in op.wires)
            # A reflection's mixer asks for its own flag to be 0, which it is.
            controls = tuple((wire, on) for wire, on in controls if wire not in op.wires)
        elif flagged and isinstance(op, qml.PhaseShift) and is_phase_on(flag, Part(op, controls)):
            replacements = [qml.GlobalPhase(-op.data[0])]  # a QAOA layer then needs no flag
        for new in (Part(one, controls).operation() for one in replacements):
            result += _with_flag_set(new, validity) if flagged and flag in new.wires else [new]
    return result


def templates_for(parts: Sequence[Part]) -> list[Operator]:
    """The reverse of :func:`stand_ins`, under the same conditions."""
    templates = [op for op, _ in parts if isinstance(op, Template)]
    # A wire that one stand-in has dropped may be another's.
    labels = {slot: object() for slot in range(len(templates[0].enc.wires))}
    for template in reversed(templates):
        labels |= {slot: wire for slot, wire in _by_slot(template).items() if slot in labels}
    result: list[Operator] = []
    for op, controls in parts:
        if not isinstance(op, StandIn):
            result.append(Part(op, controls).operation())
            continue
        template = op.template(labels)
        whole = Part(template.adjoint() if op.inverted else template, controls).operation()
        if op.hyperparameters["flagged"]:
            validity = ValidityOracle(template.enc, wires=template.wires)
            result += [validity, whole, validity.adjoint()]
        else:
            result.append(whole)
    return result


def is_phase_on(flag: Hashable, part: Part) -> bool:
    """Whether a diagonal gate acts on the flag alone. A batch would still shape the results."""
    unitary = not isinstance(part.op, qml.Projector)
    return part.wires == [flag] and part.op.batch_size is None and unitary


def _by_slot(op: Template) -> dict[int, Hashable]:
    return dict(zip(op.hyperparameters.get("slots", range(len(op.wires))), op.wires))


def _with_flag_set(op: Operator, validity: ValidityOracle) -> list[Operator]:
    if isinstance(op, qml.ops.Controlled):
        controls = dict(zip(op.control_wires, op.control_values))
        if controls.pop(validity.wires[-1], False):
            return [qml.ctrl(op.base, [*controls], [*controls.values()]) if controls else op.base]
    return [*stand_in(validity), op, *stand_in(validity.adjoint())]


def stand_in(op: Template, flagged: bool = False) -> list[Operator]:
    """A template's stand-in, or none if it does nothing. ``flagged``: the flag is known to be 1."""
    # All entries of a batch take the same gates.
    whole = (tuple(qml.math.shape(value)) for value in op.data)
    shapes = tuple(shape[len(shape) - ndim :] for shape, ndim in zip(whole, op.ndim_params))
    own = described(op)
    slots = _kept_slots(own["kind"], shapes, len(op.wires), own["settings"], flagged)
    own |= {"slots": slots, "flagged": flagged}
    own_form = StreamlinedSequence if isinstance(op, CompositeTemplate) else Streamlined
    return [own_form.assembled(op.data, [op.wires[slot] for slot in slots], own)] if slots else []


def described(op: Template) -> dict[str, Any]:
    """The hyperparameters from which a stand-in rebuilds ``op``."""
    return {
        "enc": op.enc,
        "kind": type(op),
        "settings": tuple({**op.hyperparameters, "inverse": False}.items()),
        "ndims": tuple(op.ndim_params),
        "width": len(op.wires),
        "inverse": op.inverted,
    }


@lru_cache(maxsize=64)
def _kept_slots(
    kind: Any, shapes: Sequence[Any], width: int, settings: Any, flagged: bool
) -> tuple[int, ...]:
    op = kind.assembled([np.ones(shape) for shape in shapes], range(width), dict(settings))
    parts: Iterable[Any]
    if isinstance(op, CompositeTemplate):
        parts = (part for ops, times in _stretches_for(op) if times for part in ops)
    else:
        parts = _instructions_for(op, flagged)
    return tuple(sorted({slot for part in parts for slot in part.wires}))


def _stretches_for(op: CompositeTemplate) -> list[Stretch]:
    validity = ValidityOracle(op.enc, wires=op.wires)
    return [(stand_ins(unwrap(ops), validity), times) for ops, times in op.stretches()]


def _instructions_for(op: GateTemplate, flagged: bool) -> list[Instruction]:
    return op.instructions(op.scheme.layout.on_permutations(flagged))


def streamlined(tape: QuantumScript) -> QuantumScript:
    """The circuit on stand-ins, or the same tape where those could change a result."""
    with off_the_record(), suppress(UnsupportedError):
        return tape.copy(operations=_streamlined(tape))
    return tape


def restored(ops: Sequence[Operator]) -> Sequence[Operator]:
    """A streamlined circuit with its templates back, for a device that builds no gates."""
    if any(isinstance(op, Streamlined | StreamlinedSequence) for op in ops):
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
