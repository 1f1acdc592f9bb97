"""The immutable description of one instance."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pl_tsp._problem.distances import METRICS
from pl_tsp._support import checks

Tour = tuple[Hashable, ...]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Cities, the cost of each edge between them, and the city where tours start.

    Args:
        costs: A square matrix, row = from. ``inf`` is a missing edge and 0 a free one. The
            diagonal is ignored, and reads back as 0.
        start: The name of the start city. Default: the last city, as in the paper.
        cities: One hashable name for each row. Default: 0 to n-1.
        coordinates: Positions of shape (n, 2) or (n, 3). Only plots use them.
        geographic: Whether ``coordinates`` are (latitude, longitude) rather than (x, y).

    Two problems are equal if their costs, cities and start are.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], cities=["a", "b", "c"])
    >>> problem.cost(("c", "a", "b", "c"))
    3.0
    """

    costs: np.ndarray
    start: Hashable
    cities: tuple[Hashable, ...]
    coordinates: np.ndarray | None
    geographic: bool
    _rows: dict[Hashable, int] = field(repr=False)

    def __init__(
        self,
        costs: Any,
        start: Hashable | None = None,
        cities: Iterable[Hashable] | None = None,
        *,
        coordinates: Any = None,
        geographic: bool = False,
    ) -> None:
        matrix = _numbers("costs", costs)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"costs must be a square matrix, but has shape {matrix.shape}")
        names = _names(cities, len(matrix))
        np.fill_diagonal(matrix, 0)
        _check_costs(matrix, names)
        if start is None:
            start = names[-1]
        elif start not in names:
            shown = ", ".join(map(repr, names[:8])) + ", ..." * (len(names) > 8)
            raise ValueError(f"start must be one of the cities ({shown}), but is {start!r}")
        vars(self).update(
            costs=_frozen(matrix + 0.0),  # adding 0.0 turns -0.0 into 0.0, for the hash
            start=names[names.index(start)],
            cities=names,
            coordinates=None if coordinates is None else _frozen(_positions(coordinates, names)),
            geographic=bool(geographic),
            _rows={name: row for row, name in enumerate(names)},
        )

    @classmethod
    def from_graph(
        cls, graph: Any, weight: str | None = "weight", start: Hashable | None = None
    ) -> "Problem":
        """Build a problem from a networkx graph, directed or not, with any node names.

        Of parallel edges the cheapest counts. Every edge costs 1 if ``weight`` is ``None``, or
        if it is the default and no edge has one.

        >>> import networkx as nx
        >>> pl_tsp.Problem.from_graph(nx.cycle_graph("abcd")).cost("dabcd")
        4.0
        """
        import networkx as nx

        if not isinstance(graph, nx.Graph):
            raise ValueError(f"graph must be a networkx graph, but is a {type(graph).__name__}")
        rows = {node: row for row, node in enumerate(graph)}
        edges = [edge for edge in graph.edges(data=True) if edge[0] != edge[1]]
        if weight == "weight" and not any(weight in data for _, _, data in edges):
            weight = None
        matrix = np.full((len(rows), len(rows)), np.inf)
        for tail, head, data in edges:
            edge = f"edge ({tail!r}, {head!r})"
            if weight is not None and weight not in data:
                raise ValueError(f"{edge} has no attribute {weight!r}; name the cost with weight=")
            value = 1 if weight is None else data[weight]
            cost = checks.real(f"the cost of {edge}", value, finite=False)
            matrix[rows[tail], rows[head]] = min(cost, matrix[rows[tail], rows[head]])
        return cls(matrix if graph.is_directed() else np.minimum(matrix, matrix.T), start, rows)

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        metric: str = "euclidean",
        start: Hashable | None = None,
        cities: Iterable[Hashable] | None = None,
    ) -> "Problem":
        """Build a complete graph from an (n, d) array of points, or a mapping of name to point.

        ``metric="haversine"`` reads (latitude, longitude) in degrees and gives kilometres.

        >>> square = pl_tsp.Problem.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)])
        >>> square.cost((3, 0, 1, 2, 3))
        14.0
        """
        checks.one_of("metric", metric, METRICS)
        if isinstance(points, Mapping):
            if cities is not None:
                raise ValueError("cities cannot be given with a mapping, whose keys name them")
            cities, points = list(points), list(points.values())
        array = _numbers("points", points)
        if array.ndim != 2 or array.shape[1] == 0:
            raise ValueError(f"points must have shape (n, d), but has shape {array.shape}")
        names = _names(cities, len(array))
        _check_points(array, names)
        geographic = metric == "haversine"
        if geographic:
            _check_degrees(array, names)
        drawable = array if array.shape[1] in (2, 3) else None
        return cls(
            METRICS[metric](array), start, names, coordinates=drawable, geographic=geographic
        )

    def cost(self, tour: Iterable[Hashable]) -> float:
        """The cost of a tour, or ``inf`` if it takes a missing edge.

        The tour visits each city once. It may begin anywhere, and may leave out the return.
        """
        stops = list(tour)
        if len(stops) > 1 and stops[0] == stops[-1]:
            stops.pop()
        for city in stops:
            if city not in self._rows:
                raise ValueError(f"the tour visits {city!r}, which is not one of the cities")
        visits = Counter(stops)
        for city in self.cities:
            if visits[city] != 1:
                raise ValueError(
                    f"a tour must visit each city once, but visits {city!r} {visits[city]} times"
                )
        rows = [self._rows[city] for city in stops]
        return math.fsum(self.costs[rows, rows[1:] + rows[:1]])

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Problem)
            and (self.cities, self.start) == (other.cities, other.start)
            and np.array_equal(self.costs, other.costs)
        )

    def __hash__(self) -> int:
        return hash((self.cities, self.start, self.costs[:8].tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor makes the copy's arrays read-only too.
        return _rebuild, (self.costs, self.start, self.cities, self.coordinates, self.geographic)

    def __repr__(self) -> str:
        return f"Problem({len(self.cities)} cities, start={self.start!r})"


def _rebuild(costs: Any, start: Any, cities: Any, coordinates: Any, geographic: bool) -> Problem:
    return Problem(costs, start, cities, coordinates=coordinates, geographic=geographic)


def _numbers(name: str, values: Any) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex ones")
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        cause = "its rows differ in length" if "inhomogeneous" in str(error) else error
        shape = "a square matrix" if name == "costs" else "an array"
        raise ValueError(f"{name} must be {shape} of real numbers, but {cause}") from None


def _frozen(array: np.ndarray) -> np.ndarray:
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def _names(cities: Iterable[Hashable] | None, count: int) -> tuple[Hashable, ...]:
    if count < 3:
        raise ValueError(f"a problem needs at least 3 cities, but has {count}")
    given = range(count) if cities is None else cities
    try:
        names = tuple(name.item() if isinstance(name, np.generic) else name for name in given)
        repeated = [name for name, times in Counter(names).items() if times > 1]
    except TypeError as error:
        raise ValueError(f"cities must be a list of hashable names: {error}") from None
    if len(names) != count:
        raise ValueError(f"cities must hold {count} names, one a row, but holds {len(names)}")
    if repeated:
        raise ValueError(f"city names must be distinct, but {repeated[0]!r} is repeated")
    return names


def _check_costs(matrix: np.ndarray, names: tuple[Hashable, ...]) -> None:
    for wrong, requirement in (
        (np.isnan(matrix), "must not be NaN (a missing edge is inf)"),
        (matrix < 0, "must not be negative"),
        (np.isfinite(matrix) & (matrix > 1e300), "must be at most 1e300 (a missing edge is inf)"),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise ValueError(
                f"costs {requirement}, but the cost from {names[row]!r} to {names[column]!r} "
                f"is {matrix[row, column]:g}"
            )


def _positions(coordinates: Any, names: tuple[Hashable, ...]) -> np.ndarray:
    points = _numbers("coordinates", coordinates)
    if points.shape not in ((len(names), 2), (len(names), 3)):
        raise ValueError(
            f"coordinates must have shape ({len(names)}, 2) or ({len(names)}, 3), "
            f"but has shape {points.shape}"
        )
    _check_points(points, names)
    return points


def _check_points(points: np.ndarray, names: tuple[Hashable, ...]) -> None:
    for name, point in zip(names, points):
        if not (np.abs(point) < 1e150).all():
            raise ValueError(f"coordinates must be finite, but {name!r} is at {point.tolist()}")


def _check_degrees(points: np.ndarray, names: tuple[Hashable, ...]) -> None:
    if points.shape[1] != 2:
        raise ValueError(f"haversine needs (latitude, longitude), but got shape {points.shape}")
    for name, (latitude, longitude) in zip(names, points):
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise ValueError(
                "latitude must be within 90 degrees and longitude within 360, "
                f"but {name!r} is at latitude {latitude:g}, longitude {longitude:g}"
            )


def label_order(problem: Problem) -> list[int]:
    """Rows of ``problem.costs`` by label: the other cities in their order, then the start."""
    start = problem.cities.index(problem.start)
    return [*range(start), *range(start + 1, len(problem.cities)), start]
