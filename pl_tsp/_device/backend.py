"""How a search runs its jobs on ``tsp.subspace``, which holds classes of routes and no qubits."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml

from pl_tsp._device import rounding
from pl_tsp._device.bases.selection import select
from pl_tsp._device.plan import Plan
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.backend import Backend, Job
from pl_tsp._kernels.levels import require_cities
from pl_tsp._kernels.pruned.recursion import MAX_CITIES
from pl_tsp._templates.measurements import mean_cost
from pl_tsp._templates.route_measurement import RouteSamples


class SubspaceBackend(Backend):
    _device: Any  # a SubspaceDevice, whose module registers this class

    @property
    def estimated(self) -> bool:
        return self._device._last.estimated

    def differentiates(self, share: float) -> bool:
        return self.shots is None

    def needs_tight_thresholds(self, cities: int) -> bool:
        return rounding.beyond_levels(cities, self._device.estimate)

    def unit_for(self, enc: Encoding, phases: bool) -> float | None:
        return rounding.unit_for(scheme_of(enc), phases, self._device.estimate)

    def admit(self, cities: int, oracles: bool) -> None:
        if oracles:
            require_cities(cities, MAX_CITIES)

    @contextmanager
    def searching(self, widest: Job, phases: bool, trained: bool, seed: int) -> Iterator[None]:
        # The search's seed alone decides its estimates. Rough ones suit a trained start state.
        self._device._cache.start_afresh(rough=trained)
        self._device._cache.sample_seed(np.random.default_rng([seed, 1]))
        try:
            with super().searching(widest, phases, trained, seed):
                if phases:  # what thresholds take depends on their values
                    plan = Plan(widest)
                    plan.queries.filters.clear()  # they stand in for filters that are not known yet
                    select(self._device._request(plan, np))
                yield
        finally:
            self._device._cache.start_afresh(rough=False)

    def make_room(self, widest: Job) -> bool:
        self._reserved = max(self._reserved, self._width(widest))
        return True

    def sample(
        self, job: Job, wires: Sequence[Hashable], shots: int, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        enc = job[0].enc
        wanted = [RouteSamples(qml.wires.Wires(enc.route_wires), scheme_of(enc).layout.bits)]
        wanted += [qml.sample(wires=wires)] if wires else []
        routes, *bits = self._execute(job, wanted, shots, seed)
        return routes, np.reshape(bits, (shots, len(wires)))

    def mean_phi(
        self, job: Callable[[Any], Job], enc: Encoding, judge: Encoding, share: float
    ) -> Callable[[Any], Any]:
        @qml.qnode(self._device, diff_method="backprop")
        def measured(angles: Any) -> Any:
            job(angles)
            return mean_cost(judge, share)

        mapped = qml.map_wires(measured, self._wire_map) if self._wire_map else measured
        return lambda angles: enc.phi(mapped(angles))


def backend_for(device: Any) -> Backend:
    """The device's backend. With added noise it stands for a machine, and gets a plugin's gates."""
    layer = device
    while hasattr(layer, "original_device"):
        if layer.transform in (qml.add_noise, qml.noise.insert):
            return Backend(device, f"{device.name} with noise")
        layer = layer.original_device
    return SubspaceBackend(device)
