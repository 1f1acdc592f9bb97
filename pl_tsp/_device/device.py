"""The ``tsp.subspace`` device."""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import jax
import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.math import Interface
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._compiler.parts import UnsupportedError, batches_in_the_open, name_of, wires_of
from pl_tsp._device import backend, gate_by_gate, metric, rounding, standard_error, traced_shots
from pl_tsp._device.bases.request import BasisRequest, TableCache
from pl_tsp._device.bases.selection import require_strings, select
from pl_tsp._device.last_run import LastRun, Report
from pl_tsp._device.measure import Measurement, packed
from pl_tsp._device.plan import Plan
from pl_tsp._device.tree_simulator import TreeSimulator
from pl_tsp._hardware.backend import backend_of
from pl_tsp._kernels import readout
from pl_tsp._kernels.state import State
from pl_tsp._support import checks, host, memory
from pl_tsp._support.arrays import NOTHING

_SHOTS_GRADIENT = "shots_gradient"  # the option with the device and diff_method of traced shots
_SAMPLED = 32  # bytes for a bit or a label, at the peak of drawing it


@simulator_tracking
@single_tape_support
class SubspaceDevice(Device):
    """A classical simulator with one amplitude for each class of routes.

    It takes the coarsest basis that is exact for each circuit: the start state alone, the tours
    below its thresholds, cost levels, single tours, all permutations, or the full route register.
    All but the first take time and memory that are exponential in the number of cities. Where none
    fits it refuses, or with ``estimate`` works from a sample of tours. Circuits that leave the
    classes run gate by gate if they fit.

    Args:
        wires: Optional labels, which fix the order of ``qml.state()`` and bound the circuit's.
        shots: The default number of shots, as on any device.
        seed: The seed of samples: an integer, a NumPy generator, ``"global"``, or a JAX key, which
            may be traced.
        max_memory: Refuse circuits that need more bytes than this, or than are free.
        estimate: Where no exact basis fits, give an estimate in place of a refusal.
        samples: The number of tours in the sampled basis.
        trajectories: The number of runs with errors that estimate a noisy circuit without shots.

    Attributes:
        basis: How the last circuit ran: ``"start state"``, ``"pruned recursion"``,
            ``"cost levels"``, ``"single tours"``, ``"permutations"``, ``"route register"``,
            ``"sampled tours"``, a tree's ``"live nodes"``, ``"gate by gate"`` or
            ``"trajectories"``. It ends in ``", estimated"`` if the result is an estimate.
        standard_error: The standard error of the last result, in its shape, or ``None`` if the
            basis was exact. It leaves out the noise of shots, and is NaN where it is not known.

    >>> enc = pl_tsp.Encoding(pl_tsp.example_problem(), superposition="permutations")
    >>> device = qml.device("tsp.subspace", seed=0)
    >>> @qml.qnode(device, shots=1)
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.GroverSearch(enc, 3508, threshold=7982)
    ...     return qml.sample(wires=enc.route_wires)
    >>> enc.problem.cost(enc.decode(circuit()[0])), device.basis
    (7981.0, 'cost levels')
    """

    def __init__(
        self,
        wires: Any = None,
        shots: Any = None,
        seed: Any = None,
        max_memory: float | None = None,
        estimate: bool = False,
        samples: int = 65_536,
        trajectories: int = 1024,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        seed = traced_shots.plain_seed(seed)
        self._prng_key = seed if qml.math.is_abstract(seed) else None  # only if it is traced
        self._rng = np.random.default_rng(seed if self._prng_key is None else 0)
        self._traced_calls = itertools.count()
        limit = None if max_memory is None else int(checks.positive("max_memory", max_memory))
        self._max_memory, self._cache = limit, TableCache()
        if not isinstance(seed, np.random.Generator) and self._prng_key is None:
            self._cache.sample_seed(np.random.default_rng(seed))  # whatever is drawn before it
        self.estimate = checks.flag("estimate", estimate)
        self._samples = checks.whole("samples", samples, 2)
        self._trajectories = checks.whole("trajectories", trajectories, 1)
        self._differences = False  # whether the present batch takes finite differences
        self._trees, self._last = TreeSimulator(limit), LastRun()

    @property
    def name(self) -> str:
        return "tsp.subspace"

    @property
    def basis(self) -> str | None:
        return self._last.label

    @property
    def standard_error(self) -> Any:
        return self._last.standard_error

    @property
    def qjit_capabilities(self) -> Any:
        """Refuse ``qml.qjit``, for which Catalyst reads this before it compiles for a device."""
        if qml.compiler.active():
            raise qml.exceptions.DeviceError(
                "qml.qjit cannot compile for tsp.subspace, which runs in Python: use jax.jit with "
                "this device, or qml.qjit with lightning.qubit"
            )
        raise AttributeError("qjit_capabilities")

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> bool:
        if execution_config is None:
            return True
        exact = circuit is None or not circuit.shots
        return exact and execution_config.gradient_method in ("backprop", "best")

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> ExecutionConfig:
        config = config or ExecutionConfig()
        if config.gradient_method in ("backprop", "best"):
            config = replace(config, gradient_method="backprop", use_device_gradient=True)
        elif circuit is not None and circuit.shots and self._is_traced(circuit, config):
            # As backpropagation, PennyLane leaves the circuit and its tracers to the device.
            options = {**config.device_options, _SHOTS_GRADIENT: (self, config.gradient_method)}
            config = replace(config, gradient_method="backprop", device_options=options)
        return replace(config, mcm_config=replace(config.mcm_config, mcm_method="deferred"))

    def _is_traced(self, circuit: QuantumScript, config: ExecutionConfig) -> bool:
        """Whether ``traced_shots`` draws the shots. It gives no second derivative."""
        if config.derivative_order > 1 and self._prng_key is None:
            return False
        values = self._prng_key, *circuit.get_parameters(trainable_only=False)
        return config.interface is Interface.JAX_JIT or any(map(qml.math.is_abstract, values))

    def preprocess_transforms(self, execution_config: ExecutionConfig | None = None) -> Any:
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(qml.defer_measurements, allow_postselect=True)
        pipeline.add_transform(preprocess.device_resolve_dynamic_wires, self.wires, False)
        if self.wires is not None:  # at 100 cities it would take a third of a job's time
            pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(preprocess.validate_measurements, None, _takes_shots, self.name)
        pipeline.add_transform(batches_in_the_open)
        pipeline.add_transform(qml.transforms.broadcast_expand)
        if execution_config and _SHOTS_GRADIENT in execution_config.device_options:
            pipeline.add_transform(qml.transform(self._on_the_host), execution_config)
        return pipeline

    def _on_the_host(self, tape: QuantumScript, config: ExecutionConfig) -> Any:
        """A transform that replaces a circuit with shots by a callback."""
        if not tape.shots:
            return [tape], itemgetter(0)
        call, key = next(self._traced_calls), self._prng_key
        # A transform of a device, such as added noise, wraps it, and ``self`` is the inner one.
        outer, method = config.device_options[_SHOTS_GRADIENT]
        gradient_kwargs = dict(config.gradient_keyword_arguments)
        options = {"gradient_kwargs": gradient_kwargs, "postselect_mode": "fill-shots"}

        def run(circuit: QuantumScript, words: np.ndarray) -> Any:
            device = outer._seeded([*words.ravel(), call]) if words.size else outer
            return qml.execute([circuit], device, method, **options)[0]

        wires = len(self.wires or tape.wires)
        return [], lambda _: traced_shots.called_back(tape, run, key, wires)

    def _seeded(self, seed: Sequence[int]) -> "SubspaceDevice":
        """A twin with that seed, which shares the exact tables and the record of the last run."""
        twin = copy.copy(self)
        twin._rng, twin._prng_key = np.random.default_rng(seed), None
        twin._cache = copy.copy(self._cache)
        twin._cache.start_afresh(rough=False)
        return twin

    def execute(self, circuits: Any, execution_config: ExecutionConfig | None = None) -> Any:
        mode = execution_config and execution_config.mcm_config.postselect_mode
        results, reports = [], []
        self._differences = len(circuits) > 1 and gate_by_gate.are_differences(circuits)
        for circuit in circuits:
            with qml.QueuingManager.stop_recording():
                results.append(self._simulate(circuit, mode))
            reports += self._last.reports
            first = results[-1][0] if circuit.shots.has_partitioned_shots else results[-1]
            each = first if len(circuit.measurements) != 1 else [first]
            reports[-1].shapes = [getattr(result, "shape", ()) for result in each]
        if reports:
            self._last.reports = reports
            self._report_each_call(circuits[-1], reports)
        return tuple(results)

    def _report_each_call(self, circuit: QuantumScript, reports: list[Report]) -> None:
        """Restore the reports at each jitted call by a callback, since Python runs only once.

        That takes longer than a small gradient, so a device that never estimates spares those.
        """
        traced = [*filter(qml.math.is_abstract, circuit.get_parameters(trainable_only=False))]
        if traced and (self.estimate or not any(hasattr(value, "tangent") for value in traced)):
            host.watch(lambda _: setattr(self._last, "reports", reports), traced[0])

    def _simulate(self, circuit: QuantumScript, mode: str | None) -> Any:
        xp, wires = gate_by_gate.array_module_of(circuit), self._wire_order(circuit)
        shots = circuit.shots.total_shots or 0
        try:
            plan = Plan(circuit.operations)
            measurements = [Measurement(mp, plan, wires, shots > 0) for mp in circuit.measurements]
        except UnsupportedError as error:
            return self._without_classes(circuit, str(error), mode)
        request = self._request(plan, xp, shots=shots)
        try:
            require_strings(request)
        except memory.TooLargeError:
            if not plan.spread or gate_by_gate.obstacle(circuit):
                raise
            return self._gate_by_gate(circuit, "the full route register does not fit", mode)
        for measurement in measurements:
            subject = f"the {measurement.width} wires of {name_of(measurement.process)}"
            needed = 2 * memory.AMPLITUDE_BYTES << measurement.width
            memory.require(needed, subject, "measure fewer wires, or sample", self._max_memory)
        if shots:
            numbers = plan.scheme.layout.steps + sum(m.sampled_bits for m in measurements)
            needed = _SAMPLED * shots * numbers
            memory.require(needed, f"{shots:,} shots", "take fewer", self._max_memory)
        with rounding.naming_a_unit(request):
            state = self._run(plan, xp, request)
            results = None if shots else [m.exact(state, request) for m in measurements]
        (report,) = self._last.reports
        if any(request.estimates):  # of a measurement, whose error the basis does not know
            report.estimated = True
        elif report.estimated:
            standard_error.watch(plan, state, measurements, results, request, report)
        if results is not None:
            return packed(results)
        counts = [self._surviving(count, float(state.survival), mode) for count in circuit.shots]
        return packed([self._sample(state, measurements, count) for count in counts])

    def _without_classes(self, circuit: QuantumScript, why: str, mode: str | None) -> Any:
        """Run a circuit on the live nodes of its tree if it has one, and else gate by gate."""
        try:
            if state := self._trees.run(circuit, self.estimate):
                self._last.reports = [Report("live nodes", state.estimated)]
                order = self._wire_order(circuit)
                return state.measure(circuit, order, self._rng, self._max_memory)
        except UnsupportedError as error:
            why = str(error)
        return self._gate_by_gate(circuit, why, mode)

    def _amplitudes(self, operations: Sequence[Operator], xp: Any, copies: int) -> Any:
        """The state, in an orthonormal basis that the parameters' values do not change."""
        circuit = QuantumScript(operations, [qml.state()])
        try:
            plan = Plan(operations, training=xp is not np)
        except UnsupportedError as error:
            if gate_by_gate.simulator_for(circuit) == "default.mixed":
                raise ValueError("a metric tensor needs a pure state, but there is noise") from None
            return self._gate_by_gate(circuit, str(error), copies=copies)
        request = self._request(plan, xp, copies)
        require_strings(request)
        with rounding.naming_a_unit(request):
            return self._run(plan, xp, request).amplitudes

    def _request(self, plan: Plan, xp: Any, copies: int = 0, shots: int = 0) -> BasisRequest:
        subject = f"{len(plan.enc.problem.cities)} cities"
        if len(plan.qubits) > 1:
            subject += f" and {len(plan.qubits)} more qubits"
        return BasisRequest(
            plan.enc,
            plan.queries,
            self._cache,
            plan.bytes_per_class(xp, copies),
            subject,
            self._max_memory,
            self._rng if self.estimate else None,
            self._samples,
            self._prng_key,
            shots,
            single_precision=xp is jax.numpy and xp.result_type(float) == np.float32,
        )

    def _run(self, plan: Plan, xp: Any, request: BasisRequest) -> State:
        basis: Any = select(request)
        basis = basis.strings() if plan.spread else basis
        self._last.reports = [Report(basis.name, basis.estimated)]
        state = plan.run(xp, basis, basis.starts(xp, request))
        if basis.estimated:
            basis.check(xp, state.amplitudes, request)
        return state

    def _surviving(self, shots: int, chance: float, mode: str | None) -> int:
        """How many shots pass postselection, by the rules of ``default.qubit``."""
        if chance == 1:
            return shots
        if mode != "fill-shots":
            return int(self._rng.binomial(shots, min(chance, 1) if chance > NOTHING else 0))
        if not chance > NOTHING:
            raise ValueError("the postselected outcome has probability 0, so no shot can show it")
        return shots

    def _sample(self, state: State, measurements: Sequence[Measurement], shots: int) -> Any:
        wires = list(dict.fromkeys(w for m in measurements if m.diagonal for w in m.wires))
        samples = readout.Samples(state, wires, shots, self._rng)
        return packed([m.sampled(state, samples, self._rng) for m in measurements])

    def _wire_order(self, circuit: QuantumScript) -> Wires:
        return Wires(wires_of(circuit)) if self.wires is None else self.wires

    def _gate_by_gate(
        self, circuit: QuantumScript, why: str, mode: str | None = None, copies: int = 0
    ) -> Any:
        noisy = gate_by_gate.simulator_for(circuit) == "default.mixed"
        barred = gate_by_gate.obstacle(circuit, noisy and self._differences)
        if noisy and not self.estimate:
            barred = "noise runs by trajectories only with estimate=True"
        settings = self._wire_order(circuit), self._trajectories, self._max_memory, mode
        simulator = gate_by_gate.Simulator(*settings, Report("gate by gate", estimated=False))
        sparse = simulator.takes_sparse(circuit, why, barred, copies)
        self._last.reports, seed = [simulator.report], int(self._rng.integers(2**31))
        if sparse:
            return simulator.on_sparse(circuit, seed, self._prng_key)
        return simulator.on_stock(circuit, seed)


def _takes_shots(process: Any) -> bool:
    return isinstance(process, qml.measurements.SampleMeasurement | gate_by_gate.SHADOWS)


metric.take_over(SubspaceDevice, SubspaceDevice._amplitudes)
backend_of.register(SubspaceDevice, backend.backend_for)
