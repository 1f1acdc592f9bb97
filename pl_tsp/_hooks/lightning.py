"""Lets lightning.qubit skip idle wires, and differentiate our measurements by the adjoint method.

That method takes only expectation values. Each of our measurements is a function of the route's
probabilities, so at a given state its gradient is that of a diagonal observable.
"""

import copy
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.allocation import DynamicWire
from pennylane.tape import QuantumScript
from pennylane_lightning.lightning_qubit import LightningQubit, lightning_qubit
from pennylane_lightning.lightning_qubit._adjoint_jacobian import LightningAdjointJacobian
from scipy import sparse

from pl_tsp._hooks.simulators import Claim, Rewrite, rewrite_on

_RUNS = "execute", "compute_derivatives", "execute_and_compute_derivatives", "compute_vjp"
_AMPLITUDES_AT_ONCE = 2**23  # the adjoint method holds two states for each observable


class Identity(qml.Identity):
    """Marks a circuit as ours, through all transforms. Lightning admits gates by their names."""


def install(is_ours: Claim, narrow: Rewrite) -> None:
    """Wrap lightning.qubit's methods. A measurement of ours is one with the method ``slopes``."""

    def marked(tape: QuantumScript, device: Any, method: Any) -> QuantumScript:
        tape = narrow(tape, device, method)
        with qml.QueuingManager.stop_recording():
            wire = next(wire for wire in tape.wires if not isinstance(wire, DynamicWire))
            return tape.copy(operations=[*tape.operations, Identity(wire)])

    stock_supports, stock_adjoint = (
        LightningQubit.supports_derivatives,
        lightning_qubit.adjoint_transforms,
    )

    @wraps(stock_supports)
    def supports_derivatives(
        device: Any, execution_config: Any = None, circuit: Any = None
    ) -> bool:
        if execution_config and circuit and is_ours(circuit):
            if any(isinstance(op, qml.ops.MidMeasure | qml.Projector) for op in circuit.operations):
                return False
            stock = [m for m in circuit.measurements if not hasattr(m, "slopes")]
            # The adjoint method gives no second derivative, and PCPhase crashes it.
            crashes = any(isinstance(op, qml.PCPhase) for op in circuit.operations)
            if (crashes or execution_config.derivative_order > 1) and stock != circuit.measurements:
                return False
            # It takes the gates of any template, so there is no need to build them here.
            gates = [op for op in circuit.operations if not hasattr(op, "enc")]
            circuit = circuit.copy(operations=gates, measurements=stock)
        return stock_supports(device, execution_config, circuit)

    def adjoint_transforms(*args: Any, **options: Any) -> qml.CompilePipeline:
        pipeline = stock_adjoint(*args, **options)
        for step in pipeline:
            if takes := step.kwargs.get("analytic_measurements"):
                step.kwargs["analytic_measurements"] = lambda m, t=takes: (
                    t(m) or hasattr(m, "slopes")
                )
        return pipeline

    rewrite_on(LightningQubit, is_ours, marked)
    LightningQubit.supports_derivatives = supports_derivatives
    lightning_qubit.adjoint_transforms = wraps(stock_adjoint)(adjoint_transforms)
    for name in _RUNS:
        setattr(LightningQubit, name, _on_a_twin(getattr(LightningQubit, name)))


def _on_a_twin(run: Callable[..., Any]) -> Callable[..., Any]:
    """Make ``run`` take our circuits on a copy of the device that sizes its state by each."""

    @wraps(run)
    def wrapped(device: Any, circuits: Any, *args: Any, **options: Any) -> Any:
        batch = [circuits] if isinstance(circuits, QuantumScript) else circuits
        if any(isinstance(op, Identity) for tape in batch for op in tape.operations):
            device = copy.copy(device)
            device._wires = device._wire_map = device._statevector = None
            device._intermediate_states, device.LightningAdjointJacobian = None, _Jacobian
        return run(device, circuits, *args, **options)

    return wrapped


class _Jacobian(LightningAdjointJacobian):
    """Lightning's adjoint method, extended to our measurements. It holds the final state."""

    def calculate_jacobian(self, tape: QuantumScript) -> Any:
        if not tape.trainable_params:
            return np.array([])
        if not any(hasattr(m, "slopes") for m in tape.measurements):
            return super().calculate_jacobian(tape)
        jacobians = []
        for process in tape.measurements:
            by_parameter = tuple(map(np.array, self._derivatives(tape, process)))
            jacobians.append(by_parameter if len(by_parameter) > 1 else by_parameter[0])
        return tuple(jacobians) if len(jacobians) > 1 else jacobians[0]

    def calculate_vjp(self, tape: QuantumScript, grad_vec: Any) -> Any:
        if not tape.trainable_params:
            return np.array([])
        if not any(hasattr(m, "slopes") for m in tape.measurements):
            return super().calculate_vjp(tape, grad_vec)
        weights = grad_vec if len(tape.measurements) > 1 else [grad_vec]
        parts = [self._derivatives(tape, *pair) for pair in zip(tape.measurements, weights)]
        return tuple(map(np.array, np.sum(parts, axis=0)))

    def _derivatives(self, tape: QuantumScript, process: Any, weights: Any = None) -> np.ndarray:
        """The derivatives of a result, or of its weighted sum, with a row for each parameter."""
        if not hasattr(process, "slopes"):
            return self._of_expectations(tape, [process])[0] * (1 if weights is None else weights)
        wires = qml.wires.Wires(range(self.qubit_state.num_wires))
        probs = qml.measurements.ProbabilityMP(wires=process.wires)
        slopes = process.slopes(probs.process_state(self.qubit_state.state, wires), weights)
        rows = np.zeros((slopes.shape[0], len(tape.trainable_params)))
        needed = np.flatnonzero(np.diff(slopes.indptr))
        step = max(_AMPLITUDES_AT_ONCE >> len(wires), 1)
        for chosen in np.split(needed, range(step, len(needed), step)) if len(needed) else ():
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
