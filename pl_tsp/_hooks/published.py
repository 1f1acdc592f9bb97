"""The limits that a device publishes. Its plugin holds them, so reading them sends nothing."""

import math
import os
from typing import Any, NamedTuple

# For IonQ's machines on Braket, from its page of quotas.
_GATE_SHOTS, _MITIGATED_SHOTS = 1_000_000, 2_500


class Published(NamedTuple):
    least_shots: int = 1  # in a job
    most_shots: float = math.inf
    qubits: float = math.inf
    gate_shots: float = math.inf  # the gates of a job times its shots


def published_by(device: Any, name: str) -> Published:
    """A device's limits. IonQ's plugin knows none, and Qiskit's checks the qubits by itself."""
    if device is not None and name == "braket.aws.qubit":
        machine, options = device._device, device._run_kwargs
        service, reserved = machine.properties.service, _reserved(machine.arn, options)
        special = getattr(service, "reservationShotsRange", None)  # older schemas have none
        least, most = special if reserved and special else service.shotsRange
        gate_shots = math.inf
        if "ionq" in f"{machine.provider_name} {machine.arn}".lower():
            gate_shots = math.inf if reserved else _GATE_SHOTS
            parameters = options.get("device_parameters") or {}  # a dict, or a model of the SDK's
            if dict(parameters).get("errorMitigation"):
                least = max(least, _MITIGATED_SHOTS)
        return Published(max(least, 1), most, machine.properties.paradigm.qubitCount, gate_shots)
    if name == "qiskit.remote" and hasattr(getattr(device, "backend", None), "configuration"):
        most = getattr(device.backend.configuration(), "max_shots", None)
        return Published(most_shots=most or math.inf)
    return Published()


def _reserved(arn: str, options: dict[str, Any]) -> bool:
    """Whether a machine is reserved, by the plugin's option or by ``DirectReservation``."""
    device = os.getenv("AMZN_BRAKET_RESERVATION_DEVICE_ARN")
    window = os.getenv("AMZN_BRAKET_RESERVATION_TIME_WINDOW_ARN")
    return bool(options.get("reservation_arn") or (device == arn and window))
