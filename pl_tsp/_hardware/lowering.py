"""``lower``, which decomposes any circuit to the six gates that every plugin accepts."""

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import preprocess
from pennylane.measurements import SampleMP
from pennylane.operation import Channel, Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import Batch, UnsupportedError, unwrap
from pl_tsp._compiler.postselection import as_a_reading
from pl_tsp._hardware import abilities, uncomputing
from pl_tsp._hooks.access import with_transforms
from pl_tsp._synthesis.circuit import Block, Instruction
from pl_tsp._synthesis.controlled import controlled_phase_shift, controlled_rz
from pl_tsp._templates.base import GateTemplate, off_the_record
from pl_tsp._templates.composite import CompositeTemplate
from pl_tsp._templates.emit import emit, require_buildable
from pl_tsp._templates.route_measurement import RouteMeasurement

NATIVE = {"Hadamard": "h", "PauliX": "x", "RX": "rx", "RY": "ry", "RZ": "rz", "CNOT": "cx"}
_DYNAMIC = qml.ops.MidMeasure, qml.ops.Conditional
_Z_TURNS = {"PauliZ": 4, "S": 2, "T": 1, "Adjoint(S)": -2, "Adjoint(T)": -1}  # of pi / 4
_FEW = 8  # so many repeats of a template on a route of so many steps always fit
_CONTROLLED = 5  # a control turns each gate into at least about so many


@qml.transform
def lower(tape: QuantumScript, *, keep: Sequence[Hashable] = (), uncompute: str = "gates") -> Batch:
    """Decompose a circuit to H, X, RX, RY, RZ and CNOT on the wires ``range(N)``.

    It drops the global phase, after all controls are resolved. Wires that are not already 0 to
    N-1 are numbered in the order of their first use. Gradients pass through it, and noise
    channels stay where they are. A post-selection that nothing follows on its wire becomes a
    measurement of that wire, by which the results are selected.

    Args:
        tape: A tape, a QNode or a quantum function.
        keep: If all wires are among these, they keep their labels. For a QNode, its device's.
        uncompute: How work wires are cleared. ``"gates"`` gives a unitary circuit. ``"measure"``
            takes about half the T gates: it uses ``qml.measure`` and ``qml.cond``, and gives the
            same state for every outcome. That needs a device with feed-forward, and from ten
            cities on it adds clean wires after the circuit's own.

    Returns:
        The same kind of circuit, lowered. For a tape, a list of one tape and the function that
        unpacks its result, as from any PennyLane transform.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((4, 4))), synthesis="walsh")
    >>> @pl_tsp.lower
    ... @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.probs(enc.flag_wire)
    >>> sorted(qml.specs(circuit)().resources.gate_types)
    ['CNOT', 'Hadamard', 'PauliX', 'RZ']
    """
    measure = uncomputing.is_measured(uncompute)
    if measure and qml.compiler.active():
        raise ValueError(
            'qml.qjit cannot compile lower(uncompute="measure"): use uncompute="gates", or no qjit'
        )
    require_lowerable(tape.operations)
    tapes, finish = as_a_reading(tape, keep)
    return [_lowered(one, keep, measure) for one in tapes], finish


def _lowered(tape: QuantumScript, keep: Sequence[Hashable], measure: bool) -> QuantumScript:
    with off_the_record():
        operations = _distinct(native_gates(tape.operations, measure))
        # Work wires of stock operations only show once they are decomposed.
        used = dict.fromkeys(wire for op in operations for wire in op.wires)
        wires = list(dict.fromkeys([*tape.wires, *used]))
        # A plugin sizes its register by the gates, and would lose a wire that has none.
        operations += [qml.RZ(0.0, wire) for wire in wires if wire not in used]
        lowered = tape.copy(operations=operations)
        if new_labels := _new_labels(wires, keep):
            (lowered,), _ = qml.map_wires(lowered, new_labels)
    return lowered


def _new_labels(wires: Sequence[Hashable], keep: Sequence[Hashable]) -> dict[Hashable, Hashable]:
    """The wires to relabel. Further ones take idle labels of ``keep``, then the next numbers."""
    further = [wire for wire in wires if isinstance(wire, uncomputing.FurtherWire)]
    own = [wire for wire in wires if wire not in further]
    if set(own) != set(range(len(own))) and not set(own) <= set(keep):
        return {wire: at for at, wire in enumerate([*own, *further])}
    labels = dict.fromkeys([*keep, *range(len(wires))])
    return dict(zip(further, (label for label in labels if label not in own)))


@lower.custom_qnode_transform
def _on_qnode(transform: Any, qnode: qml.QNode, arguments: Any, options: Any) -> qml.QNode:
    # The device fixes the order of a measurement that names no wires, and knows no other labels.
    options = {"keep": tuple(qnode.device.wires or ()), **options}
    transforms = [transform(*arguments, **options)]
    if measure := uncomputing.is_measured(options.get("uncompute", "gates")):
        uncomputing.require_feed_forward(qnode.device)
        if qnode.execute_kwargs["mcm_method"] is None:
            transforms.append(uncomputing.require_shots)
    # A run with feed-forward takes only PennyLane's own measurements, like some plugins.
    limited = abilities.abilities_of(qnode.device.name).stock_measurements_only
    if measure or limited:
        transforms.append(_costs_from_counts(order=qnode.device.wires, bits_too=limited))
    return with_transforms(qnode, *transforms)


@qml.transform
def _costs_from_counts(tape: QuantumScript, order: qml.wires.Wires | None, bits_too: bool) -> Batch:
    """Read our measurements from counts, with a circuit for each basis and entry of a batch.

    With ``bits_too``, so are sampled bits, which a post-selection asks for and Braket refuses.
    """
    own = any(isinstance(process, RouteMeasurement) for process in tape.measurements)
    bits = any(isinstance(process, SampleMP) and not process.obs for process in tape.measurements)
    if not tape.shots or not (own or (bits and bits_too)):
        return [tape], itemgetter(0)
    tapes, finish = qml.CompilePipeline(
        preprocess.validate_device_wires(wires=order or qml.wires.Wires(sorted(tape.wires))),
        qml.transforms.broadcast_expand,
        qml.transforms.split_non_commuting,
        preprocess.measurements_from_counts,
    )([tape])
    return tapes, lambda results: finish(results)[0]


def _distinct(gates: Iterable[Operator]) -> list[Operator]:
    """Copy each repeated gate, as metric tensors and circuit cutting tell gates by identity."""
    distinct: dict[int, Operator] = {}
    for gate in gates:
        own = copy.copy(gate) if id(gate) in distinct else gate
        distinct[id(own)] = own
    return list(distinct.values())


def native_gates(ops: Iterable[Operator], measure: bool = False) -> list[Operator]:
    gates: list[Operator] = []
    for op in ops:
        if op.name in NATIVE or isinstance(op, Channel):
            gates.append(op)
        elif isinstance(op, CompositeTemplate):
            for stretch, times in op.stretches():
                gates += _repeated(stretch, times, measure) if times else []
        elif measure and uncomputing.has_measured_form(op):
            for gate in uncomputing.measured_gates(op):
                gates += [gate] if isinstance(gate, _DYNAMIC) else native_gates([gate])
        else:
            gates += native_gates(simpler(op), measure)
    return gates


def _repeated(ops: Sequence[Operator], times: int, measure: bool) -> list[Operator]:
    once = native_gates(ops, measure)
    require_buildable(len(once) * times)
    if not measure:
        return once * times
    # Each round has outcomes of its own.
    return once + [gate for _ in range(times - 1) for gate in native_gates(ops, measure)]


def simpler(op: Operator) -> Sequence[Operator]:
    """The operation in gates that are nearer to the native ones, up to a global phase."""
    if isinstance(op, qml.GlobalPhase | qml.Identity | qml.Barrier | qml.Snapshot | qml.WireCut):
        return []
    if op.name in _Z_TURNS:
        return [qml.RZ(_Z_TURNS[op.name] * math.pi / 4, op.wires)]
    # qml.clifford_t_decomposition gets RZ right, but takes PhaseShift(3 * pi / 4) for one T.
    if isinstance(op, qml.PhaseShift):
        return [qml.RZ(op.data[0], op.wires)]
    if isinstance(op, qml.ops.Controlled) and (gates := _controlled(op)) is not None:
        return gates
    if isinstance(op, _DYNAMIC):
        raise ValueError(
            f"{op.name} cannot be lowered: of mid-circuit measurements, only a post-selection that "
            "nothing follows on its wire can be. To count or export those that lower adds, give "
            'the original with uncompute="measure"'
        )
    if not op.has_decomposition:
        raise ValueError(f"{op.name} cannot be lowered: it has no decomposition into unitary gates")
    return op.decomposition()


def _controlled(op: qml.ops.Controlled) -> Sequence[Operator] | None:
    base, controls = op.base, list(op.control_wires)
    if not all(op.control_values):
        flips = [qml.X(wire) for wire, on in zip(controls, op.control_values) if not on]
        plain = qml.ctrl(base, controls, None, op.work_wires, op.work_wire_type)
        return [*flips, plain, *flips]
    wires: list[Hashable] = [*controls, *base.wires]
    if isinstance(base, qml.Identity):
        return []
    if isinstance(base, qml.PhaseShift):
        return emit(controlled_phase_shift(len(controls)), wires, base.data[0])
    if not isinstance(base, qml.RX | qml.RY | qml.RZ):
        return None
    turn = emit(controlled_rz(len(controls)), wires, base.data[0])
    if isinstance(base, qml.RX):
        return [qml.H(base.wires), *turn, qml.H(base.wires)]
    if isinstance(base, qml.RY):
        return [qml.RX(math.pi / 2, base.wires), *turn, qml.RX(-math.pi / 2, base.wires)]
    return turn


def require_lowerable(ops: Iterable[Operator]) -> None:
    """Refuse too many gates: first by a closed form, as even describing them can take minutes."""
    with off_the_record(), suppress(UnsupportedError):
        parts = _with_repeats(ops)
        large = [(op, times) for op, times in parts if max(op.scheme.layout.steps, times) > _FEW]
        require_buildable(sum(times * op.least_gates() for op, times in large))
        require_buildable(sum(times * _described_gates(op) for op, times in large))


def _with_repeats(ops: Iterable[Operator], times: int = 1) -> list[tuple[GateTemplate, int]]:
    """Each template of gates in the operations, with a factor for its repeats and controls."""
    parts = []
    for op, controls in unwrap(ops):
        own = times * (_CONTROLLED if controls else 1)
        if isinstance(op, GateTemplate):
            parts.append((op, own))
        elif isinstance(op, CompositeTemplate):
            for stretch, repeats in op.stretches():
                parts += _with_repeats(stretch, own * repeats) if repeats else []
    return parts


def _described_gates(op: GateTemplate) -> int:
    @cache
    def in_block(block: Block) -> int:
        return sum(map(gates, block.instructions))

    def gates(instruction: Instruction) -> int:
        if isinstance(instruction.what, Block):
            return in_block(instruction.what)
        controls = len(instruction.values)
        return 1 + (8 * controls**2 if instruction.what == "MCPhase" else 15 * controls)

    return gates(op.replaced([np.full(qml.math.shape(value), 0.5) for value in op.data]).circuit())
