"""``forecast``: what a noisy machine would show, from trajectories of the lowered circuit."""

import math
import secrets
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._compiler.postselection import outcomes_of
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware import lowering, sparse_gates
from pl_tsp._hardware.circuits import on_tape
from pl_tsp._hardware.jobs import last_job
from pl_tsp._hooks import plugins
from pl_tsp._kernels.sparse.trajectories import Run, Trajectories, jackknife
from pl_tsp._problem.problem import Tour
from pl_tsp._problem.route_arrays import as_strings
from pl_tsp._problem.units import COST_NOISE
from pl_tsp._results.baseline import baseline_of
from pl_tsp._results.result import Result
from pl_tsp._support import checks, extras, memory, text
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.route_measurement import RouteMeasurement

_MOST_BATCHES = 16
_SHARE_ERROR, _MEAN_ERROR = 0.01, 0.015  # that suffice; the second is in deviations of the costs


@dataclass(frozen=True, repr=False)
class Forecast(text.Tabular):
    """What :func:`forecast` expects of a run. It prints as a table.

    Attributes:
        qubits: The qubits in use, after routing.
        two_qubit_gates: Their gates, after routing.
        valid: The share of the shots that are tours.
        mean_cost: The mean cost of those shots.
        standard_error: That of ``mean_cost`` as simulated. It leaves out the noise of shots.
        ideal_cost: The mean cost of the tours without noise.
        baseline_cost: The same in the start state, as in a :class:`Tally`.
        shots: How many give a tally a ``significance`` of 5. It is ``None`` unless ``mean_cost``
            is two standard errors below ``baseline_cost``.
    """

    qubits: int
    two_qubit_gates: int
    valid: float
    mean_cost: float
    standard_error: float
    ideal_cost: float
    baseline_cost: float
    shots: int | None
    _valid_error: float
    _enc: Encoding
    _probabilities: dict[int, float] = field(hash=False)  # by the tour's bit string

    def probability(self, tour: Tour) -> float:
        """The probability that a shot, valid or not, shows a tour.

        Args:
            tour: City names, from the start.

        Returns:
            The probability, for this direction of the tour alone.
        """
        if math.isinf(self._enc.problem.cost(tour := tuple(tour))):
            raise ValueError(f"tour must be a valid tour of the problem, but is {tour}")
        return self._probabilities[int("".join(map(str, self._enc.encode(tour))), 2)]

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("circuit", f"{self.qubits} qubits, {self.two_qubit_gates:,} two-qubit gates"),
            ("valid, in %", text.with_error(100 * self.valid, 100 * self._valid_error)),
            ("mean cost", text.with_error(self.mean_cost, self.standard_error)),
            ("without noise", f"{self.ideal_cost:.6g}"),
            ("baseline", f"{self.baseline_cost:.6g}"),
            ("shots", f"{self.shots:,} for a significance of 5" if self.shots else "no clear gain"),
            ("simulated", "Pauli errors, spread evenly over the gates, and readout errors"),
            ("left out", "idling, crosstalk, leakage and drift"),
        ]


def forecast(
    circuit: Any, machine: Any, *, one_qubit: float = 0, readout: float = 0, seed: int | None = None
) -> Any:
    """Simulate what a noisy machine would show of a circuit. It needs no account, and sends no job.

    Args:
        circuit: As for :func:`resources`, or a :class:`Result` of QAOA, whose last job it takes as
            a plugin would get it. Any other circuit is lowered as it is, so streamline it first.
        machine: The probability of a Pauli error after each CX, with all qubits coupled. Or a
            Qiskit backend or ``qiskit.remote`` device, whose routing and errors it takes.
        one_qubit: With a number as the machine, the probability of one after each other gate.
        readout: Likewise, the probability that a measured bit is flipped.
        seed: Makes the forecast repeatable. A run of :func:`solve` with this seed is routed alike.

    Returns:
        A :class:`Forecast`. For a QNode or a quantum function, a function of its arguments.

    >>> problem = pl_tsp.Problem(np.random.default_rng(0).uniform(1, 9, (5, 5)))
    >>> ideal = pl_tsp.solve(problem, "qaoa", seed=0, mixer="neighbours", layers=1, steps=0)
    >>> noisy = pl_tsp.forecast(ideal, 2e-3, seed=0)
    >>> round(noisy.valid, 1), noisy.ideal_cost < noisy.mean_cost < noisy.baseline_cost
    (0.9, True)
    """
    rates = checks.probability("one_qubit", one_qubit), checks.probability("readout", readout)
    if isinstance(machine, Real):
        machine = checks.probability("machine", machine)
    elif not hasattr(getattr(machine, "backend", machine), "target"):
        raise ValueError(f"machine must be a rate or a Qiskit backend, but is {machine!r:.60}")
    elif any(rates):
        raise ValueError("one_qubit and readout go with an error rate: a backend has its own")
    seed = secrets.randbits(32) if seed is None else checks.whole("seed", seed)
    of_tape = partial(_of_tape, machine, *rates, seed)
    return of_tape(*last_job(circuit)) if isinstance(circuit, Result) else on_tape(circuit, of_tape)


def _of_tape(
    machine: Any, one_qubit: float, readout: float, seed: int, tape: QuantumScript, enc: Any = None
) -> Forecast:
    first = next((part for part in tape if isinstance(part, Template | RouteMeasurement)), None)
    if first is None or any(isinstance(op, qml.operation.Channel) for op in tape.operations):
        raise ValueError("circuit must hold a template or a measurement of pl_tsp, and no noise")
    if any(map(outcomes_of, tape.operations)):
        raise ValueError("a forecast counts all shots, as a tally does, so it cannot post-select")
    enc = enc or first.enc
    if len(enc.problem.cities) > sparse_gates.MOST_CITIES:
        raise memory.TooLargeError(f"a forecast takes at most {sparse_gates.MOST_CITIES} cities")
    with off_the_record():
        measured = [qml.counts(wires=first.wires[: len(enc.route_wires)])]
        (tape,), _ = lowering.lower(tape.copy(measurements=measured, shots=1))
        route, width = [*tape.measurements[0].wires], len(tape.wires)
        size = width, sum(op.name == "CNOT" for op in tape.operations)
        errors = one_qubit, machine, [readout] * len(route)
        if not isinstance(machine, float):
            size, errors = _routed(tape, machine, seed)
        runs = Trajectories(sparse_gates.gates_of(with_errors(tape, *errors), range(width)), width)
    return Forecast(*size, *_figures(runs, enc, route, seed))


def with_errors(tape: QuantumScript, one: float, two: float, flips: list[float]) -> Iterator[Any]:
    """Lowered gates, with Pauli errors after those on ``one`` and ``two`` wires, and bit flips."""
    paulis = np.array([np.eye(2), *(gate.compute_matrix() for gate in (qml.X, qml.Y, qml.Z))])
    kraus = np.sqrt([1 - two] + [two / 15] * 15)[:, None, None] * np.kron(paulis, paulis)
    for op in tape.operations:
        yield op
        if op.name == "CNOT":
            yield qml.QubitChannel(kraus, op.wires)
        elif one:
            yield qml.DepolarizingChannel(one, op.wires)
    yield from map(qml.BitFlip, flips, tape.measurements[0].wires)


def _routed(tape: QuantumScript, machine: Any, seed: int) -> tuple[Any, Any]:
    """The size of the circuit on a backend, and errors of the tape's gates with the same total."""
    if not isinstance(machine, qml.devices.Device):
        extras.imported("pennylane_qiskit", "a forecast for a backend", "qiskit")
        machine = qml.device("qiskit.remote", wires=len(tape.wires), backend=machine)
    circuit, qubits, flips = plugins.routed(machine, tape, seed), set[int](), {}
    intact = {1: 1.0, 2: 1.0}  # the probability of no error, in the gates on so many qubits
    for gate in (gate for gate in circuit.data if gate.name != "barrier"):
        places = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        error = getattr(machine.backend.target[gate.name].get(places), "error", None) or 0.0
        if gate.name == "measure":
            flips[circuit.find_bit(gate.clbits[0]).index] = error
        else:
            qubits.update(places)
            # A backend gives the average infidelity, which is d / (d + 1) of the Pauli error.
            intact[len(places)] *= max(1 - error * (1 + 2 ** -len(places)), 0)
    if min(intact.values()) == 1:
        raise ValueError(f"{machine.backend.name} reports no errors of its gates: give a rate")
    counts = Counter(len(op.wires) for op in tape.operations)
    rates = [1 - intact[wires] ** (1 / max(counts[wires], 1)) for wires in (1, 2)]
    readout = [flips[wire] for wire in tape.measurements[0].wires]
    return (len(qubits), circuit.num_nonlocal_gates()), (*rates, readout)


def _figures(runs: Trajectories, enc: Encoding, route: list[int], seed: int) -> tuple[Any, ...]:
    """The fields of a forecast after its size, from as many runs as its errors need."""
    scheme, start = scheme_of(enc), baseline_of(enc)
    if start is None:
        raise ValueError("the start state holds no tour, so there is nothing to forecast")
    tours, rng, sums = scheme.validity.tours(), np.random.default_rng(seed), np.zeros(1)
    strings, costs = as_strings(tours, scheme.layout.bits), scheme.labelling.costs_of(tours)
    read = partial(Run.probabilities, wires=route, strings=strings)
    batch = 64 * min(1 + 2**14 // len(tours), 16)  # 1,024 runs up to seven cities, and 64 at nine
    noise = COST_NOISE * start.mean
    with np.errstate(invalid="ignore", divide="ignore"):
        for count in range(batch, _MOST_BATCHES * batch + 1, batch):
            sums = sums + batch * runs.means(read, batch, rng, thin=True)
            valid, mean = sums.sum(axis=1) / count, sums @ costs / sums.sum(axis=1)
            # One more run might have been valid, with a mean that is a standard deviation away.
            error = math.hypot(jackknife(mean), start.deviation * runs.struck / sums[0].sum())
            if jackknife(valid) <= _SHARE_ERROR and error <= _MEAN_ERROR * start.deviation + noise:
                break
            text.status(f"forecast: {count:,} runs, mean cost {text.with_error(mean[0], error)}")
        ideal = float(read(runs.clean) @ costs / read(runs.clean).sum())
    text.status("")
    gain, shots = start.mean - mean[0], None
    if gain > 2 * error + noise:
        shots = math.ceil((5 * start.deviation / gain) ** 2 / valid[0])
    shares = dict(zip(strings.tolist(), (sums[0] / count).tolist()))
    hidden = float(jackknife(valid)), enc, shares
    return float(valid[0]), float(mean[0]), error, ideal, start.mean, shots, *hidden
