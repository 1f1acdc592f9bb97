"""A final post-selection, which nothing follows on its wire, as a rule for reading results.

The device measures that wire with the others, so it needs no mid-circuit measurement. Its results
are then linear in the probabilities, as parameter shift requires.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np
import pennylane as qml
from pennylane import measurements as mps
from pennylane.operation import Operator
from pennylane.ops.qubit import BasisStateProjector
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import Batch, UnsupportedError, reads_all_wires, wires_of
from pl_tsp._support.arrays import times
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.route_measurement import RouteMeasurement, like, or_nan

Outcomes = dict[Hashable, int]  # the value that each post-selected wire must show
_AVERAGES = RouteMeasurement | mps.ProbabilityMP | mps.ExpectationMP | mps.VarianceMP
_DROPPED = np.iinfo(np.int32).min  # PennyLane's mark for a dropped shot, where shapes are fixed


def outcomes_of(op: Operator) -> Outcomes:
    """The outcomes that ``op`` post-selects, if any."""
    if isinstance(op, BasisStateProjector):
        return dict(zip(op.wires, map(int, op.data[0])))
    if isinstance(op, qml.ops.MidMeasure) and op.postselect is not None:
        return {op.wires[0]: op.postselect}
    return {}


def without_final_postselections(tape: QuantumScript) -> tuple[QuantumScript, Outcomes]:
    """The circuit without its final post-selections, and the outcomes that those ask for."""
    if not any(map(outcomes_of, tape.operations)):
        return tape, {}
    # A wire is busy if a later operation acts on it, or if its outcome is used.
    busy = {wire for m in tape.measurements if m.mv is not None for wire in m.wires}
    wanted: Outcomes = {}
    kept, watched = [], False
    for op in reversed(tape.operations):
        watched |= isinstance(op, qml.Snapshot)
        free = not watched and busy.isdisjoint(op.wires) and not getattr(op, "reset", False)
        if free and (outcomes := outcomes_of(op)):
            wanted |= outcomes
            kept += [qml.Identity(wire) for wire in op.wires]
        else:
            kept.append(op)
        if not isinstance(op, qml.Identity | qml.Barrier):
            busy.update(wires_of([op]))
        if isinstance(op, qml.ops.Conditional):
            busy.update(op.meas_val.wires)
    return tape.copy(operations=kept[::-1]), wanted


def as_a_reading(tape: QuantumScript, device_wires: Sequence[Hashable] | None) -> Batch:
    """Circuits without final post-selections, and the function that selects their results."""
    with off_the_record(), suppress(UnsupportedError):
        rest, wanted = without_final_postselections(tape)
        if wanted and tape.measurements and all(map(_is_readable, tape.measurements)):
            order = device_wires or (wires_of(tape) if reads_all_wires(tape) else tape.wires)
            split = qml.transforms.split_to_single_terms
            select = _selecting(wanted=wanted, order=tuple(order))
            tapes, finish = qml.CompilePipeline(split, select)([rest])
            return tapes, lambda results: finish(results)[0]
    return [tape], itemgetter(0)


def _is_readable(process: mps.MeasurementProcess) -> bool:
    """Whether probabilities or shots give the result. They do not give a state, or an entropy."""
    if isinstance(process.obs, qml.ops.Sum):
        return isinstance(process, mps.ExpectationMP)
    has_basis = process.obs is None or process.obs.has_diagonalizing_gates
    kinds = _AVERAGES | mps.SampleMP | mps.CountsMP
    return isinstance(process, kinds) and has_basis and process.mv is None


@qml.transform
def _selecting(tape: QuantumScript, wanted: Outcomes, order: Sequence[Hashable]) -> Batch:
    """One circuit for each basis that the measurements read."""
    values = tape.get_parameters(trainable_only=False)
    traced = any(qml.math.is_abstract(value) or qml.math.requires_grad(value) for value in values)
    readings = [_Reading(m, wanted, order, traced or not tape.shots) for m in tape.measurements]
    groups: dict[tuple[Operator, ...], list[_Reading]] = {}
    for reading in readings:
        groups.setdefault(reading.turns, []).append(reading)
    tapes = [
        tape.copy(operations=[*tape.operations, *turns], measurements=[r.asked for r in group])
        for turns, group in groups.items()
    ]

    def of_one_run(results: Sequence[Any]) -> Any:
        raw: dict[_Reading, Any] = {}
        for group, result in zip(groups.values(), results):
            raw |= dict(zip(group, result if len(group) > 1 else [result]))
        each = tuple(reading.value(raw[reading]) for reading in readings)
        return each if len(each) != 1 else each[0]

    if tape.shots.has_partitioned_shots:
        return tapes, lambda results: tuple(map(of_one_run, zip(*results)))
    return tapes, of_one_run


class _Reading:
    """A measurement, from what the device shows on its wires and on the post-selected ones."""

    def __init__(self, process: Any, wanted: Outcomes, order: Any, differentiable: bool) -> None:
        self._process, self._wanted, obs = process, wanted, process.obs
        self._own = process.wires or qml.wires.Wires(order if obs is None else ())
        self._wires = qml.wires.Wires.all_wires([self._own, [*wanted]])
        self.turns = () if obs is None else tuple(obs.diagonalizing_gates())
        if any(wire in wanted for turn in self.turns for wire in turn.wires):
            raise UnsupportedError(obs, "reads a post-selected wire in another basis than Z")
        # Shots have no gradient, but unlike probabilities they fit in memory at any width.
        self._by_probs = differentiable and isinstance(process, _AVERAGES)
        self.asked = (qml.probs if self._by_probs else qml.sample)(wires=self._wires)

    def value(self, result: Any) -> Any:
        if self._by_probs:
            return self._of_probs(result)
        if result.shape[-1] != len(self._wires):  # shots from counts have no axis for a lone wire
            result = result[..., None]
        if qml.math.is_abstract(result) and isinstance(self._process, _AVERAGES):
            return self._of_probs(qml.probs(self._wires).process_samples(result, self._wires))
        return self._of_shots(result)

    def _of_probs(self, probs: Any) -> Any:
        process, passes = self._process, np.zeros([2] * len(self._wires))
        passes[tuple(self._wanted.get(wire, slice(None)) for wire in self._wires)] = 1
        shape = (*qml.math.shape(probs)[:-1], 1 << len(self._own), -1)
        kept = qml.math.sum(qml.math.reshape(times(probs, passes.ravel()), shape), axis=-1)
        weights = kept / or_nan(qml.math.sum(kept, axis=-1)[..., None])
        if isinstance(process, mps.ProbabilityMP):
            return weights
        if isinstance(process, RouteMeasurement):
            return process.process_probs(weights)
        values = like(qml.math.real(process.eigvals()), weights)
        mean = qml.math.sum(weights * values, axis=-1)
        if isinstance(process, mps.ExpectationMP):
            return mean
        return qml.math.sum(weights * (values - mean[..., None]) ** 2, axis=-1)

    def _of_shots(self, shots: Any) -> Any:
        process, columns = self._process, self._wires.indices([*self._wanted])
        passed = (shots[..., columns] == np.array([*self._wanted.values()])).all(axis=-1)
        bits = shots[..., : len(self._own)]
        if qml.math.is_abstract(shots) and isinstance(process, mps.SampleMP):
            values = process.process_samples(bits, self._own)
            passed = passed if values.ndim == passed.ndim else passed[..., None]
            return qml.math.where(passed, values, _DROPPED)
        if shots.ndim > 2:  # a batch, whose entries keep different numbers of shots
            each = [*map(self._of_shots, shots)]
            return np.array(each) if isinstance(process, _AVERAGES) else each
        if not passed.any() and isinstance(process, _AVERAGES):
            return np.full(process.shape(0, len(self._own)), np.nan)[()]
        return process.process_samples(np.asarray(bits)[np.asarray(passed)], self._own)
