"""``Problem``, the immutable description of one instance."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from pl_tsp._problem import arrays, distances, graphs, summary, validation
from pl_tsp._problem.arrays import Frame
from pl_tsp._support import checks, text

Tour = tuple[Hashable, ...]
_PICKLED = "coordinates", "geographic", "end", "round_trip", "_previous", "before", "_places"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Cities, the cost of each edge between them, and where routes start and end.

    Args:
        costs: A square matrix, row = from. ``inf`` is a missing edge and 0 a free one. Masked
            cells, and those that a sparse matrix does not store, are missing edges too. A data
            frame's columns are matched to its rows by label. The diagonal reads back as 0.
        start: The name of the start city. Default: the last city, as in the paper, or the one
            before it if the last is ``end``.
        cities: One hashable name for each row. Default: 0 to n-1.
        coordinates: Positions of shape (n, 2) or (n, 3). Only plots use them.
        geographic: Whether ``coordinates`` are (latitude, longitude) rather than (x, y).
        end: The city where routes end. Unless it is ``start``, it makes them one-way.
        round_trip: Whether routes return to the start. If not, they end at ``end``, or anywhere.
        before: Pairs (a, b) of cities, such that a must come earlier than b.
        places: A mapping from a city to (first, last): it must be one of those stops, where stop 1
            follows the start. One number fixes the stop.

    A route that breaks a rule of ``before`` or ``places`` is no tour. Two problems are equal if
    their costs, cities, start, end, ``round_trip`` and rules are.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], cities=["a", "b", "c"])
    >>> problem.cost(("c", "a", "b", "c"))
    3.0
    >>> pl_tsp.Problem(problem.costs, "a", problem.cities, end="c").cost(("a", "b", "c"))
    2.0
    >>> pl_tsp.Problem(problem.costs, "c", problem.cities, before=[("b", "a")]).cost("cabc")
    inf
    """

    costs: np.ndarray
    start: Hashable
    cities: tuple[Hashable, ...]
    coordinates: np.ndarray | None
    geographic: bool
    end: Hashable | None
    round_trip: bool
    before: validation.Before
    _places: validation.Places = field(repr=False)
    _previous: np.ndarray | None = field(repr=False)  # with revisits, from shortest_paths

    def __init__(
        self,
        costs: Any,
        start: Hashable | None = None,
        cities: Iterable[Hashable] | None = None,
        *,
        coordinates: Any = None,
        geographic: bool = False,
        end: Hashable | None = None,
        round_trip: bool = True,
        before: Iterable[Iterable[Hashable]] | None = None,
        places: Mapping[Any, Any] | None = None,
    ) -> None:
        costs, coordinates = arrays.as_frame(costs), arrays.as_frame(coordinates)
        matrix = arrays.square_matrix(costs)
        names = validation.names(cities, len(matrix))
        if cities is not None and isinstance(costs, Frame):
            order = arrays.row_order(costs, names)
            matrix = matrix[np.ix_(order, order)]
        start, end, round_trip = validation.ends(names, start, end, round_trip)
        labelled = cities is not None or isinstance(costs, Frame)
        if labelled and isinstance(coordinates, Frame) and len(coordinates.rows) == len(names):
            labels = costs.rows if cities is None else names
            order = arrays.row_order(coordinates, labels)
            coordinates = coordinates._replace(values=coordinates.values[order])
        if geographic:
            coordinates = arrays.latitude_first(coordinates)
        vars(self).update(
            costs=validation.costs(matrix, names),
            start=start,
            cities=names,
            coordinates=None if coordinates is None else validation.positions(coordinates, names),
            geographic=bool(geographic),
            end=end,
            round_trip=round_trip,
            before=validation.before(before, names, start, end),
            _places=validation.places(places, names, start, end),
            _previous=None,
        )
        if np.triu(self.costs).any() != np.tril(self.costs).any():
            cause = "one triangle of costs is all zeros, so those edges are free"
            advice = "if the other triangle holds both directions, pass costs + costs.T"
            warnings.warn(f"{cause}; {advice}", stacklevel=2)

    @property
    def places(self) -> dict[Hashable, tuple[int, int]]:
        """The first and the last stop of each city that has a rule of place."""
        return dict(self._places)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        weight: str | None = "weight",
        start: Hashable | None = None,
        *,
        end: Hashable | None = None,
        round_trip: bool = True,
        revisit: bool = False,
        before: Iterable[Iterable[Hashable]] | None = None,
        places: Mapping[Any, Any] | None = None,
    ) -> "Problem":
        """Build a problem from a graph, directed or not, with any node names.

        Args:
            graph: A graph of networkx or rustworkx. Where two nodes have several edges, the
                cheapest is used. In rustworkx, distinct payloads name the nodes, or else their
                indices do, and an edge's payload is its weight or a dict of attributes.
            weight: The attribute that holds an edge's cost. Every edge costs 1 if it is ``None``,
                or if it is the default and no edge has one; a warning then names any other
                attribute that holds numbers.
            start: The name of the start city. Default: as for ``Problem``.
            end: The city where routes end, which makes them one-way.
            round_trip: Whether routes return to the start.
            revisit: Whether a route may pass through a city again. The costs are then those of
                shortest paths, which :meth:`expand` spells out. Rules hold for the stops alone.
            before: Pairs (a, b) of cities, such that a must come earlier than b.
            places: For some cities, the stops that they may be. See :class:`Problem`.

        Returns:
            The problem.

        >>> import networkx as nx
        >>> pl_tsp.Problem.from_graph(nx.cycle_graph("abcd")).cost("dabcd")
        4.0
        """
        checks.flag("revisit", revisit)
        cities, costs = graphs.cities_and_costs(graph, weight)
        route: Any = {"end": end, "round_trip": round_trip, "before": before, "places": places}
        problem = with_costs(cls(np.zeros_like(costs), start, cities, **route), costs)
        return with_revisits(problem) if revisit else problem

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        metric: str = "euclidean",
        start: Hashable | None = None,
        cities: Iterable[Hashable] | None = None,
        *,
        end: Hashable | None = None,
        round_trip: bool = True,
        before: Iterable[Iterable[Hashable]] | None = None,
        places: Mapping[Any, Any] | None = None,
    ) -> "Problem":
        """Build a complete graph whose costs are the distances between points.

        Args:
            points: An (n, d) array, a mapping of name to point, or a data frame, whose headings
                such as "lat" and "lon" say which column is which.
            metric: ``"euclidean"``, or ``"haversine"`` for kilometres between (latitude, longitude)
                in degrees.
            start: The name of the start city. Default: as for ``Problem``.
            cities: A name for each point.
            end: The city where routes end, which makes them one-way.
            round_trip: Whether routes return to the start.
            before: Pairs (a, b) of cities, such that a must come earlier than b.
            places: For some cities, the stops that they may be. See :class:`Problem`.

        Returns:
            The problem.

        >>> square = pl_tsp.Problem.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)])
        >>> square.cost((3, 0, 1, 2, 3))
        14.0
        """
        checks.one_of("metric", metric, distances.METRICS)
        geographic = metric == "haversine"
        if isinstance(points, Mapping):
            if cities is not None:
                raise ValueError("cities cannot be given with a mapping, whose keys name them")
            cities, points = list(points), list(points.values())
        points = arrays.as_frame(points)
        if geographic:
            points = arrays.latitude_first(points)
        elif isinstance(points, Frame):
            arrays.warn_of_other_columns(points)
        array = arrays.real_array("points", points)
        if array.ndim != 2 or array.shape[1] == 0:
            raise ValueError(f"points must have shape (n, d), but has shape {array.shape}")
        names = validation.names(cities, len(array))
        if cities is not None and isinstance(points, Frame):
            array = array[arrays.row_order(points, names)]
        validation.check_points(array, names)
        if geographic:
            validation.check_degrees(array, names)
        route: Any = {"end": end, "round_trip": round_trip, "before": before, "places": places}
        costs, drawn = distances.METRICS[metric](array), array if array.shape[1] in (2, 3) else None
        return cls(costs, start, names, coordinates=drawn, geographic=geographic, **route)

    def cost(self, tour: Iterable[Hashable]) -> float:
        """The cost of a tour, or ``inf`` if it takes a missing edge or breaks a rule.

        The tour visits each city once. A round trip may begin anywhere, and may leave out the
        return. A one-way route runs from the start, and to the end if there is one. Rules count
        stops from the start.

        Args:
            tour: City names.

        Returns:
            The sum of its edges' costs.
        """
        rows = self._visits(tour)
        origin, count = rows.index(self.cities.index(self.start)), len(self.cities)
        stop = {self.cities[row]: (at - origin) % count for at, row in enumerate(rows)}
        ordered = all(stop[a] < stop[b] for a, b in self.before)
        placed = all(first <= stop[city] <= last for city, (first, last) in self._places)
        return math.fsum(self.costs[rows[:-1], rows[1:]]) if ordered and placed else math.inf

    def expand(self, tour: Iterable[Hashable]) -> Tour:
        """The walk that a tour takes along real edges, with the return of a round trip.

        It passes through cities again only in a problem built with ``revisit=True``.

        Args:
            tour: City names.

        Returns:
            The names of the cities on the way.

        >>> import networkx as nx
        >>> pl_tsp.Problem.from_graph(nx.path_graph("abc"), revisit=True).expand("abca")
        ('a', 'b', 'c', 'b', 'a')
        """
        rows = self._visits(tour)
        walk = rows[:1]
        for tail, head in pairwise(rows):
            leg = [head] if self._previous is None else distances.path(self._previous, tail, head)
            if not leg:
                raise ValueError(
                    f"no path leads from {self.cities[tail]!r} to {self.cities[head]!r}"
                )
            walk += leg
        return tuple(self.cities[row] for row in walk)

    def rounded(self, unit: float) -> "Problem":
        """The same problem with each cost rounded to the nearest multiple of ``unit``.

        Fewer tour costs are then distinct, so larger problems can be simulated.

        Args:
            unit: A positive cost.

        Returns:
            A new problem.

        >>> triangle = pl_tsp.Problem.from_coordinates([(0, 0), (1, 0), (0, 1)])
        >>> triangle.rounded(0.1).cost((0, 1, 2))
        3.4
        """
        unit = checks.positive("unit", unit)
        decimals = -int(Decimal(repr(unit)).as_tuple().exponent)
        with np.errstate(over="ignore", invalid="ignore"):
            costs = np.round(self.costs / unit) * unit
            if 0 < decimals < 16:
                costs = np.round(costs, decimals)  # 0.3, where 3 * 0.1 is 0.30000000000000004
        # A cost that overflows is far too large for the unit to change it.
        return with_costs(self, np.where(np.isfinite(costs), costs, self.costs))

    def _visits(self, tour: Iterable[Hashable]) -> list[int]:
        """The rows of a valid tour's cities, in order. A round trip has its first row last too."""
        return validation.rows_of(tour, self.cities, self.start, self.end, self.round_trip)

    def _outline(self) -> tuple[Any, ...]:
        return self.cities, self.start, self.end, self.round_trip, self.before, self._places

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem) or self._outline() != other._outline():
            return False
        return self is other or np.array_equal(self.costs, other.costs)

    def __hash__(self) -> int:
        return hash((self._outline(), self.costs[:8].tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor makes the copy's arrays read-only too.
        return _rebuild, (self.costs, self.start, self.cities, *map(vars(self).get, _PICKLED))

    def __repr__(self) -> str:
        ending = "" if self.round_trip else ", round_trip=False"
        if self.end is not None:
            ending = f", end={self.end!r}"
        if count := len(self.before) + len(self._places):
            ending += f", {text.counted(count, 'rule')}"
        return f"Problem({len(self.cities)} cities, start={self.start!r}{ending})"

    def _repr_html_(self) -> str:
        end = self.start if self.round_trip else "anywhere" if self.end is None else self.end
        count = len(self.before) + len(self._places)
        return summary.as_html(self.costs, self.cities, self.start, end, count)


def quiet_problem(costs: np.ndarray, start: Hashable, cities: Any, **options: Any) -> Problem:
    """Build a ``Problem`` without the warning of zeros, for costs whose zeros are meant."""
    return with_costs(Problem(np.zeros_like(costs), start, cities, **options), costs)


def with_costs(problem: Problem, costs: Any) -> Problem:
    """A copy of the problem with other costs, which are computed and so never warn."""
    matrix = arrays.square_matrix(costs)
    if matrix.shape != problem.costs.shape:
        raise ValueError(f"costs must have shape {problem.costs.shape}, but has {matrix.shape}")
    return _replaced(problem, costs=validation.costs(matrix, problem.cities))


def with_revisits(problem: Problem) -> Problem:
    """A copy of the problem with shortest paths for costs, whose walks it keeps for ``expand``."""
    costs, previous = distances.shortest_paths(problem.costs)
    return _replaced(with_costs(problem, costs), _previous=previous)


def _replaced(problem: Problem, **fields: Any) -> Problem:
    copy = object.__new__(type(problem))
    vars(copy).update(vars(problem), **fields)
    return copy


# Pickles name this function. Older ones give it only the first few values.
def _rebuild(costs: Any, start: Any, cities: Any, *values: Any) -> Problem:
    fields = dict(zip(_PICKLED, values))
    options = {name: fields.pop(name) for name in _PICKLED[:4] if name in fields}
    return _replaced(quiet_problem(costs, start, cities, **options), **fields)
