"""What a search needs to know about a device, and how it submits one circuit."""

from collections.abc import Sequence
from importlib.metadata import entry_points
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._hardware.abilities import SUBSPACE, abilities_of
from pl_tsp._hardware.advisor import advisor_of
from pl_tsp._hardware.jobs import as_run
from pl_tsp._hardware.lowering import lower
from pl_tsp._hooks import job_settings
from pl_tsp._hooks.published import published_by
from pl_tsp._problem.route_arrays import as_labels
from pl_tsp._support import extras, memory
from pl_tsp._synthesis.layout import label_bits
from pl_tsp._templates.route_samples import RouteSamples, as_shots

_EXTRAS = ("qiskit", "braket", "cirq", "ionq")
_QUICKLY_ENCODED = 200  # cities


class Backend:
    """A PennyLane device, or the name of one that is made once the circuit's width is known."""

    def __init__(self, device: Any) -> None:
        device = SUBSPACE if device is None else device
        self._given = None if isinstance(device, str) else device
        if self._given is None:
            _check_installed(device)
            self.name: str = device
        elif isinstance(device, qml.devices.Device | qml.devices.LegacyDevice):
            self.name = getattr(device, "short_name", device.name)
        else:
            raise ValueError(f"device must be a PennyLane device or its name, but is {device!r}")
        self.can = abilities_of(self.name)
        self.device: Any = self._given
        if self.device is None and self.can.holds_routes:
            self.device = qml.device(self.name, estimate=True)
        self.advisor = advisor_of(self.device)
        self.shots: int | None = qml.measurements.Shots(getattr(device, "shots", None)).total_shots
        self.published = published_by(self._given, self.name)
        self._wire_map: dict[int, Any] = {}

    @property
    def exact(self) -> bool:
        """Whether it gives expectation values and their gradients without shots."""
        return self.can.gradient is not None and self.shots is None

    def width(self, job: Sequence[Operator]) -> int:
        return len(as_run(job, self.name).wires)

    def admit(self, cities: int, oracles: bool = True) -> None:
        """Refuse far too many cities at once, as encoding them takes long.

        ``oracles`` says whether the jobs have any, or only sample the register.
        """
        if oracles:
            self.advisor.admit(cities)
        if cities > _QUICKLY_ENCODED and not self.can.holds_routes:
            self.reserve((cities - 2) * label_bits(cities - 2), "over ")

    def reserve(self, width: int, over: str = "") -> None:
        """Refuse, before any job, circuits of ``width`` qubits that cannot run."""
        labels = list(getattr(self._given, "wires", None) or range(width))
        if len(labels) < width:
            raise ValueError(
                f"the circuit needs {over}{width} qubits, but the device {self.name} has "
                f"{len(labels)}"
            )
        # Braket's plugin sends all of its wires with each job.
        if len(labels) > self.published.qubits:
            raise ValueError(
                f"{self.name} was made with {len(labels)} wires, but its machine has "
                f"{self.published.qubits} qubits; the circuit needs {over}{width}"
            )
        # An Aer device of the caller's may hold no state vector, and refuses for itself.
        if self.can.memory and (self.name != "qiskit.aer" or self._given is None):
            copies, axes, idle_wires, advice = self.can.memory
            held = len(labels) if idle_wires else width
            if held > width:
                advice = f"the circuit needs only {over}{width} of the device's wires"
            memory.require(
                16 * copies << axes * held, f"{over}{held} qubits on {self.name}", advice
            )
        if labels[:width] != list(range(width)):
            if type(self._given).__module__.startswith("pennylane_qiskit"):
                # It takes a label for a qubit's index, and reads the results by position.
                raise ValueError(f"{self.name} needs the wires 0, 1, 2, ..., but has {labels[:8]}")
            self._wire_map = dict(enumerate(labels))
        if self.device is None:
            try:
                self.device = qml.device(self.name, wires=width)
            except TypeError as error:
                raise ValueError(
                    f"{self.name} needs more than a name ({error}): make it with qml.device, and "
                    "give that to solve"
                ) from error

    def on_device(self, circuit: Any) -> Any:
        """A QNode on the wires range(N), moved to the device's."""
        return qml.map_wires(circuit, self._wire_map) if self._wire_map else circuit

    def sample(
        self, ops: Sequence[Operator], signal: bool, shots: int, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The labels of each shot, and whether its signal was 1, or true without ``signal``."""
        enc, signals = ops[0].enc, [ops[0].enc.signal_wire] if signal else []
        size = scheme_of(enc).layout.bits
        if self.can.holds_routes:
            wanted = [RouteSamples(Wires(enc.route_wires), size)]
            wanted += [qml.sample(wires=wire) for wire in signals]
            routes, *flags = self._execute(ops, wanted, shots, seed)
            return routes, flags[0].ravel() == 1 if signal else np.ones(shots, bool)
        memory.require(8 * shots * len(enc.wires), f"{shots:,} shots", "give fewer shots a job")
        # Braket has no qml.sample of wires.
        (counts,) = self._execute(
            ops, [qml.counts(wires=[*enc.route_wires, *signals])], shots, seed
        )
        bits = as_shots(counts)
        routes = as_labels(bits[:, : len(enc.route_wires)], size)
        return routes, bits[:, -1] == 1 if signal else np.ones(len(bits), bool)

    def _execute(
        self, ops: Sequence[Operator], measurements: list[Any], shots: int, seed: int
    ) -> Sequence[Any]:
        tape = as_run(ops, self.name).copy(measurements=measurements, shots=shots)
        if not self.can.takes_templates:
            (tape,), _ = lower(tape)
        settings = job_settings.seeded(self.device, self.name, seed)
        settings += job_settings.narrowed(self.device, self.name, len(tape.wires))
        settings += job_settings.cancellable(self.name)
        if self._wire_map:
            (tape,), _ = qml.map_wires(tape, self._wire_map)
        with job_settings.applied(settings):
            (results,) = qml.execute([tape], self.device, diff_method=None)
        return results if len(measurements) > 1 else [results]


def _check_installed(name: str) -> None:
    known = entry_points(group="pennylane.plugins").names
    if name in known:
        return
    family = name.partition(".")[0]
    if family in _EXTRAS and not any(other.startswith(f"{family}.") for other in known):
        raise extras.missing_extra(f"the device {name}", family)
    raise ValueError(f"device must be one of {', '.join(sorted(known))}, but is {name!r}")
