"""The interface of a basis: classes of routes that all templates of a circuit treat alike.

The classes follow one order: the tours, alone or in groups; the other routes of the superposition;
and the all-zero string.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pl_tsp._device.bases.request import Ask, BasisRequest
from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.rotations import filter_column
from pl_tsp._support.arrays import NOISE, framework_of, picked
from pl_tsp._support.memory import TooLargeError

_MOST_DRAWS = 2**22  # in a row, of which none is wanted
_LARGEST_BATCH = 2**14


class Parts(NamedTuple):
    """Rougher versions of an estimated basis. The spread of their results gives its error."""

    arrays: list[Any]  # each has a row for each part
    # From one row of each array: the part's basis, its starts, and the tables of its state.
    build: Callable[..., tuple["Basis", list[Any], dict[Any, Any]]]


class Basis(ABC):
    """Classes of routes, which the device can keep for the next circuit.

    Their first amplitudes come from ``starts``, as those may depend on the circuit's parameters.
    A basis that can be an estimate also has ``parts``, for its standard error.
    """

    name: ClassVar[str]
    answers: ClassVar[Ask]
    start: Any  # the amplitudes of the superposition, unless a subclass overrides ``starts``
    zero = -1  # the class of the all-zero string, in which a circuit begins
    held = 0  # how many route wires index the classes, as qubits would: all or none
    estimated = False
    gap: Any = False  # whether an estimate found no tour in a range of cost that may hold one

    def __init__(self, request: BasisRequest, tour_classes: int) -> None:
        self.enc, self.scheme, self.units = request.enc, request.scheme, request.units
        self.steps, self.bits = self.scheme.layout.steps, self.scheme.layout.bits
        self.size = tour_classes + 2
        self.valid: Any = np.arange(self.size) < tour_classes  # which classes hold tours

    @classmethod
    @abstractmethod
    def serve(cls, request: BasisRequest) -> "Basis | None":
        """The basis for a request that it answers, or ``None`` to leave that to the next basis.

        Raises ``TooLargeError`` if the basis would not fit.
        """

    @abstractmethod
    def below(self, threshold: float | None) -> Any:
        """Which classes a threshold oracle marks."""

    @abstractmethod
    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The labels of one route from each of these classes, of which none is the last two."""

    def starts(self, xp: Any, request: BasisRequest) -> list[Any]:
        """The superposition's amplitudes, for each of the request's greeds or else for its own."""
        return [self.start]

    def folded(self, xp: Any, weights: Any) -> tuple["Basis", Any]:
        """The basis that answers measurements of costs and edges, and its probabilities."""
        return self, weights

    def check(self, xp: Any, amplitudes: Any, request: BasisRequest) -> None:  # noqa: B027
        """Warn if an estimate is too poor for this final state."""

    def _with_others(self, roots: np.ndarray) -> np.ndarray:
        """The amplitudes of all classes, from those of the tours."""
        start = self.scheme.superposition
        zero = 0.0 if start.only_permutations else 1 / start.routes
        others = 1 - float((roots**2).sum()) - zero
        return np.append(roots, np.sqrt([others if others > NOISE else 0.0, zero]))

    def draw(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The labels of one route from each of ``classes``, by its probability."""
        routes = np.zeros((len(classes), self.steps), np.int16)
        tours, others = classes < self.size - 2, classes == self.size - 2
        if tours.any():
            routes[tours] = self._draw_tours(classes[tours], rng)
        start = self.scheme.superposition
        routes[others] = self._draw_where(start, self._are_others, others.sum(), rng)
        return routes

    def _holds(self, routes: np.ndarray) -> np.ndarray:
        """Which routes are in a class before the last two."""
        return self.scheme.validity.holds(routes)

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return ~self._holds(routes) & routes.any(axis=1)

    def _draw_where(
        self,
        source: Superposition,
        wanted: Callable[[np.ndarray], np.ndarray],
        count: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        routes, missed = np.empty((0, self.steps), np.int16), 0
        while len(routes) < count:
            # Batches grow only where hits prove rare.
            drawn = source.draw(max(count - len(routes), min(missed // 64, _LARGEST_BATCH)), rng)
            hits = drawn[wanted(drawn)]
            missed = 0 if len(hits) else missed + len(drawn)
            if self.estimated and missed > 1000:
                hits = drawn  # the estimate left some probability to a class that has next to none
            elif missed > _MOST_DRAWS:
                raise TooLargeError(
                    "the circuit amplifies routes that it does not mark and that are too rare to "
                    f"draw, fewer than 1 in {_MOST_DRAWS:,}; take fewer rounds"
                )
            routes = np.concatenate([routes, hits])
        return routes[:count]


class Priced(Basis):
    """A basis that answers ``Ask.COSTS``: all tours of a class cost the same."""

    _filter: tuple[bytes, Any] | None = None

    @abstractmethod
    def phi(self, xp: Any, costs: Any = None) -> Any:
        """The normalised cost of each class, and 0 for those that hold no tour."""

    @abstractmethod
    def costs(self, invalid: float) -> Any:
        """The true cost of each class, and ``invalid`` for those that hold no tour."""

    def filter_column(self, xp: Any, angles: Any) -> tuple[Any, Any]:
        """The first column of a filter's matrix for each class. A search repeats one filter."""
        key = np.asarray(angles).tobytes() if xp is np else b""
        if not key or self._filter is None or self._filter[0] != key:
            phi = self.phi(xp)
            alike: Any = slice(None)
            if framework_of(phi) == "numpy":
                phi, alike = np.unique(phi, return_inverse=True)
            column = filter_column(xp, lifted(xp, angles), phi)
            keep, passed = (picked(entry, alike) for entry in column)
            if not key:
                return keep, passed
            self._filter = key, (keep, passed)
        return self._filter[1]


class WithMarginals(Basis):
    """A basis that answers ``Ask.MARGINALS``."""

    _by_pattern: tuple[tuple[int, ...], np.ndarray] | None = None

    @abstractmethod
    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        """The probability of each class of tours (rows) together with each pattern (columns)."""

    def by_pattern(self, slots: tuple[int, ...]) -> np.ndarray:
        """The fraction of each class (rows) that shows each bit pattern on these route slots."""
        if self._by_pattern is None or self._by_pattern[0] != slots:
            start, table = self.scheme.superposition, np.zeros((self.size, 1 << len(slots)))
            masks = [self._allowed(slots, pattern) for pattern in range(1 << len(slots))]
            table[:-2] = self._tours_by_pattern(slots, masks)
            others, zero = self._with_others(np.sqrt(table.sum(axis=1)))[-2:] ** 2
            table[-1, 0] = zero
            if others:
                table[-2] = ([*map(start.chance_of, masks)] - table.sum(axis=0)).clip(0)
            table[-1, 0] = 1
            sums = table.sum(axis=1, keepdims=True)
            self._by_pattern = slots, table / np.where(sums > 0, sums, 1)
        return self._by_pattern[1]

    def _allowed(self, slots: Sequence[int], pattern: int) -> np.ndarray:
        values = np.arange(1 << self.bits)
        allowed = np.ones((self.steps, len(values)), bool)
        for at, slot in enumerate(reversed(slots)):
            step, bit = divmod(slot, self.bits)
            allowed[step] &= values >> self.bits - 1 - bit & 1 == pattern >> at & 1
        return allowed
