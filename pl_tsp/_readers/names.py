"""Matching the names of cities, and telling what a column holds from its heading."""

import unicodedata
from collections.abc import Hashable, Sequence
from itertools import product

from pl_tsp._problem.arrays import LATITUDE, LONGITUDE, words
from pl_tsp._readers.cells import is_error, whole
from pl_tsp._readers.table import FileError, Index, Place, Request, quoted

_TOTALS = {"total", "totals", "grand total", "sum", "average", "all"}
# Within a role, earlier words are preferred.
_ROLES = {
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "x": "x xcoord xcoordinate easting",
    "y": "y ycoord ycoordinate northing",
    "z": "z zcoord zcoordinate",
    "from": "from source origin src start tail u city1 citya node1 nodea von",
    "to": "to target destination dest dst end head v city2 cityb node2 nodeb nach",
    "cost": "cost weight distance dist length km miles mi time duration minutes hours price value",
    "name": "name city label town place location stop site station node id stadt ort ville",
    "note": "note notes comment comments remark remarks description address",
}
_MEASURES = {*LATITUDE.split(), *LONGITUDE.split(), "x", "y", "time", "date"}


def tidy(name: str) -> str:
    return " ".join(name.split())


def spoken(heading: str) -> str:
    """A heading as one word, the same for "Time window", "time_window" and "timeWindow (h)"."""
    return "".join(words(heading))


def folded(name: Hashable) -> str:
    """A name in the form used for matching, which ignores case, spacing and Unicode variants."""
    text = unicodedata.normalize("NFKC", str(name)).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    number = whole(text)
    return tidy(text).casefold() if number is None else str(number)


def cities_from(cells: Sequence[str], places: Sequence[Place] = ()) -> list[Hashable]:
    """Distinct names: integers if all the cells are whole numbers, and text otherwise."""
    numbers = [whole(cell.strip()) for cell in cells]
    cities: list[Hashable] = [*map(tidy, cells)] if None in numbers else [*numbers]
    seen: dict[Hashable, Place] = {}
    for city, place in zip(cities, places or [None] * len(cells)):
        if city == "":
            raise FileError("a city has no name", place)
        if is_error(str(city)):
            raise FileError(f"{quoted(city)} is a spreadsheet's error, not a city", place)
        if city in seen:
            first = "" if seen[city] == place else f" (first at {seen[city]})"
            raise FileError(f"the city {quoted(city)} is repeated{first}", place)
        seen[city] = place
    if cells and folded(cells[-1]).rstrip(":") in _TOTALS:
        raise FileError(f"{quoted(cells[-1])} is a summary, not a city; remove it", place)
    return cities


def distinct(cells: Sequence[str], request: Request) -> list[str]:
    """Names for rows that their order tells apart: "Ash (2)" for a second "Ash"."""
    names: dict[str, str] = {}
    for count, cell in enumerate(cells, 1):
        name, copy = cell or f"city {count}", 1
        while name in names or (name != cell and name in cells):
            copy += 1
            name = f"{cell or 'city'} ({copy})"
        names[name] = cell
    if changed := [quoted(name) for name, cell in names.items() if name != cell]:
        request.warnings.append(f"repeated or empty names were read as {', '.join(changed[:4])}")
    return list(names)


def find_city(name: Hashable, cities: Sequence[Hashable], by_index: bool = False) -> Hashable:
    """The city that a typed name means, or the name unchanged if it means none or several."""
    if isinstance(name, Index):
        return cities[name] if 0 <= name < len(cities) else int(name)
    if name is None or name in cities:
        return name
    matches = [city for city in cities if folded(city) == folded(name)]
    if by_index and type(name) is int and name >= 0 and {*map(type, cities)} == {str}:
        matches = matches or list(cities[name : name + 1])
    return matches[0] if len(matches) == 1 else name


def columns_for(role: str, headings: Sequence[str]) -> list[int]:
    """The columns that may hold a role: by their whole heading, or else by a word of it."""
    vocabulary = _ROLES[role].split()
    split = dict(enumerate(map(words, headings)))
    exact = [k for word in vocabulary for k in split if "".join(split[k]) == word]
    return exact or [k for k in split if len(split[k]) <= 3 and {*split[k]} & {*vocabulary}]


def pair(first: str, second: str, headings: Sequence[str]) -> tuple[int, int] | None:
    """Two different columns for two roles, if the headings name both."""

    # "from_id" goes with "to_id", and such a pair names cities, unlike "from_lat" and "to_lat".
    def merit(ends: tuple[int, int]) -> tuple[bool, bool]:
        one, other = (set(words(headings[k])) for k in ends)
        return bool(one & other) or len(one | other) <= 2, not one & other & _MEASURES

    pairs = product(columns_for(first, headings)[:20], columns_for(second, headings)[:20])
    return max(((one, other) for one, other in pairs if one != other), key=merit, default=None)


def position_columns(headings: Sequence[str]) -> tuple[int, int] | None:
    return pair("latitude", "longitude", headings) or pair("x", "y", headings)


def layouts_of(headings: Sequence[str]) -> list[str]:
    """The layouts that headings name. After a position, "start" and "end" may be opening hours."""
    ends = pair("from", "to", headings)
    axes = position_columns(headings)
    if not ends:
        return ["coordinates"] if axes else []
    placed = axes and max(axes) < min(ends) and len(words(headings[axes[0]])) == 1
    return ["edges", "coordinates"] if placed else ["edges"]
