"""Checks of each part of a problem and of a tour, with errors that name the city at fault."""

from collections import Counter
from collections.abc import Hashable, Iterable
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from pl_tsp._problem.arrays import real_array
from pl_tsp._support import checks
from pl_tsp._support.arrays import is_matrix

Names = tuple[Hashable, ...]
Before = tuple[tuple[Hashable, Hashable], ...]
Places = tuple[tuple[Hashable, tuple[int, int]], ...]


def _frozen(array: np.ndarray) -> np.ndarray:
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def names(cities: Iterable[Hashable] | None, count: int) -> Names:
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


def ends(
    names: Names, start: Hashable | None, end: Hashable | None, round_trip: bool
) -> tuple[Hashable, Hashable | None, bool]:
    """The start, the end of a one-way route if it is fixed, and whether routes return."""
    round_trip = checks.flag("round_trip", round_trip)
    if end is not None:
        end = city("end", end, names)
    if start is not None:
        start = city("start", start, names)
    else:
        start = names[-2] if end is not None and end == names[-1] else names[-1]
    if end is None:
        return start, None, round_trip
    if end != start:
        return start, end, False
    if not round_trip:
        raise ValueError(f"end must differ from start when round_trip=False, but both are {end!r}")
    return start, None, True


def city(role: str, name: Hashable, names: Names) -> Hashable:
    if name not in names:
        shown = ", ".join([*map(repr, names[:8]), "..."] if len(names) > 8 else map(repr, names))
        raise ValueError(f"{role} must be one of the cities ({shown}), but is {name!r}")
    return names[names.index(name)]


def costs(matrix: np.ndarray, names: Names) -> np.ndarray:
    """A read-only copy of the matrix, whose diagonal is set to 0."""
    np.fill_diagonal(matrix, 0)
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
    return _frozen(matrix + 0.0)  # adding 0.0 turns -0.0 into 0.0, for the hash


def positions(coordinates: Any, names: Names) -> np.ndarray:
    points = real_array("coordinates", coordinates)
    if points.shape not in ((len(names), 2), (len(names), 3)):
        raise ValueError(
            f"coordinates must have shape ({len(names)}, 2) or ({len(names)}, 3), "
            f"but has shape {points.shape}"
        )
    check_points(points, names)
    return _frozen(points)


def check_points(points: np.ndarray, names: Names) -> None:
    for name, point in zip(names, points):
        if not (np.abs(point) < 1e150).all():
            raise ValueError(f"coordinates must be finite, but {name!r} is at {point.tolist()}")


def check_degrees(points: np.ndarray, names: Names) -> None:
    if points.shape[1] != 2:
        raise ValueError(f"haversine needs (latitude, longitude), but got shape {points.shape}")
    for name, (latitude, longitude) in zip(names, points):
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise ValueError(
                "latitude must be within 90 degrees and longitude within 360, "
                f"but {name!r} is at latitude {latitude:g}, longitude {longitude:g}"
            )


def rows_of(
    tour: Iterable[Hashable], names: Names, start: Hashable, end: Hashable | None, round_trip: bool
) -> list[int]:
    """The rows of a valid tour's cities, in order. A round trip has its first row last too."""
    stops, row_of = list(tour), {name: row for row, name in enumerate(names)}
    if round_trip and len(stops) > 1 and stops[0] == stops[-1]:
        stops.pop()
    for name in stops:
        if name not in row_of:
            raise ValueError(f"the tour visits {name!r}, which is not one of the cities")
    visits = Counter(stops)
    for name in row_of:
        if visits[name] != 1:
            kind = "a tour" if round_trip else "a one-way route"
            raise ValueError(
                f"{kind} must visit each city once, but visits {name!r} {visits[name]} times"
            )
    rows = [row_of[name] for name in stops]
    if round_trip:
        return rows + rows[:1]
    if stops[0] != start:
        raise ValueError(f"the route must start at {start!r}, but starts at {stops[0]!r}")
    if end is not None and stops[-1] != end:
        raise ValueError(f"the route must end at {end!r}, but ends at {stops[-1]!r}")
    return rows


def pairs_in(name: str, given: Any) -> list[tuple[Any, Any]]:
    """The pairs that the argument ``before`` lists, or the items of ``places``."""
    kind = "a list of pairs of cities" if name == "before" else "a mapping from city to stops"
    try:
        items = [] if given is None else given if name == "before" else given.items()
        return [(first, second) for first, second in items]
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"{name} must be {kind}, but is {given!r:.60}") from None


def before(given: Any, names: Names, start: Hashable, end: Hashable | None) -> Before:
    """The distinct pairs, in the order of the cities."""
    role, row = "each city of before", {name: at for at, name in enumerate(names)}
    pairs = [(city(role, a, names), city(role, b, names)) for a, b in pairs_in("before", given)]
    graph = TopologicalSorter[Hashable]()
    for a, b in pairs:
        if b == start or (end is not None and a == end):
            cause = f"{b!r} is the start" if b == start else f"{a!r} is the end"
            raise ValueError(f"{a!r} cannot come before {b!r}, since {cause}")
        graph.add(b, a)
    try:
        graph.prepare()
    except CycleError as error:
        circle = " before ".join(map(repr, error.args[1]))
        raise ValueError(f"before must not go round in a circle, but has {circle}") from None
    return tuple(sorted(set(pairs), key=lambda pair: (row[pair[0]], row[pair[1]])))


def places(given: Any, names: Names, start: Hashable, end: Hashable | None) -> Places:
    """Each city with its first and last stop, in the order of the cities."""
    found, most = {}, len(names) - 1
    for name, stops in pairs_in("places", given):
        name = city("each city of places", name, names)
        ends = stops if isinstance(stops, tuple | list) or is_matrix(stops) else (stops, stops)
        if len(ends) != 2:
            raise ValueError(f"the place of {name!r} must be a stop or two, but is {stops!r}")
        first, last = (checks.whole(f"a stop of {name!r}", stop, 1, most) for stop in ends)
        if first > last:
            raise ValueError(f"the stops of {name!r}, from {first} to {last}, are an empty range")
        if name == start or (end is not None and name == end and last < most):
            role = "the start, before stop 1" if name == start else f"the end, at stop {most}"
            raise ValueError(f"{name!r} cannot have the place {stops!r}, since it is {role}")
        found[name] = first, last
    return tuple((name, found[name]) for name in names if name in found)
