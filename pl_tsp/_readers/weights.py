"""Choosing the column, key or attribute that holds the costs, once for the whole table."""

import re
from collections.abc import Sequence

from pl_tsp._readers.names import columns_for, folded, spoken
from pl_tsp._readers.table import FileError, Place, Request, quoted


def _measure(heading: str) -> str:
    """What a heading measures: "duration" for "time_matrix", "distance" for "distanceMeters"."""
    word = re.sub(r"(?<=.)(matrix|meters|s)$", "", spoken(heading))
    return "duration" if word in ("time", "traveltime") else word


def _unit(heading: str) -> str:
    return folded(" ".join(re.findall(r"[(\[](.*?)[)\]]", heading[:80])))


def named(weight: str, headings: Sequence[str]) -> list[int]:
    """The columns that a weight names: as it is written, in another spelling, or by their unit."""
    offered = {k: name for k, name in enumerate(headings) if name}
    if unit := _unit(weight):
        offered = {k: name for k, name in offered.items() if _unit(name) == unit}
    for form in str, folded, _measure:
        if found := [k for k, name in offered.items() if form(name) == form(weight)]:
            return found
    return [k for k, name in offered.items() if _unit(name) == folded(weight)]


def take_weight(headings: Sequence[str], request: Request, place: Place = None) -> int:
    """The column that the weight option names. The option is then used up."""
    weight, request.weight = str(request.weight), None
    found = named(weight, headings)
    if not found:
        others = ", ".join([quoted(name) for name in headings if name][:8])
        cause = f"the weight option is {quoted(weight)}, but nothing has that name"
        raise FileError(f"{cause}; there is only {others}" if others else cause, place)
    return _only(headings, found, place)


def cost_column(headings: Sequence[str], request: Request, place: Place = None) -> int | None:
    """The one column that holds the cost, or None if there are no columns to choose from."""
    if request.weight is not None:
        return take_weight(headings, request, place)
    words = [spoken(heading) for heading in headings]
    preferred = [k for k, word in enumerate(words) if word in ("cost", "weight")]
    others = [k for k, word in enumerate(words) if word not in ("", "id", "key", "index")]
    found = preferred or cost_columns(headings) or others
    return _only(headings, found, place) if found else None


def cost_columns(headings: Sequence[str]) -> list[int]:
    # Each heading is looked up alone, so that "km" does not hide its rival "travel time".
    return [k for k, heading in enumerate(headings) if columns_for("cost", [heading])]


def _only(headings: Sequence[str], found: list[int], place: Place) -> int:
    if len(found) == 1:
        return found[0]
    listed = " or ".join(quoted(headings[k]) for k in found[:4])
    raise FileError(f"the cost may be {listed}; set the weight option to the right one", place)
