"""Rewrite our measurements as PennyLane's own, which are the only ones that Catalyst compiles."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.analysis import Analysis
from pl_tsp._compiler.gradient_rules import each_result
from pl_tsp._compiler.parts import UnsupportedError, name_of, unwrap
from pl_tsp._compiler.stock_devices import narrowed, require, warn_if_flag_is_unset
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.hamiltonian import cost_hamiltonian
from pl_tsp._templates.measurements import MeanCost
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.route_measurement import RouteMeasurement


def for_qjit(tape: QuantumScript, device: Any, method: Any) -> tuple[QuantumScript, Callable]:
    """The circuit to compile, and the function from its results to those of ``tape``."""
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
            f"qml.qjit cannot give {name_of(own[0])} for a shot vector: run the circuit once for "
            "each number of shots, or use jax.jit in the place of qml.qjit"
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
        stock = [
            qml.probs(m.wires) if isinstance(m, RouteMeasurement) else m for m in tape.measurements
        ]

    def read(process: Any, value: Any) -> Any:
        return process.process_probs(value) if isinstance(process, RouteMeasurement) else value

    # A copy of a tape has copies of its measurements, which Catalyst would take for new ones.
    compiled = narrowed(tape.copy(measurements=stock), device).copy(measurements=stock)
    return compiled, partial(each_result, tape, read) if own else lambda same: same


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
    phi = cost_hamiltonian(enc).map_wires(dict(zip(enc.wires, analysis.labels)))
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
            oracles = [part.op for part in unwrap(inner) if isinstance(part.op, ValidityOracle)]
            if type(op).__name__ == "HybridAdjoint":
                inner = [qml.ops.Adjoint(part) for part in reversed(inner)]
            elif sum(-1 if oracle.inverted else 1 for oracle in oracles):
                raise UnsupportedError(op, "may leave the work wires set")
            yield from inner
