"""The one object through which a search runs jobs on a device, and asks what the device can do."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import singledispatch
from importlib.metadata import entry_points
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware import abilities, jobs, lowering
from pl_tsp._hooks import plugins
from pl_tsp._problem.route_arrays import as_labels
from pl_tsp._support import extras, memory
from pl_tsp._synthesis.layout import label_bits
from pl_tsp._templates.hamiltonian import cost_hamiltonian
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.route_measurement import as_shots

Job = Sequence[Operator]
_EXTRAS = ("qiskit", "braket", "cirq", "ionq")
_QUICKLY_ENCODED = 200  # cities


class Backend:
    """A device of qubits. ``tsp.subspace`` has a subclass, with answers of its own.

    No answer tells anything about the instance's tours. A device that is given by its name is made
    once the width of the jobs is known.
    """

    def __init__(self, device: Any, name: str | None = None) -> None:
        self._given = None if isinstance(device, str) else device
        self._device: Any = self._given
        name = name or getattr(device, "short_name", "")
        self.name: str = name or getattr(device, "name", device)
        self._abilities = abilities.abilities_of(self.name)
        self.defaults, self.remote = self._abilities.defaults, self._abilities.remote
        # A service may refuse a last job of fewer shots, or charge for it in full.
        self.routes, self.takes_short_jobs = self._abilities.routes, self._abilities.takes_templates
        self.shots: int | None = qml.measurements.Shots(getattr(device, "shots", None)).total_shots
        self.published = plugins.published_by(self._given, self.name)
        self.counts: dict[str, int] | None = None  # of the last sampled job, if they are to be kept
        self._wire_map: dict[int, Any] = {}
        self._seed = 0  # of the search, all of whose jobs the transpiler treats alike
        self._reserved = 0  # qubits
        self._used = 0  # qubits of the widest job that a plugin ran

    @property
    def qubits(self) -> int:
        return self._used or self._reserved

    @property
    def estimated(self) -> bool:
        """Whether the probabilities of the last job were estimates."""
        return False

    def differentiates(self, share: float) -> bool:
        """Whether the mean cost of the cheapest ``share`` has an exact value and gradient here."""
        # Lightning's GPU and Kokkos devices differentiate only expectation values, and no CVaR.
        return self._abilities.gradient and self.shots is None and share == 1

    def needs_tight_thresholds(self, cities: int) -> bool:
        """Whether a blind search of this size is exact only at thresholds near the optimum."""
        return False

    def unit_for(self, enc: Encoding, phases: bool) -> float | None:
        """The unit that costs are best rounded to, for cost phases or else for thresholds."""
        return None

    def admit(self, cities: int, oracles: bool) -> None:
        """Refuse far too many cities at once, since encoding them takes long.

        ``oracles`` says whether the jobs have any, or only sample the register.
        """
        if cities > _QUICKLY_ENCODED:
            self._claim((cities - 2) * label_bits(cities - 2), "over ")

    @contextmanager
    def searching(self, widest: Job, phases: bool, trained: bool, seed: int) -> Iterator[None]:
        """Get ready for one search, or refuse it before any job.

        ``phases`` says whether the jobs apply cost phases, and ``trained`` whether they amplify a
        trained start state. ``seed`` is the seed of the whole search.
        """
        self._seed, self._reserved = seed, self._width(widest)
        self._claim(self._reserved)
        yield

    def make_room(self, widest: Job) -> bool:
        """Whether the search can go on with jobs as wide as this one."""
        return self._width(widest) <= self._reserved

    def sample(
        self, job: Job, wires: Sequence[Hashable], shots: int, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run a job, and return each shot's labels and each shot's bits on ``wires``."""
        enc = job[0].enc
        memory.require(8 * shots * len(enc.wires), f"{shots:,} shots", "give fewer shots a job")
        # Braket has no qml.sample of wires.
        (counts,) = self._execute(job, [qml.counts(wires=[*enc.route_wires, *wires])], shots, seed)
        self.counts = {str(bits): int(count) for bits, count in sorted(counts.items()) if count}
        route, others = np.hsplit(as_shots(counts), [len(enc.route_wires)])
        return as_labels(route, scheme_of(enc).layout.bits), others

    def mean_phi(
        self, job: Callable[[Any], Job], enc: Encoding, judge: Encoding, share: float
    ) -> Callable[[Any], Any]:
        """The exact mean cost after ``job(angles)``, as a function of the angles, in units of phi.

        An invalid route counts as the upper bound of the encoding ``judge``.
        """
        observable = cost_hamiltonian(enc, enc.phi(judge.bounds[1]))

        @qml.qnode(self._device, diff_method="best")
        def measured(angles: Any) -> Any:
            job(angles)
            ValidityOracle(enc)
            return qml.expval(observable)

        return qml.map_wires(measured, self._wire_map) if self._wire_map else measured

    def routed_gates(self, job: Job) -> int:
        """The two-qubit gates of a job on the machine's couplings, on a device that ``routes``."""
        (tape,), _ = lowering.lower(jobs.as_run(job, self.name))
        return plugins.routed(self._device, tape, self._seed).num_nonlocal_gates()

    def _width(self, job: Job) -> int:
        return len(jobs.as_run(job, self.name).wires)

    def _claim(self, width: int, over: str = "") -> None:
        """Take ``width`` of the device's wires, or refuse."""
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
        if self._abilities.memory and (self.name != "qiskit.aer" or self._given is None):
            copies, axes, idle_wires, advice = self._abilities.memory
            held = len(labels) if idle_wires else width
            if held > width:
                advice = f"the circuit needs only {over}{width} of the device's wires"
            needed = memory.AMPLITUDE_BYTES * copies << axes * held
            memory.require(needed, f"{over}{held} qubits on {self.name}", advice)
        if labels[:width] != list(range(width)):
            if type(self._given).__module__.startswith("pennylane_qiskit"):
                # That plugin takes a label for a qubit's index, and reads the results by position.
                raise ValueError(f"{self.name} needs the wires 0, 1, 2, ..., but has {labels[:8]}")
            self._wire_map = dict(enumerate(labels))
        if self._device is None:
            try:
                self._device = qml.device(self.name, wires=width)
            except TypeError as error:
                raise ValueError(
                    f"{self.name} needs more than a name ({error}): make it with qml.device, and "
                    "give that to solve"
                ) from error

    def _execute(self, job: Job, measurements: list[Any], shots: int, seed: int) -> Sequence[Any]:
        tape = jobs.as_run(job, self.name).copy(measurements=measurements, shots=shots)
        if not self._abilities.takes_templates:
            (tape,), _ = lowering.lower(tape)
        settings = plugins.for_job(self._device, self.name, len(tape.wires), seed, self._seed)
        if self._wire_map:
            (tape,), _ = qml.map_wires(tape, self._wire_map)
        with plugins.applied(settings):
            (results,) = qml.execute([tape], self._device, diff_method=None)
        if not self._abilities.takes_templates:
            self._used = max(self._used, self._width(job))
        return results if len(measurements) > 1 else [results]


@singledispatch
def backend_of(device: Any) -> Backend:
    """The backend of a device, or of a device's name. ``tsp.subspace`` registers its own."""
    if not isinstance(device, qml.devices.Device | qml.devices.LegacyDevice):
        raise ValueError(f"device must be a PennyLane device or its name, but is {device!r}")
    return Backend(device)


@backend_of.register
def _by_name(name: str | None) -> Backend:
    known = entry_points(group="pennylane.plugins").names
    if name is None or name == abilities.SUBSPACE:
        return backend_of(qml.device(abilities.SUBSPACE, estimate=True))
    if name in known:
        return Backend(name)
    family = name.partition(".")[0]
    if family in _EXTRAS and not any(other.startswith(f"{family}.") for other in known):
        raise extras.missing_extra(f"the device {name}", family)
    raise ValueError(f"device must be one of {', '.join(sorted(known))}, but is {name!r}")
