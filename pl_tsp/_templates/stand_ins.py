"""Operations that act as a template does on permutations, with fewer gates and wires."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache, singledispatch
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._synthesis import oracles, register
from pl_tsp._synthesis.circuit import Step
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.base import GateTemplate, Template, off_the_record
from pl_tsp._templates.composite import CompositeTemplate, Stretch
from pl_tsp._templates.filters import StartReflection
from pl_tsp._templates.oracles import CostPhaseOracle, ThresholdOracle, ValidityOracle
from pl_tsp._templates.register import GroverMixer, RouteRegister


class _StandIn(Template, abstract=True):
    """Its hyperparameters describe the template, and ``slots`` lists the wires that it keeps."""

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return self.hyperparameters["ndims"]

    def label(self, decimals: int | None = None, base_label: Any = None, cache: Any = None) -> str:
        return super().label(decimals, base_label or self.hyperparameters["kind"].__name__, cache)

    def _template(self) -> Any:
        """The forward template, with placeholders for the wires that were dropped."""
        own = self.hyperparameters
        kept = dict(zip(own["slots"], self.wires))
        wires = [kept.get(slot, object()) for slot in range(own["width"])]
        with off_the_record():
            return own["kind"]._assemble(self.data, wires, dict(own["settings"]))


class Streamlined(_StandIn, GateTemplate):
    """Stands in for a template of gates."""

    def _steps(self) -> list[Step]:
        own = self.hyperparameters
        position = {slot: at for at, slot in enumerate(own["slots"])}
        return [
            step._replace(wires=tuple(position[slot] for slot in step.wires))
            for step in _steps_for(self._template(), own["flagged"])
        ]


class StreamlinedSequence(_StandIn, CompositeTemplate):
    """Stands in for a template that is made of others."""

    def _forward(self) -> list[Stretch]:
        return _stretches_for(self._template())


def stand_ins(ops: Iterable[Operator], enc: Encoding, flag: Hashable) -> list[Operator]:
    """The same operations for a route that is a permutation, and a flag that starts at 0.

    They must be templates, controlled templates, or gates that change neither route nor flag.
    On a complete graph every route is valid, so the flag's value is known and its wire stays 0.
    """
    known, flagged = scheme_of(enc).layout.complete, False
    result: list[Operator] = []
    for op in ops:
        if known and isinstance(op, ValidityOracle):
            flagged = not flagged
            continue
        parts = [op]
        if (template := template_in(op)) is not None:
            parts = _stand_in(template, flagged and flag in template.wires)
            if op is not template:
                parts = [qml.ctrl(part, op.control_wires, op.control_values) for part in parts]
        for part in parts:
            result += _with_flag_set(part, flag) if flagged and flag in part.wires else [part]
    return result


def has_stand_in(op: Template) -> bool:
    if isinstance(op, CompositeTemplate):
        return not isinstance(op, _StandIn)
    return type(op) in _on_layout.registry


def template_in(op: Operator) -> Template | None:
    """``op`` or what it controls, if that is a template."""
    base = op.base if isinstance(op, qml.ops.Controlled) else op
    return base if isinstance(base, Template) else None


def _with_flag_set(op: Operator, flag: Hashable) -> list[Operator]:
    if isinstance(op, qml.ops.Controlled):
        controls = dict(zip(op.control_wires, op.control_values))
        if controls.pop(flag, False):
            return [qml.ctrl(op.base, [*controls], [*controls.values()]) if controls else op.base]
    return [qml.X(flag), op, qml.X(flag)]


def _stand_in(op: Template, flagged: bool) -> list[Operator]:
    """None or one. ``flagged`` tells that the flag is known to be 1."""
    settings = tuple({**op.hyperparameters, "inverse": False}.items())
    shapes = tuple(tuple(qml.math.shape(value)) for value in op.data)
    kind: Any = type(op)
    slots = _kept_slots(kind, shapes, len(op.wires), settings, flagged)
    own = {
        "enc": op.enc,
        "kind": kind,
        "settings": settings,
        "ndims": tuple(op.ndim_params),
        "width": len(op.wires),
        "slots": slots,
        "flagged": flagged,
        "inverse": op._inverse,
    }
    lean = StreamlinedSequence if isinstance(op, CompositeTemplate) else Streamlined
    return [lean._assemble(op.data, [op.wires[slot] for slot in slots], own)] if slots else []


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
    flag = op.wires[op._scheme.layout.flag]
    return [(stand_ins(ops, op.enc, flag), times) for ops, times in op._stretches()]


def _steps_for(op: GateTemplate, flagged: bool) -> list[Step]:
    scheme = op._scheme
    layout = scheme.layout.on_permutations()
    if flagged:  # of all templates, only the cost phase runs then
        return layout.maker.bare_cost_phase(layout, scheme.edge_phases(*op.data[1:]))
    return _on_layout(op, layout)


@singledispatch
def _on_layout(op: GateTemplate, layout: Layout) -> list[Step]:
    raise TypeError(f"{op.name} has no stand-in")


@_on_layout.register
def _register(op: RouteRegister, layout: Layout) -> list[Step]:
    return op._scheme.superposition.gates(layout)


@_on_layout.register
def _validity(op: ValidityOracle, layout: Layout) -> list[Step]:
    return oracles.validity(layout, op._scheme.labelling.edges)


@_on_layout.register
def _cost_phase(op: CostPhaseOracle, layout: Layout) -> list[Step]:
    scheme = op._scheme
    return oracles.cost_phase(layout, scheme.labelling.edges, scheme.edge_phases(*op.data[1:]))


@_on_layout.register
def _threshold(op: ThresholdOracle, layout: Layout) -> list[Step]:
    own = op.hyperparameters
    return oracles.threshold(layout, op._scheme.units, own["threshold"], own["phase"])


@_on_layout.register
def _mixer(op: GroverMixer, layout: Layout) -> list[Step]:
    start = op._scheme.superposition
    return register.mixer(layout, start.gates(layout), start.seeds(layout))


@_on_layout.register
def _reflection(op: StartReflection, layout: Layout) -> list[Step]:
    start = op._scheme.superposition
    return register.mixer(layout, start.gates(layout), [*start.seeds(layout), layout.signal])
