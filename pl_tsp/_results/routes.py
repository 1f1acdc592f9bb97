"""The table of routes with phase, validity and probability."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.problem import Tour
from pl_tsp._problem.route_arrays import of_strings
from pl_tsp._support import text
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.oracles import paper_circuit

_SHOWN = (True, "tours", 30), (False, "invalid", 3)  # how many rows of each kind are printed


class Route(NamedTuple):
    labels: tuple[int, ...]
    tour: Tour | None
    valid: bool
    cost: float
    phase: float
    probability: float


@dataclass(frozen=True, eq=False, repr=False)
class RouteTable(text.Tabular):
    """Every route string of an encoding, in the order of the basis states.

    Each attribute but ``enc`` is an array with one entry for each string. Indexing and iteration
    give rows with the same names, and the ``tour``. Printing shows the likeliest rows.

    Attributes:
        enc: The encoding.
        labels: The labels of each string, in an array of shape (routes, n-1).
        valid: Whether the string is a tour.
        cost: The tour's cost, or ``inf``.
        phase: The phase of the amplitude, in (-pi, pi]. Where other wires are entangled with the
            route, it is the phase of the route's largest amplitude.
        probability: The probability of measuring the string.
    """

    enc: Encoding
    labels: np.ndarray
    valid: np.ndarray
    cost: np.ndarray
    phase: np.ndarray
    probability: np.ndarray
    _has_header = True

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        if isinstance(index, range):
            return [self[each] for each in index]
        tour = self.enc.decode(f"{index:0{len(self.enc.route_wires)}b}")
        numbers = (float(column[index]) for column in (self.cost, self.phase, self.probability))
        return Route(tuple(self.labels[index].tolist()), tour, tour is not None, *numbers)

    def __iter__(self) -> Iterator[Route]:
        return map(self.__getitem__, range(len(self)))

    def _rows(self) -> list[list[str]]:
        rows = [["route", "tour", "valid", "cost", "phase", "probability"]]
        order = np.argsort(-self.probability.round(12), kind="stable")
        for valid, kind, shown in _SHOWN:
            indices = order[self.valid[order] == valid]
            rows += [_cells(self[index]) for index in indices[:shown]]
            if len(rest := indices[shown:]):
                total = f"{self.probability[rest].sum():.4g}"
                rows.append(["...", f"{len(rest):,} more {kind}", str(int(valid)), "", "", total])
        return rows


def _cells(route: Route) -> list[str]:
    return [
        " ".join(map(str, route.labels)),
        " -> ".join(map(text.printable, route.tour or ())),
        str(int(route.valid)),
        f"{route.cost:.6g}" * route.valid,
        f"{route.phase:z.2f}",
        f"{route.probability:.4g}",
    ]


def route_table(enc: Encoding, state: Any = None) -> RouteTable:
    """Tabulate the routes of a simulated state, as the paper's five-city figure does.

    Args:
        enc: The encoding.
        state: The result of ``qml.state()``, with the route wires first. Default: the state after
            the paper's circuit. Its size limits the table to 7 cities or so.

    Returns:
        A row for each string of labels.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], cities="abc")
    >>> pl_tsp.route_table(pl_tsp.Encoding(problem, bounds=(0, 20)))
    route  tour              valid  cost  phase  probability
    0 1    c -> a -> b -> c      1     3   0.15         0.25
    1 0    c -> b -> a -> c      1    11   0.55         0.25
    0 0                          0         0.00         0.25
    1 1                          0         0.00         0.25
    """
    scheme = scheme_of(enc)
    if state is None:
        with off_the_record():
            tape = qml.tape.QuantumScript(paper_circuit(enc), [qml.state()])
        (state,) = qml.execute([tape], qml.device("tsp.subspace", wires=enc.wires))
    vector = np.asarray(state)
    routes, layout = 1 << len(enc.route_wires), scheme.layout
    if vector.ndim != 1 or vector.size < routes or vector.size.bit_count() != 1:
        raise ValueError(
            f"state must be a vector of 2^k amplitudes with k at least {len(enc.route_wires)}, "
            f"but has shape {vector.shape}"
        )
    amplitudes = vector.reshape(routes, -1)
    weights = abs(amplitudes) ** 2
    if not abs(weights.sum() - 1) < 1e-3:
        raise ValueError(
            f"state must be normalised amplitudes, but has norm {weights.sum() ** 0.5:g}"
        )
    index = np.arange(routes)
    largest = amplitudes[index, weights.argmax(axis=1)]
    phase = np.where(abs(largest) > 1e-12, np.angle(largest), 0.0)
    labels = of_strings(index, layout.steps, layout.bits)
    cost = scheme.labelling.costs_of(labels)
    return RouteTable(enc, labels, np.isfinite(cost), cost, phase, weights.sum(axis=1))
