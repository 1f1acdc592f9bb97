"""The one value that all templates of a circuit share."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_tsp._encoding.bounds import resolve_bounds
from pl_tsp._encoding.layout import SUPERPOSITIONS, SYNTHESES, Layout
from pl_tsp._encoding.units import Units
from pl_tsp._problem.problem import Problem, Tour, label_order
from pl_tsp._support import checks


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Encoding:
    """A problem as qubits, with every choice that templates must agree on.

    A route is T = n-1 labels of b = ceil(log2 T) qubits each. Label k is the k-th city of
    ``problem.cities`` with the start left out.

    Args:
        problem: The instance.
        superposition: ``"uniform"`` over all label strings, as in the paper, or over the T!
            ``"permutations"`` only.
        synthesis: ``"minterm"`` (the paper's circuits), ``"walsh"`` (fewest CX at small n) or
            ``"successor"`` (fewest T gates). All act alike on the route, flag and signal.
        bounds: The costs that phi = 0 and phi = 1 stand for: ``"edges"`` (n times the cheapest
            and the dearest edge), ``"assignment"`` (tighter) or a pair. Reads back as the pair.
        resolution: The cost unit of threshold comparisons. Default: the coarsest unit that makes
            all costs whole, or else 1/256 of the span of the edge costs. Reads back as a number.
        wires: Labels for the route, the work wires and the flag, in that order. Any further
            labels go to the signal and then to the threshold's register.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.arange(16).reshape(4, 4)))
    >>> enc.route_wires, enc.flag_wire, enc.signal_wire
    ((0, 1, 2, 3, 4, 5), 9, 10)
    >>> enc.decode([1, 0, 0, 0, 0, 1])
    (3, 2, 0, 1, 3)
    """

    problem: Problem
    superposition: str
    synthesis: str
    bounds: tuple[float, float]
    resolution: float
    wires: tuple[Hashable, ...]
    _spare: tuple[Hashable, ...]
    _layout: Layout
    _order: tuple[int, ...]
    _costs: np.ndarray  # by label, with the start last and inf on the diagonal
    _units: Units
    _digest: str

    def __init__(
        self,
        problem: Problem,
        superposition: str = "uniform",
        synthesis: str = "minterm",
        bounds: str | tuple[float, float] = "edges",
        resolution: float | None = None,
        wires: Iterable[Hashable] | None = None,
    ) -> None:
        checks.instance("problem", problem, Problem)
        checks.one_of("superposition", superposition, SUPERPOSITIONS)
        checks.one_of("synthesis", synthesis, SYNTHESES)
        order = label_order(problem)
        costs = problem.costs[np.ix_(order, order)]
        layout = Layout(len(order) - 1, synthesis, bool(np.isfinite(costs).all()))
        np.fill_diagonal(costs, np.inf)
        costs.flags.writeable = False
        unit = None if resolution is None else checks.positive("resolution", resolution)
        units = Units.of(costs, unit)
        labels = tuple(range(layout.width)) if wires is None else wire_labels(wires, layout.width)
        vars(self).update(
            problem=problem,
            superposition=superposition,
            synthesis=synthesis,
            bounds=resolve_bounds(costs, bounds),
            resolution=units.unit,
            wires=labels[: layout.width],
            _spare=labels[layout.width :],
            _layout=layout,
            _order=tuple(order),
            _costs=costs,
            _units=units,
        )
        content = costs.tobytes() + repr((order, self._choices())).encode()
        vars(self)["_digest"] = hashlib.sha256(content).hexdigest()[:12]

    @property
    def route_wires(self) -> tuple[Hashable, ...]:
        """T*b wires: step 1 first, and in each step the most significant bit first."""
        return self.wires[: len(self._layout.route)]

    @property
    def flag_wire(self) -> Hashable:
        """The wire that :class:`ValidityOracle` flips on valid tours."""
        return self.wires[-1]

    @property
    def signal_wire(self) -> Hashable:
        """The wire that reads 1 when a filter succeeds. It is the first one after ``wires``."""
        return self._labels(len(self.wires) + 1)[-1]

    @property
    def error_bound(self) -> float:
        """How far rounding to ``resolution`` can move the cost of a tour. 0 if it is exact."""
        return self._units.error

    def phi(self, cost: Any) -> Any:
        """The normalised cost (cost - low) / (high - low), or 0 if the bounds are equal."""
        return (cost - self.bounds[0]) * self._slope

    def decode(self, bits: Iterable[int] | str) -> Tour | None:
        """The tour that one measurement of ``route_wires`` stands for, or ``None`` if invalid."""
        steps, size = self._layout.steps, self._layout.bits
        values = np.asarray([*bits] if isinstance(bits, str) else bits)
        if values.shape != (steps * size,):
            raise ValueError(
                f"bits must be one route of {steps * size} bits, but has shape {values.shape}"
            )
        if not set(values.tolist()) <= {0, 1, "0", "1"}:
            raise ValueError(f"bits must be 0 or 1, but are {values.tolist()}")
        labels = values.astype(int).reshape(steps, size) @ (1 << np.arange(size)[::-1])
        path = [steps, *labels.tolist(), steps]
        if (
            sorted(path[1:-1]) != [*range(steps)]
            or np.isinf(self._costs[path[:-1], path[1:]]).any()
        ):
            return None
        return tuple(self.problem.cities[self._order[label]] for label in path)

    @property
    def _slope(self) -> float:
        low, high = self.bounds
        return 1 / (high - low) if high > low else 0.0

    def _edge_phases(self, costs: Any = None) -> Any:
        """Each edge's share of phi, flat, by label. ``costs`` may be any kind of array."""
        edges = np.isfinite(self._costs).ravel()
        if not edges.any():
            return np.zeros(edges.shape)
        order = np.array(self._order)
        cells = np.add.outer(order * len(order), order).ravel()
        # Missing edges read a cell that exists: inf * 0 would be NaN, in gradients too.
        cells = np.where(edges, cells, cells[edges][0])
        values = (self.problem.costs if costs is None else costs).reshape(-1)[cells]
        return (values - self.bounds[0] / len(order)) * (edges * self._slope)

    def _labels(self, count: int) -> tuple[Hashable, ...]:
        """Labels for the first ``count`` slots. Beyond the given ones: integers from N up."""
        given = self.wires + self._spare
        taken = set(given)
        free = (label for label in itertools.count(len(self.wires)) if label not in taken)
        return tuple(itertools.islice(itertools.chain(given, free), count))

    def _choices(self) -> tuple[Any, ...]:
        wires = self.wires + self._spare
        return self.superposition, self.synthesis, self.bounds, self.resolution, wires

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Encoding)
            and (self._choices(), self.problem) == (other._choices(), other.problem)
        )

    def __hash__(self) -> int:
        return hash((self.problem, self._choices()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Encoding, (self.problem, *self._choices())

    def __deepcopy__(self, memo: Any) -> "Encoding":
        return self

    def __repr__(self) -> str:
        # PennyLane hashes an operation by the text of its hyperparameters, and caches results by
        # that hash. Without the digest, two instances of one size would share results.
        return (
            f"<Encoding {self._digest}: {len(self._order)} cities, {self.superposition}, "
            f"{self.synthesis}, {len(self.wires)} wires>"
        )


def wire_labels(wires: Any, needed: int) -> tuple[Hashable, ...]:
    try:
        given = [wires] if isinstance(wires, str) else list(wires)
        labels = tuple(w.item() if hasattr(w, "item") else w for w in given)
        repeated = [label for label, times in Counter(labels).items() if times > 1]
    except TypeError:
        raise ValueError(f"wires must be a list of hashable labels, but is {wires!r}") from None
    if repeated:
        raise ValueError(f"wires must be distinct, but {repeated[0]!r} is repeated")
    if len(labels) < needed:
        raise ValueError(f"wires must hold at least {needed} labels, but holds {len(labels)}")
    return labels
