"""City names from the cells that hold them."""

from collections.abc import Hashable, Sequence

from pl_tsp._readers.errors import FileError, Place, describe, quoted
from pl_tsp._readers.numbers import whole_number

_TOTALS = {"total", "totals", "grand total", "sum", "average"}


def tidy(name: str) -> str:
    return " ".join(name.split())


def folded(name: str) -> str:
    """What stays the same when a name is typed twice."""
    number = whole_number(name)
    return tidy(name).casefold() if number is None else str(number)


def cities_from(cells: Sequence[str], places: Sequence[Place]) -> list[Hashable]:
    """Distinct names: integers if all the cells are whole numbers, and text otherwise."""
    numbers = [whole_number(cell) for cell in cells]
    cities: list[Hashable] = [*map(tidy, cells)] if None in numbers else [*numbers]
    seen: dict[Hashable, Place] = {}
    for city, place in zip(cities, places):
        if city == "":
            raise FileError("a city has no name", place)
        if city in seen:
            first = "" if seen[city] == place else f" (first at {describe(seen[city])})"
            raise FileError(f"the city {quoted(city)} is repeated{first}", place)
        seen[city] = place
    if cells and folded(cells[-1]).rstrip(":") in _TOTALS:
        raise FileError(f"{quoted(cells[-1])} is a summary, not a city; remove it", places[-1])
    return cities


def are_consecutive(cells: Sequence[str]) -> bool:
    """Whether the cells count upward, as row numbers do."""
    first = whole_number(cells[0]) if cells else None
    return first is not None and all(
        whole_number(cell) == first + step for step, cell in enumerate(cells)
    )


def find_start(start: Hashable, cities: Sequence[Hashable]) -> Hashable:
    """The city that a typed name means, or the name unchanged if it means none or several."""
    if start in cities:
        return start
    matches = [city for city in cities if folded(str(city)) == folded(str(start))]
    return matches[0] if len(matches) == 1 else start
