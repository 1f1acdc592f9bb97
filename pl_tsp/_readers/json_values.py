"""Single JSON values as cells, names and records."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from pl_tsp._readers import columns
from pl_tsp._readers.errors import FileError, Place, check_cities, quoted
from pl_tsp._readers.names import cities_from

_POSITIONS = ("coordinates", "coords", "coord", "position", "pos", "point", "location", "xy")


def member(document: dict[str, Any], keys: Sequence[str]) -> Any:
    """The list or object under the first of the keys, however it is capitalised or joined."""
    parts = {
        "".join(columns.words(key)): value
        for key, value in document.items()
        if isinstance(value, list | dict)
    }
    return next((parts[key] for key in keys if key in parts), None)


def as_cell(value: Any) -> str:
    """A value as a table would spell it, so that both formats follow the same rules."""
    if type(value) is float:
        # The parser keeps Infinity as text, so this one is a number that overflowed.
        return "1e999" if math.isinf(value) else repr(value)
    return "" if value is None else str(value).strip()


def as_name(value: Any, place: Place) -> Hashable:
    if isinstance(value, list):  # networkx writes a tuple as a list
        return tuple(as_name(part, place) for part in value)
    if value is None or isinstance(value, dict) or value == "":
        raise FileError("a city has no name", place)
    return value.strip() if isinstance(value, str) else value


def as_record(entry: Any, place: Place) -> dict[str, str]:
    """An object's fields as cells. A position that is a list gets the keys "[0]", "[1]"."""
    if not isinstance(entry, dict):
        raise FileError(f"expected an object, but found {quoted(entry)}", place)
    record: dict[str, str] = {}
    for key, value in entry.items():
        if isinstance(value, dict):
            record = as_record(value, place) | record
        elif not isinstance(value, list):
            record[key.strip()] = as_cell(value)
        elif key.lower() in _POSITIONS:
            record |= {f"[{axis}]": as_cell(part) for axis, part in enumerate(value[:4])}
    return record


def key_names(keys: Iterable[str]) -> list[Hashable]:
    """JSON turns integer keys into text, which this undoes."""
    cells = [key.strip() for key in keys]
    return cities_from(cells, [None] * len(cells))


def city_names(cities: Any, prefer: str = "name") -> list[Hashable]:
    """Distinct names from a list of names or of objects, or from an object's keys."""
    check_cities(len(cities))
    names: dict[Hashable, None] = {}
    for index, city in enumerate(cities, 1):
        place = f"city {index}"
        if isinstance(city, dict):
            keys = list(city)
            found = [prefer] if prefer in city else [keys[k] for k in columns.find("name", keys)]
            city = city[found[0]] if found else index - 1
        name = as_name(city, place)
        if name in names:
            raise FileError(f"the city {quoted(name)} is repeated", place)
        names[name] = None
    return list(names)
