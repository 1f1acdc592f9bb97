"""What a file says of the route beside its costs. Each such thing is honoured or warned of."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from pl_tsp._problem.arrays import words
from pl_tsp._readers.cells import as_cell, whole
from pl_tsp._readers.table import Request, quoted

# These match a heading's words, joined.
_ONE_WAY = "(is)?(oneway(street|road)?|directed|unidirectional)"
_TWO_WAY = "(is)?(twoway(street|road)?|undirected|bidirectional|bothways)"
_CONSTRAINTS = re.compile(
    f"{_ONE_WAY}|{_TWO_WAY}|direction|(is)?(closed|blocked|forbidden)"
    "|(reverse|return|backward)(cost|weight|distance|length|km|time|duration)"
    "|depots?|is(depot|start|end)|(start|end)(s|city|node|index|location|point)"
    "|.*timewindows?|(ready|due)(time|date)|deadlines?|earliest|latest|breaks"
    "|vehiclecapacit(y|ies)|pickups?deliveries|shipments|precedences?|fixededges|skills"
    "|max(tasks|traveltime|distance)"
)
_ENDS = {
    "start": ("start", "depot", "starts", "startindex", "startcity", "startnode"),
    "end": ("end", "ends", "endindex", "endcity", "endnode"),
}
_RETURNS = ("roundtrip", "returntostart", "returntodepot")
_YES, _NO = ("yes", "y", "true", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")


def _spoken(heading: str) -> str:
    return "".join(words(heading))


def warn_of_ignored(headings: Iterable[str], request: Request) -> None:
    """Of the columns or keys that were not read, name those that could change the best route."""
    _ignore([heading for heading in headings if _CONSTRAINTS.fullmatch(_spoken(heading))], request)


def _ignore(headings: list[str], request: Request) -> None:
    if headings:
        listed = ", ".join(map(quoted, dict.fromkeys(headings)))
        request.warnings.append(f"the route may break what is ignored here: {listed}")


def way_column(headings: Sequence[str]) -> int | None:
    """The column that says of each edge whether it goes one way or both."""
    pattern = f"{_ONE_WAY}|{_TWO_WAY}"
    return next(
        (k for k, name in enumerate(headings) if re.fullmatch(pattern, _spoken(name))), None
    )


def ways_under(heading: str) -> dict[str, int]:
    """What the cells of that column mean: 1 is forward only, -1 backward only and 0 both ways."""
    if re.fullmatch(_TWO_WAY, _spoken(heading)):
        return dict.fromkeys((*_YES, ""), 0) | dict.fromkeys(_NO, 1)
    # OpenStreetMap writes -1 for a road that runs against the order of its ends.
    return dict.fromkeys((*_NO, ""), 0) | dict.fromkeys(_YES, 1) | {"-1": -1, "-1.0": -1}


def adopt_ends(fields: dict[str, Any], request: Request) -> list[str]:
    """Take the start and the end from a JSON object, and return the keys that gave them."""
    found: dict[str, Any] = {}
    used = []
    for key, value in fields.items():
        word = _spoken(key)
        if word in ("starts", "ends") and isinstance(value, list) and value:
            value = whole(as_cell(value[0]))  # OR-Tools lists an index for each vehicle
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        for role, keys in _ENDS.items():
            if word in keys and isinstance(value, str | int):
                found[role] = value
                used.append(key)
        if word in _RETURNS and isinstance(value, bool):
            request.round_trip &= value
            used.append(key)
    request.assume("start", found.get("start"))
    # A round trip stays one if the caller starts it elsewhere.
    if found.get("end") != found.get("start"):
        request.assume("end", found.get("end"))
    return used


def adopt_plan(document: dict[str, Any], request: Request) -> None:
    """Read what stands beside the costs in a JSON object, as in the input of OR-Tools or VROOM."""
    vehicles, jobs = _objects(document.get("vehicles")), _objects(document.get("jobs"))
    vehicle = vehicles[0] if vehicles else {}
    for key, value in document.items():
        count = len(value) if isinstance(value, list) else value
        fleet = _spoken(key) in ("vehicles", "numvehicles", "starts", "ends")
        if fleet and isinstance(count, int) and count > 1:
            request.warnings.append(f"of the {count} vehicles, the first one visits every city")
            break
    used = ["directed", *adopt_ends(document, request), *adopt_ends(vehicle, request)]
    keys = [key for part in (document, vehicle, *jobs) for key in part if part[key]]
    unread = [key for key in dict.fromkeys(keys) if key not in used]
    warn_of_ignored(unread, request)
    # VROOM may give the position of an end beside its index.
    lost = [key for key in unread if key.lower() in _ENDS and f"{key}_index" not in vehicle]
    _ignore(lost + [key for key in unread if key == "capacity"], request)
    if "start_index" in vehicle and not vehicle.keys() & {"end", "end_index"}:
        request.round_trip = False
    if "end_index" in vehicle and not vehicle.keys() & {"start", "start_index"}:
        request.warnings.append("the vehicle may start anywhere, but a route here has one start")
    stops = [job.get("location_index") for job in jobs]
    if stops and None not in stops:
        request.stops = [*stops, vehicle.get("start_index"), vehicle.get("end_index")]


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
