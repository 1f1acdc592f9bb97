"""The probabilities of ranges of cost, as a measurement."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pennylane as qml
from pennylane import measurements as mps
from pennylane.ops.functions.equal import _equal_dispatch
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._encoding.encoding import Encoding, scheme_of, wire_labels
from pl_tsp._kernels import listing
from pl_tsp._problem.route_arrays import as_labels, as_strings, costs_of, edges_reached
from pl_tsp._support import checks
from pl_tsp._templates.base import Labels, off_the_record


def cost_probs(enc: Encoding, bins: Any, *, wires: Labels = None) -> "CostProbs":
    """Measure the k probabilities of ``bins[i] <= cost < bins[i+1]``, for k + 1 rising costs.

    The cost is the problem's own, whatever ``enc.resolution`` is. Invalid routes are in no bin.
    Without shots it is exact and differentiable, and on ``tsp.subspace`` it needs no table of the
    routes. With shots it gives the share of the shots in each bin.

    Args:
        enc: The encoding.
        bins: The edges, in the problem's cost units. The ends may be infinite.
        wires: Labels in the place of the encoding's, as for a template.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     return pl_tsp.cost_probs(enc, [0, 3, 11, np.inf])
    >>> circuit().round(3)  # of the four routes, two are tours, which cost 3 and 11
    array([0.  , 0.25, 0.25])
    """
    checks.instance("enc", enc, Encoding)
    size = len(enc.route_wires)
    route = enc.route_wires if wires is None else wire_labels(wires, size)[:size]
    return CostProbs(wires=Wires(route), enc=enc, bins=_checked_bins(bins))


class CostProbs(mps.SampleMeasurement, mps.StateMeasurement, mps.MeasurementTransform):
    """It is no ``ProbabilityMP``: devices answer those without asking the measurement."""

    _shortname = "cost_probs"

    def __init__(self, wires: Wires, enc: Encoding, bins: tuple[float, ...]) -> None:
        self.enc, self.bins = enc, bins
        super().__init__(wires=wires)

    def _flatten(self) -> tuple[Any, Any]:
        return (), (self.wires, self.enc, self.bins)

    @classmethod
    def _unflatten(cls, data: Any, metadata: Any) -> Self:
        return cls(**dict(zip(("wires", "enc", "bins"), metadata)))

    @property
    def hash(self) -> int:
        return hash(self._flatten())

    @property
    def numeric_type(self) -> type:
        return float

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int]:
        return (len(self.bins) - 1,)

    def process_state(self, state: Any, wire_order: Wires) -> Any:
        with off_the_record():
            return self.process_probs(qml.probs(self.wires).process_state(state, wire_order))

    def process_density_matrix(self, density_matrix: Any, wire_order: Wires) -> Any:
        # PennyLane's own probs takes the root of the diagonal, which has no gradient at 0.
        reduced = qml.math.reduce_dm(density_matrix, wire_order.indices(self.wires))
        diagonal = np.arange(1 << len(self.wires))
        return self.process_probs(qml.math.real(reduced[..., diagonal, diagonal]))

    def process_probs(self, probs: Any) -> Any:
        """From the probability of each route string, along the last axis."""
        scheme = scheme_of(self.enc)
        tours = listing.all_tours(scheme.labelling.edges)
        of_tours = probs[..., as_strings(tours, scheme.layout.bits)]
        table = np.arange(len(self.bins) - 1) == self._bins_of(tours)[:, None]
        return of_tours @ qml.math.cast_like(qml.math.convert_like(table, probs), probs)

    def process_samples(
        self,
        samples: Any,
        wire_order: Wires,
        shot_range: tuple[int, ...] | None = None,
        bin_size: int | None = None,
    ) -> Any:
        bits = samples[..., slice(*shot_range or (None,)), Wires(wire_order).indices(self.wires)]
        if bin_size is None:
            return self._shares(bits)
        shares = self._shares(bits.reshape(*bits.shape[:-2], -1, bin_size, len(self.wires)))
        return shares.swapaxes(-1, -2)

    def process_counts(self, counts: Mapping[str, int], wire_order: Wires) -> np.ndarray:
        strings = np.array([[*map(int, string)] for string in counts])
        bits = strings[:, Wires(wire_order).indices(self.wires)]
        return self._weighed(bits, np.array([*counts.values()]))

    def process(self, tape: QuantumScript, device: Any) -> Any:
        """For plugins of PennyLane's older interface, which else ask for a state despite shots."""
        if tape.shots.has_partitioned_shots:
            raise ValueError(
                f"{device.short_name} cannot give cost_probs for a shot vector: "
                "run the circuit once for each number of shots"
            )
        if not device.shots:
            return self.process_probs(device.probability(self.wires))
        with off_the_record():
            return self._shares(device.sample(qml.sample(wires=self.wires)))

    def _shares(self, bits: Any) -> Any:
        """Of (..., shots, route wires) bits."""
        shape = (*bits.shape[:-2], *self.shape())
        if not bits.shape[-2]:  # postselection has dropped each shot
            return np.full(shape, np.nan)
        if qml.math.is_abstract(bits):
            import jax

            # Costs added in JAX's 32 bits could land on the wrong side of an edge.
            result = jax.ShapeDtypeStruct(shape, jax.dtypes.canonicalize_dtype(float))
            return jax.pure_callback(self._shares, result, bits, vmap_method="expand_dims")
        batch = np.asarray(bits).reshape(-1, *bits.shape[-2:])
        return np.reshape([self._weighed(shots, np.ones(len(shots))) for shots in batch], shape)

    def _weighed(self, bits: np.ndarray, weights: np.ndarray) -> np.ndarray:
        routes = as_labels(bits.astype(np.int64), scheme_of(self.enc).layout.bits)
        sums = np.bincount(self._bins_of(routes) + 1, weights, len(self.bins) + 1)
        return sums[1:-1] / weights.sum()

    def _bins_of(self, routes: np.ndarray) -> np.ndarray:
        """-1 below the first edge, and k for invalid routes and from the last edge on."""
        costs = costs_of(routes, scheme_of(self.enc).labelling.costs)
        return edges_reached(costs, self.bins) - 1


@_equal_dispatch.register
def _equal(first: CostProbs, second: CostProbs, **_: Any) -> bool:
    return first._flatten() == second._flatten()


def _checked_bins(bins: Any) -> tuple[float, ...]:
    if any(map(qml.math.is_abstract, bins if isinstance(bins, list | tuple) else [bins])):
        raise ValueError("bins are part of the circuit, so they cannot be traced: make them static")
    try:
        edges = np.asarray(bins).astype(float, casting="same_kind")
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"bins must be a list of fixed costs, but is {bins!r:.60}") from None
    if edges.ndim != 1 or len(edges) < 2:
        raise ValueError(f"bins must be a list of at least two costs, but has shape {edges.shape}")
    for at in np.flatnonzero(~(edges[:-1] < edges[1:])):
        raise ValueError(f"bins must rise, but {edges[at]:g} is followed by {edges[at + 1]:g}")
    return tuple(edges.tolist())
