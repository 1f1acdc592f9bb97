"""The private attributes of a device's plugin: the limits that it holds, and settings for one job.

Devices take a seed and a width only when they are made, and the caller made this one. So a job sets
attributes that are then put back. Reading a limit sends nothing.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

Setting = tuple[Any, str, Any]  # an object, one of its attributes, and the value for the job
# For IonQ's machines on Braket, from its page of quotas.
_GATE_SHOTS, _MITIGATED_SHOTS = 1_000_000, 2_500


@contextmanager
def applied(settings: list[Setting]) -> Iterator[None]:
    before = [(owner, name, getattr(owner, name)) for owner, name, _ in settings]
    try:
        for setting in settings:
            setattr(*setting)
        yield
    finally:
        for setting in before:
            setattr(*setting)


def for_job(device: Any, name: str, width: int, seed: int, routing_seed: int) -> list[Setting]:
    """All settings for a job on ``width`` wires."""
    # PennyLane wraps a plugin of its older interface, and passes on no writes.
    plugin = getattr(device, "target_device", device)
    settings = _seeded(plugin, name, seed)
    if name.startswith("qiskit."):
        settings.append(_transpiler_seeded(plugin, name, routing_seed))
    if name.startswith("ionq."):
        settings += [*_narrowed(plugin, width), _cancellable()]
    return settings


def _seeded(device: Any, name: str, seed: int) -> list[Setting]:
    """Settings that seed one job, since many devices would start each on the same numbers."""
    seed = max(seed, 1)  # IonQ refuses 0, and Qiskit's runtime takes it for none
    if isinstance(getattr(device, "_rng", None), np.random.Generator):
        # A PRNGKey overrides the generator, and Lightning's state vector keeps its first one.
        unset = [key for key in ("_prng_seed", "_prng_key", "_statevector") if hasattr(device, key)]
        return [(device, "_rng", np.random.default_rng(seed)), *((device, k, None) for k in unset)]
    if name in ("qiskit.aer", "qiskit.basicsim"):
        # These outrank the backend's own options.
        return [(device, "run_args", device.run_args | {"seed_simulator": seed})]
    local = name == "qiskit.remote" and device.service is None
    if local and hasattr(device.backend.options, "seed_simulator"):
        simulator = device._kwargs.get("simulator", {}) | {"seed_simulator": seed}
        return [(device, "_kwargs", device._kwargs | {"simulator": simulator})]
    if name == "ionq.simulator" and device.noise_model is not None:
        return [(device, "noise_seed", seed)]
    if name.startswith("cirq.") and hasattr(getattr(device, "_simulator", None), "_prng"):
        return [(device._simulator, "_prng", np.random.RandomState(seed))]
    return []


def _transpiler_seeded(device: Any, name: str, seed: int) -> Setting:
    """A setting that makes Qiskit's layout and routing repeatable. The caller's own seed wins."""
    key = "_transpile_args" if name == "qiskit.remote" else "transpile_args"
    return device, key, {"seed_transpiler": seed % 2**32} | getattr(device, key)


def routed(device: Any, tape: qml.tape.QuantumScript, seed: int) -> Any:
    """The Qiskit circuit that ``qiskit.remote`` would send for a lowered tape. It sends nothing."""
    from pennylane_qiskit.converter import circuit_to_qiskit

    with applied([_transpiler_seeded(device, "qiskit.remote", seed)]):
        return device.compile_circuits([circuit_to_qiskit(tape, device.num_wires)])[0]


def _narrowed(device: Any, width: int) -> list[Setting]:
    """Settings that hide idle wires from IonQ's plugin, which fills arrays over all states."""
    wires = qml.wires.Wires(device.wires[:width])
    positions = {w: at for at, w in enumerate(wires)}
    values = {"_wires": wires, "num_wires": width, "_wire_map": positions}
    return [(device, name, value) for name, value in values.items()]


def _cancellable() -> Setting:
    """A setting that makes a cancelled job fail, which IonQ's plugin would poll for ever."""
    from pennylane_ionq.api_client import Job

    def is_over(job: Any) -> bool:
        status = str(job.status.value).upper()
        if status.startswith("CANCEL"):
            raise RuntimeError("the job was cancelled")
        return status == "FAILED"

    return Job, "is_failed", property(is_over)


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
