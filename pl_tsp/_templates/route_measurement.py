"""The measurements that depend only on the routes: their base class, and the labels of shots."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import autograd
import numpy as np
import pennylane as qml
from pennylane import measurements as mps
from pennylane.tape import QuantumScript
from pennylane.wires import Wires
from scipy import sparse

from pl_tsp._encoding.encoding import Encoding, scheme_of, wire_labels
from pl_tsp._hooks.access import compare_by
from pl_tsp._hooks.ours import OurMeasurement
from pl_tsp._hooks.simulators import notice_catalyst
from pl_tsp._problem.route_arrays import as_labels, as_strings
from pl_tsp._support import checks, host
from pl_tsp._support.arrays import NOTHING, picked, unfolded
from pl_tsp._templates.base import Labels, off_the_record
from pl_tsp._templates.parameters import fingerprint


class RouteMeasurement(
    mps.SampleMeasurement, mps.StateMeasurement, mps.MeasurementTransform, OurMeasurement
):
    """A function of the routes' probabilities. Devices would answer a ``ProbabilityMP`` unasked."""

    numeric_type = float

    def __init__(self, wires: Wires, enc: Encoding, setting: Any, costs: Any = None) -> None:
        self.enc, self.setting, self.costs = enc, setting, costs  # only the costs may be traced
        super().__init__(wires=wires)

    @classmethod
    def on(cls, enc: Encoding, wires: Labels, setting: Any, costs: Any = None) -> Self:
        checks.instance("enc", enc, Encoding)
        if qml.capture.enabled():
            raise ValueError(
                f"program capture cannot record {cls._shortname}: call qml.capture.disable(), or "
                "measure qml.expval(cost_hamiltonian(enc)) or qml.probs(enc.route_wires)"
            )
        size = len(enc.route_wires)
        route = enc.route_wires if wires is None else wire_labels(wires, size)[:size]
        return cls(wires=Wires(route), enc=enc, setting=setting, costs=costs)

    def queue(self, context: Any = qml.QueuingManager) -> Self:
        notice_catalyst()
        return super().queue(context)

    @abstractmethod
    def of_routes(self, routes: np.ndarray, weights: Any) -> Any:
        """The value from routes and their probabilities. Any probability left over is invalid."""

    def of_shots(self, routes: np.ndarray) -> Any:
        if not len(routes):  # postselection has dropped each shot
            return np.full(self.shape(), np.nan)[()]
        return self.of_routes(routes, np.full(len(routes), 1 / len(routes)))

    def _flatten(self) -> tuple[Any, Any]:
        return (self.costs,), (self.wires, self.enc, self.setting)

    @classmethod
    def _unflatten(cls, data: Any, metadata: Any) -> Self:
        return cls(**dict(zip(("wires", "enc", "setting", "costs"), (*metadata, *data))))

    def _key(self) -> tuple[Any, ...]:
        costs = None if self.costs is None else fingerprint(self.costs)
        return type(self), self._flatten()[1], self.shape(), costs

    @property
    def hash(self) -> int:
        return hash(self._key())

    def __hash__(self) -> int:
        return self.hash

    def process_state(self, state: Any, wire_order: Wires) -> Any:
        with off_the_record():
            return self.process_probs(qml.probs(self.wires).process_state(state, wire_order))

    def process_density_matrix(self, density_matrix: Any, wire_order: Wires) -> Any:
        # PennyLane's own probs takes the root of the diagonal, which has no gradient at 0.
        reduced = qml.math.reduce_dm(density_matrix, wire_order.indices(self.wires))
        diagonal = np.arange(1 << len(self.wires))
        return self.process_probs(qml.math.real(unfolded(reduced)[..., diagonal, diagonal]))

    def process_probs(self, probs: Any) -> Any:
        """The value from the probability of each route string, along the last axis."""
        tours, strings = self._tours()
        return self.of_routes(tours, picked(probs, strings))

    def slopes(self, probs: np.ndarray, weights: Any = None) -> sparse.csr_array:
        """The derivatives by the probability of each route string, with a row for each result.

        With ``weights`` there is one row, for the weighted sum of the results.
        """
        tours, strings = self._tours()
        rows = autograd.jacobian(partial(self.of_routes, tours))(probs[strings])
        rows = rows.reshape(math.prod(self.shape()), len(tours))
        rows = rows if weights is None else np.reshape(weights, (1, -1)) @ rows
        row, tour = np.nonzero(rows)
        return sparse.csr_array((rows[row, tour], (row, strings[tour])), (len(rows), len(probs)))

    def _tours(self) -> tuple[np.ndarray, np.ndarray]:
        """The labels of all tours, and the index of each among the route strings."""
        scheme = scheme_of(self.enc)
        tours = scheme.validity.tours()
        return tours, as_strings(tours, scheme.layout.bits)

    def process_samples(
        self,
        samples: Any,
        wire_order: Wires,
        shot_range: tuple[int, ...] | None = None,
        bin_size: int | None = None,
    ) -> Any:
        bits = samples[..., slice(*shot_range or (None,)), Wires(wire_order).indices(self.wires)]
        if bin_size is None:
            return self._of_bits(bits)
        binned = self._of_bits(bits.reshape(*bits.shape[:-2], -1, bin_size, len(self.wires)))
        return qml.math.moveaxis(binned, bits.ndim - 2, -1)

    def process_counts(self, counts: Mapping[str, int], wire_order: Wires) -> np.ndarray:
        return self.process_samples(as_shots(counts), wire_order)

    def process(self, tape: QuantumScript, device: Any) -> Any:
        """The value on a plugin of the older interface, which would ask for a state with shots."""
        if tape.shots.has_partitioned_shots:
            raise ValueError(
                f"{device.short_name} cannot give {self._shortname} for a shot vector: "
                "run the circuit once for each number of shots"
            )
        if not device.shots:
            return self.process_probs(device.probability(self.wires))
        with off_the_record():
            return self._of_bits(device.sample(qml.sample(wires=self.wires)))

    def _of_bits(self, bits: Any) -> Any:
        """The measurement's value, from sampled bits of shape (..., shots, route wires)."""
        size, shape = scheme_of(self.enc).layout.bits, (*bits.shape[:-2], *self.shape())

        def values(known: Any) -> list[np.ndarray]:
            count = math.prod(bits.shape[:-2])
            batch = np.asarray(known, np.int64).reshape(count, *bits.shape[-2:])
            return [np.reshape([self.of_shots(as_labels(shots, size)) for shots in batch], shape)]

        if qml.math.is_abstract(bits):
            # Costs added in JAX's 32 bits could land on the wrong side of an edge.
            return host.constant(values, [(shape, float)], bits)[0]
        return values(bits)[0][()]


compare_by(RouteMeasurement, lambda a, b: a._key() == b._key())


def like(values: Any, weights: Any) -> Any:
    """``values`` in the framework and the precision of ``weights``."""
    return qml.math.cast_like(qml.math.convert_like(values, weights), weights)


def or_nan(probability: Any) -> Any:
    """A probability to divide by, which is NaN where only rounding keeps it from 0."""
    return qml.math.where(probability > NOTHING, probability, np.nan)


def tallied(weights: Any, cells: np.ndarray, size: int) -> Any:
    """For each of ``size`` cells, the weight of the routes whose row of ``cells`` lists it."""
    if type(weights) is np.ndarray and weights.ndim == 1:  # shots, of which there may be many
        return np.bincount(cells.ravel(), np.repeat(weights, cells.shape[1]), size).astype(float)
    table = np.zeros((len(cells), size))
    np.put_along_axis(table, cells, 1, axis=1)
    return weights @ like(table, weights)


class RouteSamples(qml.measurements.SampleMeasurement):
    """A measurement of (shots, T) labels, which ``tsp.subspace`` gives without making bits."""

    _shortname = "routes"

    def __init__(self, wires: Wires, bits: int) -> None:
        self._bits = bits  # of a label
        super().__init__(wires=wires)

    def process_samples(self, samples: Any, wire_order: Wires, *_: Any, **__: Any) -> np.ndarray:
        return as_labels(samples[:, Wires(wire_order).indices(self.wires)], self._bits)

    def process_counts(self, counts: Mapping[str, int], wire_order: Wires) -> np.ndarray:
        return self.process_samples(as_shots(counts), wire_order)


def as_shots(counts: Mapping[str, int]) -> np.ndarray:
    """Counts as one row of bits for each shot, in the order of their strings."""
    strings = sorted(counts)
    digits = np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), -1)
    return np.repeat(digits - ord("0"), [int(counts[string]) for string in strings], axis=0)
