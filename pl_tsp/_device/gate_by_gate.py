"""Circuits that leave the subspace, on a stock simulator or on a sparse state.

A sparse state is exact without noise, and takes noise by trajectories.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from numpy.random import Generator
from pennylane.measurements import CountsMP, ExpectationMP, SampleMeasurement
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import name_of
from pl_tsp._device.last_run import Report
from pl_tsp._device.measure import packed
from pl_tsp._device.traced_shots import called_back
from pl_tsp._hardware.sparse_gates import MOST_CITIES, gates_of
from pl_tsp._kernels.frameworks import array_module
from pl_tsp._kernels.sparse.trajectories import PARTS, Run, Trajectories, jackknife
from pl_tsp._kernels.state import WORKING_COPIES
from pl_tsp._support import memory
from pl_tsp._support.arrays import NOTHING
from pl_tsp._templates.base import Template
from pl_tsp._templates.parameters import is_differentiated, visible
from pl_tsp._templates.route_measurement import RouteMeasurement

SHADOWS = qml.measurements.ClassicalShadowMP | qml.measurements.ShadowExpvalMP
_ROUNDS = 1000  # of shots, to fill those that post-selection drops
_CELL = np.pi * 1e-4  # wider than a finite difference, with no border at a round number
_parameters = partial(QuantumScript.get_parameters, trainable_only=False)


def array_module_of(circuit: QuantumScript) -> Any:
    """The array module to simulate with: NumPy, unless a parameter belongs to a framework."""
    costs = [m.costs for m in circuit.measurements if isinstance(m, RouteMeasurement)]
    return array_module(qml.math.get_interface(*_parameters(circuit), *costs))


def simulator_for(circuit: QuantumScript) -> str:
    kinds = {type(op) for op in circuit.operations}
    if any(issubclass(kind, qml.operation.Channel | qml.QubitDensityMatrix) for kind in kinds):
        return "default.mixed"
    # Lightning does not postselect, backpropagate or take classical shadows.
    shadows = any(isinstance(process, SHADOWS) for process in circuit.measurements)
    selects = any(issubclass(kind, qml.Projector) for kind in kinds)
    if selects or shadows or array_module_of(circuit) is not np:
        return "default.qubit"
    return "lightning.qubit"


def obstacle(circuit: QuantumScript, differences: bool = False) -> str:
    """Why the circuit cannot run on a sparse state, if it cannot."""
    ours = (part for part in circuit if isinstance(part, Template | RouteMeasurement))
    if any(len(part.enc.problem.cities) > MOST_CITIES for part in ours):
        return f"a sparse state holds at most {MOST_CITIES} cities"
    if any(isinstance(op, qml.QubitDensityMatrix) for op in circuit.operations):
        return "a sparse state cannot start from a density matrix"
    for process in circuit.measurements:
        summed = isinstance(process.obs and process.obs.simplify(), qml.ops.Sum)
        readable = process.obs is None or summed or process.obs.has_diagonalizing_gates
        if not (readable and isinstance(process, ExpectationMP if summed else SampleMeasurement)):
            return f"a sparse state does not give {name_of(process)} of this kind"
    if any(map(is_differentiated, _parameters(circuit))) or differences:
        return 'a sparse state has gradients only by shift rules (diff_method="parameter-shift")'
    return ""


def are_differences(circuits: Sequence[QuantumScript]) -> bool:
    """Whether noisy circuits are so alike that an estimate's error would swamp their difference."""
    points = set()
    for circuit in circuits:
        if not circuit.shots and simulator_for(circuit) == "default.mixed":
            values = filter(np.isscalar, (x for v in _parameters(circuit) for x in visible(v).flat))
            points.add(tuple(map(np.real, values)))
    cells = {np.rint(np.divide(point, _CELL)).tobytes() for point in points}
    return len(cells) < len(points)


@dataclass(frozen=True)
class Simulator:
    order: qml.wires.Wires  # of all wires
    trajectories: int
    limit: int | None
    postselect_mode: str | None
    report: Report

    def takes_sparse(self, circuit: QuantumScript, why: str, barred: str, copies: int) -> bool:
        """Whether a sparse state is the quicker or the only way. Raises if there is none."""
        simulator, width = simulator_for(circuit), len(self.order)
        noisy, runs = simulator == "default.mixed", circuit.shots.total_shots or self.trajectories
        states = 2 if simulator == "lightning.qubit" else WORKING_COPIES + copies
        needed = states * memory.AMPLITUDE_BYTES << (2 * width if noisy else width)
        advice = f"{why}, so tsp.subspace would have to run the circuit gate by gate"
        try:
            memory.require(needed, f"{width} qubits", advice, self.limit)
        except memory.TooLargeError as error:
            if barred:
                raise memory.TooLargeError(f"{error}, and {barred}") from None
            return True
        selects = any(isinstance(op, qml.Projector) for op in circuit.operations)
        # A density matrix takes about as long as four runs for each amplitude of a state.
        return noisy and not barred and (4 << width > runs or selects)

    def on_stock(self, circuit: QuantumScript, seed: int) -> Any:
        device = qml.device(simulator_for(circuit), wires=list(self.order), seed=seed)
        options: dict[str, Any] = {}
        if device.name == "default.qubit":
            options = {"mcm_method": "deferred", "postselect_mode": self.postselect_mode}
        if array_module_of(circuit) is not np:
            options["diff_method"] = "backprop"
        return qml.execute([circuit], device, **options)[0]

    def on_sparse(self, circuit: QuantumScript, seed: Any, key: Any = None) -> Any:
        """The circuit's results. ``key`` is the device's seed, if JAX is tracing that."""
        if simulator_for(circuit) == "default.mixed":
            self.report.basis, self.report.estimated = "trajectories", not circuit.shots
        xp = array_module_of(circuit)
        if key is not None or any(map(qml.math.is_abstract, _parameters(circuit))):
            width = len(self.order)
            return called_back(circuit, lambda c, w: self.on_sparse(c, [seed, *w.flat]), key, width)
        if reason := obstacle(circuit):  # the gradient of a jitted function
            raise ValueError(reason)
        (circuit,), _ = qml.transforms.convert_to_numpy_parameters(circuit)
        tapes, finish = qml.transforms.split_non_commuting(circuit)
        rng, rows = np.random.default_rng(seed), []
        for tape in tapes:
            gates = gates_of([*tape.operations, *tape.diagonalizing_gates], self.order)
            runs = Trajectories(gates, len(self.order), self.limit)
            rows.append([*(self._sampled if tape.shots else self._averaged)(runs, tape, rng)])
        if circuit.shots or not tapes:
            return finish([*map(packed, rows)])
        results = [*map(finish, zip(*rows))]
        # An error that no run has met may be about as likely as one run.
        unseen = runs.struck / self.trajectories
        each = [*zip(*results)] if len(circuit.measurements) != 1 else [results]
        self.report.errors = [np.hypot(jackknife(v), unseen * np.max(np.abs(v[0]))) for v in each]
        return packed([xp.asarray(values[0])[()] for values in each])

    def _averaged(self, runs: Trajectories, tape: QuantumScript, rng: Generator) -> Iterator[Any]:
        """The results for each row of ``runs.means``."""
        readers, sizes, results = zip(*map(self._reading, tape.measurements))
        needed = 8 * (5 * PARTS if runs.struck else 8) * sum(sizes)
        memory.require(needed, "the measurements", "measure fewer wires, or sample", self.limit)

        def read(run: Run) -> np.ndarray:
            return np.concatenate([*(reader(run) for reader in readers), [run.weight]])

        for row in runs.means(read, self.trajectories, rng):
            kept = row[-1] if row[-1] > NOTHING else np.nan
            parts = np.split(abs(row) / kept, np.cumsum(sizes))
            yield packed([result(part) for result, part in zip(results, parts)])

    def _reading(self, process: Any) -> tuple[Any, int, Any]:
        """The probabilities that a measurement needs of a run, how many, and its result of them."""
        wires = process.wires or self.order
        read = partial(Run.probabilities, wires=self.order.indices(wires))
        if isinstance(process, RouteMeasurement):
            tours, strings = process._tours()
            return partial(read, strings=strings), len(tours), partial(process.of_routes, tours)
        return read, 1 << len(wires), lambda probs: process.process_state(probs**0.5 + 0j, wires)

    def _sampled(self, runs: Trajectories, tape: QuantumScript, rng: Generator) -> Iterator[Any]:
        """The results for each entry of the shot vector."""
        for shots in tape.shots:
            needed, rounds = 32 * shots * len(self.order), 1
            memory.require(needed, f"{shots:,} shots", "take fewer", self.limit)
            bits = runs.shots(shots, rng)
            while self.postselect_mode == "fill-shots" and len(bits) < shots:
                if (rounds := rounds + 1) > _ROUNDS:
                    raise ValueError(f"postselection keeps under one shot in {_ROUNDS}: too few")
                bits = np.vstack([bits, runs.shots(shots, rng)])[:shots]
            yield packed([self._of_shots(process, bits) for process in tape.measurements])

    def _of_shots(self, process: Any, bits: np.ndarray) -> Any:
        if isinstance(process, CountsMP) and not len(bits):  # PennyLane fails on no shots
            return {}
        return process.process_samples(bits, self.order)
