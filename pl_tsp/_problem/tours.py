"""Whether a user's list of cities is a tour."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping


def rows_of(
    tour: Iterable[Hashable],
    row_of: Mapping[Hashable, int],
    start: Hashable,
    end: Hashable | None,
    round_trip: bool,
) -> list[int]:
    """The rows of a valid tour's cities, in order. A round trip has its first row last too."""
    stops = list(tour)
    if round_trip and len(stops) > 1 and stops[0] == stops[-1]:
        stops.pop()
    for city in stops:
        if city not in row_of:
            raise ValueError(f"the tour visits {city!r}, which is not one of the cities")
    visits = Counter(stops)
    for city in row_of:
        if visits[city] != 1:
            kind = "a tour" if round_trip else "a one-way route"
            raise ValueError(
                f"{kind} must visit each city once, but visits {city!r} {visits[city]} times"
            )
    rows = [row_of[city] for city in stops]
    if round_trip:
        return rows + rows[:1]
    if stops[0] != start:
        raise ValueError(f"the route must start at {start!r}, but starts at {stops[0]!r}")
    if end is not None and stops[-1] != end:
        raise ValueError(f"the route must end at {end!r}, but ends at {stops[-1]!r}")
    return rows
