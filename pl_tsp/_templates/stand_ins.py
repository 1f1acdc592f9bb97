"""Operations that act as a template does on permutations, with fewer gates and wires."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._synthesis.circuit import Instruction
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.base import GateTemplate, Template, off_the_record
from pl_tsp._templates.composite import CompositeTemplate, Stretch
from pl_tsp._templates.oracles import ValidityOracle


class StandIn(Template, abstract=True):
    """An operation in a template's place. Its hyperparameter ``slots`` lists the wires it keeps."""

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return self.hyperparameters["ndims"]

    def label(self, decimals: int | None = None, base_label: Any = None, cache: Any = None) -> str:
        return super().label(decimals, base_label or self.hyperparameters["kind"].__name__, cache)

    def _template(self, dropped: Mapping[int, Hashable]) -> Any:
        """The forward template. ``dropped`` names its other wires, or else placeholders do."""
        own = self.hyperparameters
        labels = {slot: wire for slot, wire in dropped.items() if wire not in self.wires}
        labels |= _by_slot(self)
        wires = [labels.get(slot, object()) for slot in range(own["width"])]
        with off_the_record():
            return own["kind"]._assemble(self.data, wires, dict(own["settings"]))


class Streamlined(StandIn, GateTemplate):
    """Stands in for a template of gates."""

    @property
    def _factors(self) -> int:  # type: ignore[override]
        return self.hyperparameters["kind"]._factors

    def _steps(self, layout: Layout) -> list[Instruction]:
        own = self.hyperparameters
        position = {slot: at for at, slot in enumerate(own["slots"])}
        return [
            step._replace(wires=tuple(position[slot] for slot in step.wires))
            for step in _steps_for(self._template({}), own["flagged"])
        ]


class StreamlinedSequence(StandIn, CompositeTemplate):
    """Stands in for a template that is made of others."""

    def _forward(self) -> list[Stretch]:
        return _stretches_for(self._template({}))


def stand_ins(ops: Iterable[Operator], validity: ValidityOracle) -> list[Operator]:
    """The same operations for a route that is a permutation, and a flag that starts at 0.

    They must be templates, controlled templates, or gates that change neither route nor flag.
    On a complete graph every route is valid, so the flag's value is known, and ``validity`` sets
    its wire only around a gate that needs it.
    """
    known, flag, flagged = validity._scheme.layout.complete, validity.wires[-1], False
    result: list[Operator] = []
    for op in ops:
        if known and isinstance(op, ValidityOracle):
            flagged = not flagged
            continue
        parts = [op]
        if (template := template_in(op)) is not None:
            replacement = stand_in(template, flagged and flag in template.wires)
            parts = [_controlled_like(op, part) for part in replacement]
        elif flagged and isinstance(op, qml.PhaseShift) and is_phase_on(flag, op):
            parts = [qml.GlobalPhase(-op.data[0])]  # which spares a QAOA layer the flag's wire
        for part in parts:
            result += _with_flag_set(part, validity) if flagged and flag in part.wires else [part]
    return result


def templates_for(ops: Sequence[Operator]) -> list[Operator]:
    """The reverse of :func:`stand_ins`, under the same conditions."""
    templates = [template for op in ops if (template := template_in(op)) is not None]
    # A wire that one stand-in has dropped may be another's.
    labels = {slot: object() for slot in range(len(templates[0].enc.wires))}
    for template in reversed(templates):
        labels |= {slot: wire for slot, wire in _by_slot(template).items() if slot in labels}
    result: list[Operator] = []
    for op in ops:
        if not isinstance(own_form := template_in(op), StandIn):
            result.append(op)
            continue
        template = own_form._template(labels)
        whole = _controlled_like(op, template.adjoint() if own_form._inverse else template)
        if own_form.hyperparameters["flagged"]:
            validity = ValidityOracle(template.enc, wires=template.wires)
            result += [validity, whole, validity.adjoint()]
        else:
            result.append(whole)
    return result


def is_phase_on(flag: Hashable, op: Operator) -> bool:
    """Whether a diagonal gate acts on the flag alone. A batch would still shape the results."""
    return op.wires.labels == (flag,) and op.batch_size is None


def template_in(op: Operator) -> Template | None:
    """``op`` or what it controls, if that is a template."""
    base = op.base if isinstance(op, qml.ops.Controlled) else op
    return base if isinstance(base, Template) else None


def _controlled_like(model: Operator, op: Operator) -> Operator:
    if not isinstance(model, qml.ops.Controlled):
        return op
    return qml.ctrl(op, model.control_wires, model.control_values)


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
    shapes = tuple(
        tuple(qml.math.shape(value))[qml.math.ndim(value) - ndim :]
        for value, ndim in zip(op.data, op.ndim_params)
    )
    own = described(op)
    slots = _kept_slots(own["kind"], shapes, len(op.wires), own["settings"], flagged)
    own |= {"slots": slots, "flagged": flagged}
    own_form = StreamlinedSequence if isinstance(op, CompositeTemplate) else Streamlined
    return [own_form._assemble(op.data, [op.wires[slot] for slot in slots], own)] if slots else []


def described(op: Template) -> dict[str, Any]:
    """The hyperparameters from which a stand-in rebuilds ``op``."""
    return {
        "enc": op.enc,
        "kind": type(op),
        "settings": tuple({**op.hyperparameters, "inverse": False}.items()),
        "ndims": tuple(op.ndim_params),
        "width": len(op.wires),
        "inverse": op._inverse,
    }


@lru_cache(maxsize=64)
def _kept_slots(
    kind: Any, shapes: Sequence[Any], width: int, settings: Any, flagged: bool
) -> tuple[int, ...]:
    op = kind._assemble([np.ones(shape) for shape in shapes], range(width), dict(settings))
    parts: Iterable[Any]
    if isinstance(op, CompositeTemplate):
        parts = (part for ops, times in _stretches_for(op) if times for part in ops)
    else:
        parts = _steps_for(op, flagged)
    return tuple(sorted({slot for part in parts for slot in part.wires}))


def _stretches_for(op: CompositeTemplate) -> list[Stretch]:
    validity = ValidityOracle(op.enc, wires=op.wires)
    return [(stand_ins(ops, validity), times) for ops, times in op._stretches()]


def _steps_for(op: GateTemplate, flagged: bool) -> list[Instruction]:
    return op._steps(op._scheme.layout.on_permutations(flagged))
