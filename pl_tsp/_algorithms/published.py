"""The limits that a device publishes. Its plugin holds them, so reading them sends nothing."""

import math
from typing import Any, NamedTuple


class Published(NamedTuple):
    least_shots: int = 1  # in a job
    most_shots: float = math.inf
    qubits: float = math.inf


def published_by(device: Any, name: str) -> Published:
    """IonQ's plugin knows of no limit, and Qiskit's checks the qubits by itself."""
    if device is not None and name == "braket.aws.qubit":
        properties = device._device.properties
        least, most = properties.service.shotsRange
        return Published(max(least, 1), most, properties.paradigm.qubitCount)
    if name == "qiskit.remote" and hasattr(getattr(device, "backend", None), "configuration"):
        most = getattr(device.backend.configuration(), "max_shots", None)
        return Published(most_shots=most or math.inf)
    return Published()
