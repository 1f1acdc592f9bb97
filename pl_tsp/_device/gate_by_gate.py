"""Circuits that leave the subspace, on whichever of PennyLane's simulators can run them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._kernels.frameworks import array_module
from pl_tsp._kernels.state import WORKING_COPIES
from pl_tsp._support.memory import AMPLITUDE_BYTES
from pl_tsp._templates.route_measurement import RouteMeasurement

SHADOWS = qml.measurements.ClassicalShadowMP | qml.measurements.ShadowExpvalMP


def array_module_of(circuit: QuantumScript) -> Any:
    """The array module to simulate with: NumPy, unless a parameter belongs to a framework."""
    costs = [m.costs for m in circuit.measurements if isinstance(m, RouteMeasurement)]
    parameters = circuit.get_parameters(trainable_only=False)
    return array_module(qml.math.get_interface(*parameters, *costs))


def postselects(circuit: QuantumScript) -> bool:
    return any(isinstance(op, qml.Projector) for op in circuit.operations)


def simulator_for(circuit: QuantumScript) -> str:
    kinds = {type(op) for op in circuit.operations}
    if any(issubclass(kind, qml.operation.Channel | qml.QubitDensityMatrix) for kind in kinds):
        return "default.mixed"
    # Lightning does not postselect, backpropagate or take classical shadows.
    shadows = any(isinstance(process, SHADOWS) for process in circuit.measurements)
    if postselects(circuit) or shadows or array_module_of(circuit) is not np:
        return "default.qubit"
    return "lightning.qubit"


def bytes_held(simulator: str, wires: int, copies: int) -> int:
    if simulator == "lightning.qubit":
        return 2 * AMPLITUDE_BYTES << wires
    axes = 2 * wires if simulator == "default.mixed" else wires
    return AMPLITUDE_BYTES * (WORKING_COPIES + copies) << axes


def run(
    circuit: QuantumScript,
    simulator: str,
    wires: Sequence[Hashable],
    seed: int,
    postselect_mode: Any,
) -> Any:
    device = qml.device(simulator, wires=list(wires), seed=seed)
    options: dict[str, Any] = {}
    if simulator == "default.qubit":
        options = {"mcm_method": "deferred", "postselect_mode": postselect_mode}
    if array_module_of(circuit) is not np:
        options["diff_method"] = "backprop"
    return qml.execute([circuit], device, **options)[0]
