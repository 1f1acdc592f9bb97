"""The labels of each shot, as a measurement."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.wires import Wires

from pl_tsp._problem.route_arrays import as_labels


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
