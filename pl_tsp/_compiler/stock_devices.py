"""What a circuit with templates becomes on PennyLane's own simulators, and under ``qml.qjit``."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane import measurements as mps
from pennylane.allocation import DynamicWire
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript

from pl_tsp._compiler import gradient_rules, parts, streamlining
from pl_tsp._compiler.analysis import Analysis, Finding
from pl_tsp._compiler.parts import Batch, Part, UnsupportedError, reads_all_wires, wires_of
from pl_tsp._compiler.postselection import as_a_reading
from pl_tsp._compiler.whole import Whole
from pl_tsp._hooks.lightning import is_local_lightning
from pl_tsp._hooks.ours import opened
from pl_tsp._support import memory
from pl_tsp._templates import hamiltonian, parameters
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.hamiltonian import CostHamiltonian, Diagonal
from pl_tsp._templates.measurements import MeanCost
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister
from pl_tsp._templates.route_measurement import RouteMeasurement

_ADVICE = 'qml.device("tsp.subspace") reaches far more cities'


def for_any_device(tape: QuantumScript, device: Any, config: Any) -> Batch:
    """The circuits to run in the place of ``tape``, ahead of any gradient transform."""
    method = config.gradient_method
    tape, to_means = gradient_rules.by_edges(tape, method)
    if device.name == "tsp.subspace":  # it post-selects and warns by itself, at any size
        return [tape], lambda results: to_means(results[0])
    if device.name == "default.mixed":
        require(len(tape.wires), 1 << len(tape.wires), device)
    warn_if_flag_is_unset(tape)
    filled = tape.shots and config.mcm_config.postselect_mode == "fill-shots"
    tapes, finish = ([tape], itemgetter(0)) if filled else as_a_reading(tape, device.wires)
    # A gradient transform takes the templates apart before the device sees them.
    expands = getattr(method, "expand_transform", None) is not None
    stock = isinstance(device, qml.devices.DefaultQubit) or is_local_lightning(device)
    if stock and expands and any(map(qml.math.requires_grad, tape.data)):
        tapes = [narrowed(one, device, method) for one in tapes]
    return tapes, lambda results: to_means(finish(results))


def warn_if_flag_is_unset(tape: QuantumScript) -> None:
    """Warn of a ``cost_hamiltonian`` that is measured without its ``ValidityOracle``."""
    observables = [process.obs for process in tape.measurements]
    leaves, _ = qml.pytrees.flatten(observables, is_leaf=lambda op: type(op) is CostHamiltonian)
    if any(type(leaf) is CostHamiltonian for leaf in leaves):
        with suppress(UnsupportedError):
            if not Analysis(streamlining.restored(tape.operations)).sets_flag:
                hamiltonian.warn_of_unset_flag()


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
        tape = tape.copy(operations=list(opened(tape.operations)))
    if method == "backprop":  # it keeps the state before each operation that is in training
        trained = sum(any(map(parameters.is_differentiated, op.data)) for op in tape.operations)
        require(_width(tape, device), states + trained * (tape.batch_size or 1), device)
    return tape


def narrowed(tape: QuantumScript, device: Any, method: Any = None) -> QuantumScript:
    """The circuit on as few wires as its gates need. Refuses one that would not fit in memory."""
    _require_routes(tape, device)
    if not reads_all_wires(tape):
        tape = streamlining.streamlined(tape)
    require(_width(tape, device), 4 if method == "adjoint" else 2, device)
    return tape


def require(wires: int, states: int, device: Any) -> None:
    needed = memory.AMPLITUDE_BYTES * states << wires
    memory.require(needed, f"{wires} wires on {device.name}", _ADVICE)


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
    return wires_of([*opened(tape.operations), *tape.measurements])


def _whole_templates(tape: QuantumScript) -> tuple[list[Operator], Sequence[Operator]]:
    """The longest start of the circuit that needs no work wires, and the operations after it."""
    ops = streamlining.restored(tape.operations)
    try:
        analysis = Analysis(ops, partial=True)
    except UnsupportedError:
        return [], tape.operations
    forms, ends = [], analysis.clean
    with suppress(UnsupportedError):
        for found in analysis.findings:
            forms.append(_whole_form(found))
    if analysis.complete and not any(map(analysis.measures_work, tape.measurements)):
        ends = [*ends, (len(ops), len(analysis.findings))]
    taken, kept = max(end for end in ends if end[1] <= len(forms))
    done = [op for form in forms[:kept] for op in form]
    # The templates of a streamlined circuit may want wires that it has dropped.
    fits = all(tape.wires.contains_wires(op.wires) for op in done)
    if ops is not tape.operations and (taken < len(ops) or not fits):
        return [], tape.operations
    return done, ops[taken:]


def _whole_form(found: Finding) -> list[Operator]:
    op, controls = found.op, found.controls
    if found.doubt:
        raise UnsupportedError(op, found.doubt)
    if not isinstance(op, Template):
        return [Part(op, controls).operation()]
    if isinstance(op, RouteRegister) and (op.inverted or not found.from_zeros):
        gates = [gate for gate in op.decomposition() if not isinstance(gate, qml.Identity)]
        return [Part(gate, controls).operation() for gate in gates]
    return [Whole.of(op, controls)]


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


def for_qjit(tape: QuantumScript, device: Any, method: Any) -> tuple[QuantumScript, Callable]:
    """The circuit with stock measurements, as Catalyst needs, and the function to our results."""
    require(len(device.wires or ()), 1, device)
    warn_if_flag_is_unset(tape)
    own = [process for process in tape.measurements if isinstance(process, RouteMeasurement)]
    if tape.batch_size is not None:
        raise ValueError(
            "qml.qjit takes no batch of parameters: use catalyst.vmap, apply "
            "qml.transforms.broadcast_expand first, or use jax.jit in the place of qml.qjit"
        )
    if own and tape.shots.has_partitioned_shots:
        raise ValueError(
            f"qml.qjit cannot give {parts.name_of(own[0])} for a shot vector: run the circuit "
            "once for each number of shots, or use jax.jit in the place of qml.qjit"
        )
    with off_the_record():
        with suppress(UnsupportedError):
            return _by_expectation(tape, device), lambda same: same
        if own and method not in (None, "fd", "finite-diff"):
            raise ValueError(
                "qml.qjit differentiates only a mean_cost without options or shots that is "
                "measured alone, where no gate touches the flag or the work wires: give "
                'method="fd" to qml.grad, or use jax.jit in the place of qml.qjit'
            )
        plain = {id(process): qml.probs(process.wires) for process in own}
        stock = [plain.get(id(process), process) for process in tape.measurements]

    def read(process: Any, value: Any) -> Any:
        return process.process_probs(value) if isinstance(process, RouteMeasurement) else value

    # A copy of a tape has copies of its measurements, which Catalyst would take for new ones.
    compiled = narrowed(tape.copy(measurements=stock), device).copy(measurements=stock)
    return compiled, partial(gradient_rules.each_result, tape, read) if own else lambda same: same


def _by_expectation(tape: QuantumScript, device: Any) -> QuantumScript:
    """A mean cost from the flag and ``cost_hamiltonian``, as the adjoint method takes no other."""
    mean, *others = tape.measurements
    plain = isinstance(mean, MeanCost) and mean.setting == (1, False) and mean.costs is None
    if others or tape.shots or not plain:
        raise UnsupportedError(mean, "is no expectation value")
    analysis, enc = Analysis(list(_out_of_regions(tape.operations))), mean.enc
    elsewhere = enc != analysis.enc or mean.wires.labels != analysis.route
    doubted = any(found.doubt for found in analysis.findings)
    if elsewhere or doubted or analysis.flag in analysis.changed or analysis.open:
        raise UnsupportedError(mean, "cannot read the flag")
    check = [ValidityOracle(enc, wires=analysis.labels)] if analysis.open is None else []
    # Catalyst's adjoint gradient skips what is done to a result, so the units go in the observable.
    phi = hamiltonian.cost_hamiltonian(enc).map_wires(dict(zip(enc.wires, analysis.labels)))
    low, high = enc.bounds
    weights, terms = phi.terms()
    # Unless a weight is traced, Catalyst crashes on the gradient of any function of the result.
    weights = [qml.math.add(low, 0.0, like="jax"), *((high - low) * weight for weight in weights)]
    cost = qml.expval(qml.Hamiltonian(weights, [qml.I(analysis.flag), *terms]))
    return narrowed(tape.copy(operations=[*tape.operations, *check], measurements=[cost]), device)


def _out_of_regions(ops: Iterable[Operator]) -> Iterator[Operator]:
    """Each operation, and once those inside Catalyst's loops, branches, controls and adjoints."""
    for op in ops:
        regions = getattr(op, "regions", None)
        if regions == [] or any(map(qml.math.is_abstract, [] if regions else op.wires)):
            raise UnsupportedError(op, "acts on a wire that is not known yet")
        if regions is None:
            yield op
        for region in regions or ():
            inner = list(_out_of_regions(region.quantum_tape.operations))
            oracles = [one for one, _ in parts.unwrap(inner) if isinstance(one, ValidityOracle)]
            if type(op).__name__ == "HybridAdjoint":
                inner = [qml.ops.Adjoint(part) for part in reversed(inner)]
            elif sum(-1 if oracle.inverted else 1 for oracle in oracles):
                raise UnsupportedError(op, "may leave the work wires set")
            yield from inner
