"""The interface of a basis, and what all those share whose classes follow one order.

That order is: the tours, alone or in groups; the other routes of the superposition; and the
all-zero string.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from pl_tsp._device.bases.demand import Demand
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._kernels.classes import NOISE, Classes
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.moves.tables import Move, MoveTable
from pl_tsp._kernels.rotations import filter_column
from pl_tsp._kernels.state import State
from pl_tsp._problem.route_arrays import are_tours
from pl_tsp._support.arrays import framework_of
from pl_tsp._support.memory import TooLargeError

if TYPE_CHECKING:
    from pl_tsp._device.bases.strings import RouteStrings

_MOST_DRAWS = 2**22  # in a row, of which none is wanted
_LARGEST_BATCH = 2**14


class Parts(NamedTuple):
    """Rougher versions of an estimated basis. The spread of their results gives its error."""

    arrays: list[Any]  # each has a row for each part
    # From one row of each array: the part's basis, its starts, and the tables of its state.
    build: Callable[..., tuple["Basis", list[Any], dict[Any, Any]]]


class Basis(Classes):
    """Classes, with all that templates and measurements ask about them.

    The classes can be kept for the next circuit. Their first amplitudes come from ``starts``, as
    they may depend on its parameters. A method raises where ``Demand`` rules the question out.
    """

    name: ClassVar[str]
    estimated = False
    gap: Any = False  # whether an estimate found no tour in a range of cost that may hold one

    def __init__(self, demand: Demand) -> None:
        self.enc, self.scheme, self.units = demand.enc, scheme_of(demand.enc), demand.units
        super().__init__(self.scheme.layout.steps, self.scheme.layout.bits)
        self._filter: tuple[bytes, Any] | None = None
        self._shares: dict[tuple[int, ...], np.ndarray] = {}

    @abstractmethod
    def starts(self, xp: Any, demand: Demand) -> list[Any]:
        """The superposition's amplitudes, for each of the demand's greeds or else for its own."""

    @abstractmethod
    def below(self, threshold: float | None) -> Any:
        """Which classes a threshold oracle marks."""

    def phi(self, xp: Any, costs: Any = None) -> Any:
        """For each class; 0 for the invalid ones."""
        raise NotImplementedError

    def binned(self, xp: Any, weights: Any, bins: Sequence[float], demand: Demand) -> Any:
        """From the probability of each class, that of each bin of true cost."""
        raise NotImplementedError

    def costs(self, invalid: float) -> Any:
        """The true cost of each class, and ``invalid`` for those that hold no tour."""
        raise NotImplementedError

    def onto_edges(self, xp: Any, weights: Any) -> Any:
        """From the probability of each class, that of each edge of a tour, flat and by label."""
        raise NotImplementedError

    def table_of(self, move: Move) -> MoveTable:
        """Which classes a move exchanges."""
        raise NotImplementedError

    def folded(self, xp: Any, weights: Any) -> tuple["Basis", Any]:
        """The basis that answers measurements of costs and edges, and its probabilities."""
        return self, weights

    def check(self, xp: Any, amplitudes: Any, demand: Demand) -> None:
        """Warn if the basis is too poor for this final state."""

    def parts(self, state: State) -> Parts | None:
        """The parts of the basis, if it is an estimate. ``state`` is the circuit's final one."""
        return None

    def filter_column(self, xp: Any, angles: Any) -> tuple[Any, Any]:
        """That of ``rotations``, for each class. A search asks for the same one job after job."""
        key = np.asarray(angles).tobytes() if xp is np else b""
        if not key or self._filter is None or self._filter[0] != key:
            phi = self.phi(xp)
            alike: Any = slice(None)
            if framework_of(phi) == "numpy":
                phi, alike = np.unique(phi, return_inverse=True)
            keep, passed = (entry[alike] for entry in filter_column(xp, lifted(xp, angles), phi))
            if not key:
                return keep, passed
            self._filter = key, (keep, passed)
        return self._filter[1]

    def _with_others(self, roots: np.ndarray) -> np.ndarray:
        """The amplitudes of all classes, from those of the tours."""
        start = self.scheme.superposition
        zero = 0.0 if start.only_permutations else 1 / start.routes
        others = 1 - float((roots**2).sum()) - zero
        return np.append(roots, np.sqrt([others if others > NOISE else 0.0, zero]))

    def draw(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        routes = np.zeros((len(classes), self.steps), np.int16)
        tours, others = classes < self.size - 2, classes == self.size - 2
        if tours.any():
            routes[tours] = self._draw_tours(classes[tours], rng)
        if others.any():
            start = self.scheme.superposition
            routes[others] = self._draw_where(start, self._are_others, others.sum(), rng)
        return routes

    def _draw_tours(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def _are_others(self, routes: np.ndarray) -> np.ndarray:
        return ~are_tours(routes, self.scheme.labelling.edges) & routes.any(axis=1)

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
                hits = drawn  # the estimate left a share to a class that has next to none
            elif missed > _MOST_DRAWS:
                raise TooLargeError(
                    "the circuit amplifies routes that it does not mark and that are too rare to "
                    f"draw, fewer than 1 in {_MOST_DRAWS:,}; take fewer rounds"
                )
            routes = np.concatenate([routes, hits])
        return routes[:count]

    def shares(self, slots: tuple[int, ...]) -> np.ndarray:
        if slots not in self._shares:
            start, table = self.scheme.superposition, np.zeros((self.size, 1 << len(slots)))
            masks = [self._allowed(slots, pattern) for pattern in range(1 << len(slots))]
            table[:-2] = self._tours_by_pattern(slots, masks)
            others, zero = self._with_others(np.sqrt(table.sum(axis=1)))[-2:] ** 2
            table[-1, 0] = zero
            if others:
                table[-2] = ([*map(start.chance_of, masks)] - table.sum(axis=0)).clip(0)
            table[-1, 0] = 1
            sums = table.sum(axis=1, keepdims=True)
            self._shares = {slots: table / np.where(sums > 0, sums, 1)}
        return self._shares[slots]

    def _allowed(self, slots: Sequence[int], pattern: int) -> np.ndarray:
        values = np.arange(1 << self.bits)
        allowed = np.ones((self.steps, len(values)), bool)
        for at, slot in enumerate(reversed(slots)):
            step, bit = divmod(slot, self.bits)
            allowed[step] &= values >> self.bits - 1 - bit & 1 == pattern >> at & 1
        return allowed

    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        """(classes of tours, patterns): the probability of both."""
        raise NotImplementedError

    def strings(self) -> "RouteStrings":
        raise NotImplementedError

    def spread_out(self, xp: Any, amplitudes: Any) -> tuple[Classes, Any]:
        strings = self.strings()
        return strings, strings.spread(xp, amplitudes)
