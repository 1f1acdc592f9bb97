"""The ``tsp.subspace`` device."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.tape import QuantumScript

from pl_tsp._device.basis import Needs
from pl_tsp._device.measure import Measurement
from pl_tsp._device.plan import Plan
from pl_tsp._device.resolution import Outlook, outlook
from pl_tsp._device.selection import BasisCache, require_cities
from pl_tsp._device.unwrap import UnsupportedError, name_of
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._kernels import readout
from pl_tsp._kernels.levels import ADVICE
from pl_tsp._kernels.state import State
from pl_tsp._support import checks, memory

_AMPLITUDE = 16  # bytes
_SAMPLED_BIT = 24  # bytes, at the peak of drawing it
_WORKING_COPIES = 6  # of the state, at the peak of a kernel


@simulator_tracking
@single_tape_support
class SubspaceDevice(Device):
    """An exact classical simulator with one amplitude for each class of routes.

    It takes the coarsest basis that is exact for each circuit: the tours below its thresholds, cost
    levels, single tours, or the full route register. Other circuits run gate by gate if they fit.
    Time and memory are exponential in the number of cities.

    Args:
        wires: Optional. They fix the order of ``qml.state()``, and bound the circuit's wires.
        shots: As on any device.
        seed: For samples: an integer, a NumPy generator, a ``PRNGKey`` or ``"global"``.
        max_memory: Refuse circuits that need more bytes than this, or than are free.
        estimate: Where too many tours lie below a threshold, estimate their probability from a
            random part of them, in place of a refusal.

    Attributes:
        basis: How the last circuit ran: ``"pruned recursion"``, ``"pruned recursion, estimated"``,
            ``"cost levels"``, ``"single tours"``, ``"route register"`` or ``"gate by gate"``.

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
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        if isinstance(seed, str) and seed == "global":
            seed = np.random.randint(2**31)
        self._rng = np.random.default_rng(seed.tolist() if hasattr(seed, "tolist") else seed)
        limit = None if max_memory is None else int(checks.positive("max_memory", max_memory))
        self._max_memory, self._bases = limit, BasisCache(limit)
        self.estimate = checks.flag("estimate", estimate)
        self.basis: str | None = None

    @property
    def name(self) -> str:
        return "tsp.subspace"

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
        return replace(config, mcm_config=replace(config.mcm_config, mcm_method="deferred"))

    def preprocess_transforms(self, execution_config: ExecutionConfig | None = None) -> Any:
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(qml.defer_measurements, allow_postselect=False)
        pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(preprocess.validate_measurements, name=self.name)
        pipeline.add_transform(qml.transforms.broadcast_expand)
        return pipeline

    def execute(self, circuits: Any, execution_config: ExecutionConfig | None = None) -> Any:
        with qml.QueuingManager.stop_recording():
            return tuple(self._simulate(circuit) for circuit in circuits)

    def _outlook(self, enc: Encoding, phases: bool) -> Outlook:
        """For ``solve``, whose circuits have phases of the cost, or else thresholds alone."""
        return outlook(scheme_of(enc), phases, self.estimate)

    def _begin_search(self, cities: int) -> None:
        """Refuse a size at once, and let the search's seed decide its estimates."""
        require_cities(cities)
        self._bases.forget_estimates()

    def _tabulate(self, enc: Encoding) -> None:
        """Get ready for phases of the cost, or refuse them."""
        self._bases.basis(enc, Needs(phases=True))

    def _simulate(self, circuit: QuantumScript) -> Any:
        xp, wires = _array_module(circuit), self._wire_order(circuit)
        try:
            plan = Plan(circuit.operations)
            sampled = bool(circuit.shots)
            measurements = [Measurement(mp, plan, wires, sampled) for mp in circuit.measurements]
        except UnsupportedError as error:
            return self._gate_by_gate(circuit, wires, xp, str(error))
        if plan.needs.strings:
            self._require_state(plan, xp, 1 << len(plan.route), _why_strings(plan, measurements))
        for measurement in measurements:
            subject = f"the {measurement.width} wires of {name_of(measurement.process)}"
            needed = 2 * _AMPLITUDE << measurement.width
            memory.require(needed, subject, "measure fewer wires, or sample", self._max_memory)
        if shots := circuit.shots.total_shots:
            needed = _SAMPLED_BIT * shots * len(wires)
            memory.require(needed, f"{shots:,} shots", "take fewer", self._max_memory)
        basis = self._bases.basis(plan.enc, plan.needs, self._rng if self.estimate else None)
        self._require_state(plan, xp, basis.classes.size, ADVICE)
        state = State(xp, basis.classes, list(plan.qubits), plan.route, plan.flag)
        plan.run(state, basis)
        self.basis = "route register" if plan.spread else basis.name
        if not circuit.shots:
            return _packed([measurement.exact(state, basis) for measurement in measurements])
        return _packed([self._sample(state, measurements, shots) for shots in circuit.shots])

    def _sample(self, state: State, measurements: Sequence[Measurement], shots: int) -> Any:
        wires = list(dict.fromkeys(w for m in measurements if m.diagonal for w in m.wires))
        samples = readout.sample(state, wires, shots, self._rng)
        return _packed(
            [
                m.from_samples(samples, wires)
                if m.diagonal
                else m.from_own_draw(state, shots, self._rng)
                for m in measurements
            ]
        )

    def _require_state(self, plan: Plan, xp: Any, columns: int, advice: str) -> None:
        # Backpropagation keeps the state before each call, and before each part of a layer.
        kept = len(plan.calls) * (1 + plan.spread) if xp is not np else 0
        needed = _AMPLITUDE * (_WORKING_COPIES + kept) * columns << len(plan.qubits)
        subject = f"{len(plan.enc.problem.cities)} cities"
        subject += f" and {len(plan.qubits)} more qubits" * (len(plan.qubits) > 1)
        memory.require(needed, subject, advice, self._max_memory)

    def _wire_order(self, circuit: QuantumScript) -> Sequence[Hashable]:
        if self.wires is not None:
            return self.wires.labels
        standard = range(len(circuit.wires))
        return standard if set(circuit.wires) == set(standard) else circuit.wires.labels

    def _gate_by_gate(
        self, circuit: QuantumScript, wires: Sequence[Hashable], xp: Any, reason: str
    ) -> Any:
        needed = _AMPLITUDE * (2 if xp is np else _WORKING_COPIES) << len(wires)
        advice = f"{reason}, so tsp.subspace would have to run the circuit gate by gate"
        memory.require(needed, f"{len(wires)} qubits", advice, self._max_memory)
        name = "lightning.qubit" if xp is np else "default.qubit"
        device = qml.device(name, wires=list(wires), seed=int(self._rng.integers(2**31)))
        self.basis = "gate by gate"
        return qml.execute([circuit], device, diff_method=None if xp is np else "backprop")[0]


def _why_strings(plan: Plan, measurements: Sequence[Measurement]) -> str:
    culprit = plan.spread_by or next(m.process for m in measurements if m.spread)
    return f"{name_of(culprit)} needs the full route register"


def _array_module(circuit: QuantumScript) -> Any:
    """NumPy, unless a parameter belongs to a framework that may be differentiating."""
    interface = qml.math.get_interface(*circuit.get_parameters(trainable_only=False))
    if interface == "jax":
        import jax.numpy

        return jax.numpy
    if interface == "autograd":
        import autograd.numpy

        return autograd.numpy
    if interface not in ("numpy", "scipy"):
        raise ValueError(f"tsp.subspace takes NumPy, JAX or Autograd parameters, not {interface}")
    return np


def _packed(results: Sequence[Any]) -> Any:
    return results[0] if len(results) == 1 else tuple(results)
