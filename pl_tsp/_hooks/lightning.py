"""Lets lightning skip idle wires, and differentiate our measurements by the adjoint method.

That method takes only expectation values. Each of our measurements is a function of the route's
probabilities, so at a given state its gradient is that of a diagonal observable.
"""

import copy
from collections.abc import Sequence
from functools import cache, wraps
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.allocation import DynamicWire
from pennylane.tape import QuantumScript
from pennylane_lightning.lightning_base._adjoint_jacobian import LightningBaseAdjointJacobian
from pennylane_lightning.lightning_base.lightning_base import LightningBase
from scipy import sparse

from pl_tsp._hooks.ours import OurMeasurement, OurOperation, is_ours, replace
from pl_tsp._hooks.simulators import Rewrite, rewrite_on

_RUNS = "execute", "compute_derivatives", "execute_and_compute_derivatives", "compute_vjp"
_AMPLITUDES_AT_ONCE = 2**23  # the adjoint method holds two states for each observable


class Identity(qml.Identity):
    """Marks a circuit as ours, through all transforms. Lightning admits gates by their names."""


def install(narrow: Rewrite) -> None:
    """Wrap lightning.qubit, lightning.kokkos and lightning.gpu, now or when they are imported."""

    def marked(tape: QuantumScript, device: Any, method: Any) -> QuantumScript:
        if not is_local_lightning(device):
            return tape
        tape = narrow(tape, device, method)
        wire = next(wire for wire in tape.wires if not isinstance(wire, DynamicWire))
        with qml.QueuingManager.stop_recording():
            return tape.copy(operations=[*tape.operations, Identity(wire)])

    def wrap(kind: type) -> None:
        if LightningBase in kind.__bases__:  # a user's subclass inherits the wrappers
            rewrite_on(kind, marked)
            replace(kind, "preprocess_transforms", _admitting_ours)
            replace(kind, "supports_derivatives", _supports_derivatives)
            for name in _RUNS:
                replace(kind, name, _on_a_twin)

    def on_definition(kind: Any, **options: Any) -> None:
        super(LightningBase, kind).__init_subclass__(**options)
        wrap(kind)

    for kind in LightningBase.__subclasses__():
        wrap(kind)
    LightningBase.__init_subclass__ = classmethod(on_definition)


def is_local_lightning(device: Any) -> bool:
    """Whether a device is lightning's, with its state in this process and not spread by MPI."""
    return isinstance(device, LightningBase) and not getattr(device, "_mpi", False)


def _admitting_ours(stock: Any, device: Any, execution_config: Any = None) -> qml.CompilePipeline:
    """The device's pipeline, in which the adjoint method's check passes our measurements."""
    pipeline = stock(device, execution_config)
    for bound in pipeline:
        if admits := bound.kwargs.get("analytic_measurements"):
            bound.kwargs["analytic_measurements"] = _or_ours(admits)
    return pipeline


def _or_ours(admits: Any) -> Any:
    return wraps(admits)(lambda process: isinstance(process, OurMeasurement) or admits(process))


def _supports_derivatives(
    stock: Any, device: Any, execution_config: Any = None, circuit: Any = None
) -> bool:
    if execution_config and circuit and is_ours(circuit) and is_local_lightning(device):
        ops, others = circuit.operations, _stock_measurements(circuit)
        # The adjoint method gives no second derivative, and PCPhase crashes it.
        second = execution_config.derivative_order > 1
        fails = second or any(isinstance(op, qml.PCPhase) for op in ops)
        selects = any(isinstance(op, qml.ops.MidMeasure | qml.Projector) for op in ops)
        if selects or (fails and others != circuit.measurements):
            return False
        # It takes the gates of any template, so there is no need to build them here.
        gates = [op for op in ops if not isinstance(op, OurOperation)]
        circuit = circuit.copy(operations=gates, measurements=others)
    return stock(device, execution_config, circuit)


def _stock_measurements(tape: QuantumScript) -> list[Any]:
    return [process for process in tape.measurements if not isinstance(process, OurMeasurement)]


def _on_a_twin(run: Any, device: Any, circuits: Any, *args: Any, **options: Any) -> Any:
    """Run our circuits on a copy of the device that sizes its state by each circuit."""
    # Looking into any other iterable could use it up.
    batch = circuits if isinstance(circuits, list | tuple) else [circuits]
    tapes = [tape for tape in batch if isinstance(tape, QuantumScript)]
    if any(isinstance(op, Identity) for tape in tapes for op in tape.operations):
        device = copy.copy(device)
        device._wires = device._wire_map = device._statevector = device._intermediate_states = None
        device.LightningAdjointJacobian = _extended(device.LightningAdjointJacobian)
    return run(device, circuits, *args, **options)


@cache
def _extended(adjoint_method: type) -> type:
    if issubclass(adjoint_method, _Jacobian):
        return adjoint_method
    return type("Jacobian", (_Jacobian, adjoint_method), {})


class _Jacobian(LightningBaseAdjointJacobian):
    """Lightning's adjoint method, extended to our measurements. It holds the final state."""

    def calculate_jacobian(self, tape: QuantumScript) -> Any:
        if not tape.trainable_params:
            return np.array([])
        if _stock_measurements(tape) == tape.measurements:
            return super().calculate_jacobian(tape)
        jacobians = []
        for process in tape.measurements:
            by_parameter = tuple(map(np.array, self._derivatives(tape, process)))
            jacobians.append(by_parameter if len(by_parameter) > 1 else by_parameter[0])
        return tuple(jacobians) if len(jacobians) > 1 else jacobians[0]

    def calculate_vjp(self, tape: QuantumScript, grad_vec: Any) -> Any:
        if not tape.trainable_params:
            return np.array([])
        if _stock_measurements(tape) == tape.measurements:
            return super().calculate_vjp(tape, grad_vec)
        weights = grad_vec if len(tape.measurements) > 1 else [grad_vec]
        parts = [self._derivatives(tape, *pair) for pair in zip(tape.measurements, weights)]
        return tuple(map(np.array, np.sum(parts, axis=0)))

    def _derivatives(self, tape: QuantumScript, process: Any, weights: Any = None) -> np.ndarray:
        """The derivatives of a result, or of its weighted sum, with a row for each parameter."""
        if not isinstance(process, OurMeasurement):
            return self._of_expectations(tape, [process])[0] * (1 if weights is None else weights)
        wires = qml.wires.Wires(range(self.qubit_state.num_wires))
        probs = qml.measurements.ProbabilityMP(wires=process.wires)
        slopes = process.slopes(probs.process_state(self.qubit_state.state, wires), weights)
        rows = np.zeros((slopes.shape[0], len(tape.trainable_params)))
        needed = np.flatnonzero(np.diff(slopes.indptr))
        size = max(_AMPLITUDES_AT_ONCE >> len(wires), 1)
        for chosen in np.split(needed, range(size, len(needed), size)) if len(needed) else ():
            diagonals = [_on_all(slopes[[row]].toarray(), process.wires, wires) for row in chosen]
            rows[chosen] = self._of_expectations(tape, diagonals)
        return rows.T.reshape(rows.shape[1], *(process.shape() if weights is None else ()))

    def _of_expectations(self, tape: QuantumScript, measurements: Sequence[Any]) -> np.ndarray:
        tape = tape.copy(measurements=measurements, trainable_params=tape.trainable_params)
        return np.reshape(super().calculate_jacobian(tape), (len(measurements), -1))


def _on_all(diagonal: np.ndarray, own: Sequence[int], wires: Sequence[int]) -> Any:
    """The expectation of a diagonal. Lightning takes a sparse observable only on all its wires."""
    ordered = diagonal.reshape([2] * len(own)).transpose(np.argsort(own))
    spread = ordered.reshape([2 if wire in own else 1 for wire in wires])
    matrix = sparse.csr_matrix(sparse.diags(np.broadcast_to(spread, [2] * len(wires)).ravel()))
    with qml.QueuingManager.stop_recording():
        return qml.expval(qml.SparseHamiltonian(matrix, wires))
