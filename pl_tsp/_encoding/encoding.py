"""``Encoding``, the one value that all templates of a circuit are given, and its variations."""

import hashlib
import sys
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from pl_tsp._encoding.bounds import resolve_bounds
from pl_tsp._encoding.chain import GreedyChain, ranked
from pl_tsp._encoding.greed import GREED, Greed, checked_greed, greed_by_label
from pl_tsp._encoding.penalties import default_guide
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._encoding.superpositions import BLIND, SUPERPOSITIONS, Guided, Superposition
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._problem.route_arrays import as_bits, as_labels, one_string
from pl_tsp._problem.units import Units
from pl_tsp._support import checks, text
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.registry import SYNTHESES


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Encoding:
    """A problem as qubits, with every choice that templates must agree on.

    A route is T = n-1 labels of b = ceil(log2 T) qubits each. Label k is the k-th city of
    ``problem.cities`` with the start left out. A fixed end is left out too, which saves a step.

    Args:
        problem: The instance to encode.
        superposition: The start state: ``"uniform"`` over all label strings, as in the paper; the
            T! ``"permutations"`` only; or ``"guided"``, a chain that favours cheap permutations.
        synthesis: The choice of gates: ``"minterm"`` (the paper's circuits), ``"walsh"`` (fewest CX
            at small n), ``"successor"`` (fewest rotations) or ``"qrom"`` (a threshold without
            rotations, so fewest T gates). All act alike on the route, flag and signal.
        bounds: The costs that phi = 0 and phi = 1 stand for: ``"edges"`` (n times the cheapest
            and the costliest edge), ``"assignment"`` (tighter) or a pair. Reads back as the pair.
        resolution: The cost unit of threshold comparisons. Default: the coarsest unit that makes
            all costs whole, or else 1/256 of the span of the edge costs. Reads back as a number.
        wires: Labels for the route, the work wires and the flag, in that order. Any further
            labels go to the signal and then to the threshold's register.
        guide: An (n, n) matrix in the order of ``problem.cities``, for ``"guided"``. Each step
            ranks the unvisited cities by ``guide[current, city]``, lowest first. Default: the
            costs plus the penalties of the Held-Karp 1-tree bound. Reads back as the matrix.
        greed: The probability that a ``"guided"`` step takes a city when its turn comes. The last
            one on offer is taken for certain. It is one number, or an (n, n) matrix with a
            probability for each edge, whose diagonal and start's column are ignored.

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
    guide: np.ndarray | None
    greed: Greed
    _scheme: Scheme

    def __init__(
        self,
        problem: Problem,
        superposition: str = "uniform",
        synthesis: str = "minterm",
        bounds: str | tuple[float, float] = "edges",
        resolution: float | None = None,
        wires: Iterable[Hashable] | None = None,
        *,
        guide: Any = None,
        greed: Any = GREED,
    ) -> None:
        checks.instance("problem", problem, Problem)
        checks.one_of("superposition", superposition, SUPERPOSITIONS)
        checks.one_of("synthesis", synthesis, SYNTHESES)
        labelling = Labelling(problem)
        costs, steps = labelling.costs, labelling.steps
        greed = checked_greed(greed, problem, labelling)
        start: Superposition
        if superposition in BLIND:
            if guide is not None or np.ndim(greed):
                option = "a matrix of greed" if guide is None else "guide"
                raise ValueError(
                    f"{option} belongs to the superposition 'guided', but that is {superposition!r}"
                )
            start = BLIND[superposition](steps)
        else:
            if guide is None:
                guide = labelling.by_city(default_guide(costs))
            guide = checked_guide(guide, problem)
            order = ranked(labelling.by_label(guide), labelling.edges)
            start = Guided(GreedyChain(order, greed_by_label(greed, labelling)))
        layout = Layout(steps, SYNTHESES[synthesis], labelling.validity, start.work_slots)
        unit = None if resolution is None else checks.positive("resolution", resolution)
        units = Units.of(costs, unit)
        labels = tuple(range(layout.width)) if wires is None else wire_labels(wires, layout.width)
        scheme = Scheme(labelling, start, layout, units, resolve_bounds(costs, bounds), labels)
        vars(self).update(
            problem=problem,
            superposition=superposition,
            synthesis=synthesis,
            bounds=scheme.bounds,
            resolution=units.unit,
            wires=labels[: layout.width],
            guide=guide,
            greed=greed,
            _scheme=scheme,
        )

    @property
    def route_wires(self) -> tuple[Hashable, ...]:
        """The route's T*b wires: step 1 first, and in each step the most significant bit first."""
        return self.wires[: len(self._scheme.layout.route)]

    @property
    def flag_wire(self) -> Hashable:
        """The wire that :class:`ValidityOracle` flips on valid tours."""
        return self.wires[-1]

    @property
    def signal_wire(self) -> Hashable:
        """The wire that reads 1 when a filter succeeds. It is the first one after ``wires``."""
        return self._scheme.wires(len(self.wires) + 1)[-1]

    @property
    def error_bound(self) -> float:
        """How far rounding to ``resolution`` can move the cost of a tour. 0 if it is exact."""
        return self._scheme.units.error

    def phi(self, cost: Any) -> Any:
        """The normalised cost (cost - low) / (high - low), or 0 if the bounds are equal.

        Args:
            cost: A tour's cost, or an array of them.

        Returns:
            0 at the lower bound and 1 at the upper one.
        """
        return (cost - self.bounds[0]) * self._scheme.slope

    def decode(self, bits: Iterable[int] | str) -> Tour | None:
        """The tour that one measurement of ``route_wires`` stands for, or ``None`` if invalid.

        Args:
            bits: One bit for each route wire, as a sequence or as a string.

        Returns:
            City names, or ``None``.
        """
        string = one_string(bits, len(self.route_wires))
        return self._scheme.labelling.decoded(as_labels(string, self._scheme.layout.bits)[0])

    def encode(self, tour: Iterable[Hashable]) -> np.ndarray:
        """The bits on ``route_wires`` that stand for a tour: the inverse of ``decode``.

        Args:
            tour: City names, from the start.

        Returns:
            An array of zeros and ones.

        >>> pl_tsp.Encoding(pl_tsp.Problem(np.ones((4, 4)))).encode((3, 2, 0, 1, 3))
        array([1, 0, 0, 0, 0, 1])
        """
        return as_bits(self._scheme.labelling.route(tour)[None], self._scheme.layout.bits)[0]

    def probability(self, tour: Iterable[Hashable]) -> float | Fraction:
        """The probability of measuring a tour straight after :class:`RouteRegister`.

        Args:
            tour: City names, from the start.

        Returns:
            The probability: a float, or a ``Fraction`` if it is too small for one.

        >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
        >>> pl_tsp.Encoding(problem, "guided", guide=problem.costs).probability((2, 0, 1, 2))
        0.7
        """
        start, routes = self._scheme.superposition, self._scheme.labelling.route(tour)[None]
        if (probability := float(start.probability(routes)[0])) >= sys.float_info.min:
            return probability
        if start.chain.even:
            return Fraction(1, start.routes)
        return Fraction(Decimal(start.chain.log_probability(routes)[0]).exp()) or 0.0

    def _arguments(self) -> tuple[Any, ...]:
        wires = self._scheme.given_wires
        return self.superposition, self.synthesis, self.bounds, self.resolution, wires

    def _choices(self) -> tuple[Any, ...]:
        return *self._arguments(), self._scheme.superposition.chain.key

    @cached_property
    def _digest(self) -> str:
        labelling = self._scheme.labelling
        outline = [*map(self.problem.cities.index, labelling.tour(range(labelling.steps)))]
        content = labelling.costs.tobytes() + repr((outline, self._choices())).encode()
        if rules := labelling.validity.rules:
            content += repr(rules).encode()
        return hashlib.sha256(content).hexdigest()[:12]

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Encoding)
            and (self._choices(), self.problem) == (other._choices(), other.problem)
        )

    def __hash__(self) -> int:
        return hash((self.problem, self._choices()))

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(Encoding, guide=self.guide, greed=self.greed)
        return rebuild, (self.problem, *self._arguments())

    def __deepcopy__(self, memo: Any) -> "Encoding":
        return self

    def __repr__(self) -> str:
        # PennyLane hashes an operation by the text of its hyperparameters, and caches results by
        # that hash. Without the digest, two instances of one size would share results.
        return (
            f"<Encoding {self._digest}: {len(self.problem.cities)} cities, {self.superposition}, "
            f"{self.synthesis}, {len(self.wires)} wires>"
        )

    def _repr_html_(self) -> str:
        facts = {name: getattr(self, name) for name in ("problem", "superposition", "synthesis")}
        facts["bounds"] = " to ".join(map(text.number, self.bounds))
        facts["resolution"] = text.number(self.resolution)
        facts["wires"] = f"{len(self.wires)}, of which {len(self.route_wires)} hold the route"
        facts["flag wire"] = self.flag_wire
        return text.html_facts(facts)


def scheme_of(enc: Encoding) -> Scheme:
    """An encoding's ``Scheme``. A function keeps it out of Encoding's public interface."""
    checks.instance("enc", enc, Encoding)
    return enc._scheme


def re_encoded(enc: Encoding, **changes: Any) -> Encoding:
    """An encoding with the choices of ``enc`` but for ``changes``, on the wires 0, 1, 2, ..."""
    kept = ("problem", "superposition", "synthesis", "bounds", "resolution", "guide", "greed")
    arguments = {name: getattr(enc, name) for name in kept}
    if changes.get("superposition") in BLIND:
        arguments |= {"guide": None, "greed": GREED}
    return Encoding(**arguments | changes)


def with_greed(enc: Encoding, greed: Any) -> Encoding:
    """A copy of a guided encoding with another greed, which is not checked.

    With a greed that a framework traces, the copy serves only to make gates.
    """
    scheme, other = enc._scheme, object.__new__(Encoding)
    chain = GreedyChain(scheme.superposition.chain.order, greed_by_label(greed, scheme.labelling))
    vars(other).update(vars(enc), greed=greed, _scheme=replace(scheme, superposition=Guided(chain)))
    vars(other).pop("_digest", None)
    return other


def checked_guide(guide: Any, problem: Problem) -> np.ndarray:
    matrix, shape = real_array("guide", guide, absent=np.inf), problem.costs.shape
    if matrix.shape != shape:
        raise ValueError(f"guide must have shape {shape}, but has shape {matrix.shape}")
    for row, column in np.argwhere(np.isnan(matrix)):
        tail, head = problem.cities[row], problem.cities[column]
        raise ValueError(f"guide must not hold NaN, but does from {tail!r} to {head!r}")
    matrix.flags.writeable = False
    return matrix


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
