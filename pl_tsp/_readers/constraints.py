"""Reading a file's start, end and other constraints. Each is honoured or warned of."""

import re
from collections.abc import Iterable
from typing import Any

from pl_tsp._problem.graphs import NO, ONE_WAY, TWO_WAY, YES
from pl_tsp._readers import cells, names
from pl_tsp._readers.table import Index, Request

# These match a heading's words, joined.
_COST = "(cost|weight|distance|length|km|time|duration)"
_CONSTRAINTS = re.compile(
    f"{ONE_WAY}|{TWO_WAY}|dir(ection)?|(is)?(closed|blocked|forbidden)"
    f"|(reverse|return|backward){_COST}|{_COST}(reverse|return|back(ward)?)|rcost"
    "|depot|is(depot|start|end)|(depot|start|end)(s|city|node|index|id|location|point)"
    "|.*timewindows?|(ready|due)(time|date)|deadlines?|earliest|latest|breaks"
    "|vehiclecapacit(y|ies)|pickups?deliveries|shipments|precedences?|fixededges|skills"
    "|max(tasks|traveltime|distance)"
)
_KEYS = ("start", "end", "origin", "destination", "capacity")  # constraints only as keys
_ENDS = {
    "start": ("start", "depot", "starts", "startindex", "startcity", "startnode"),
    "end": ("end", "ends", "endindex", "endcity", "endnode"),
}
_RETURNS = ("roundtrip", "returntostart", "returntodepot")


def note_ignored(headings: Iterable[str], request: Request) -> None:
    """Note those of the unread columns or keys that could change the best route."""
    request.ignored += [name for name in headings if _CONSTRAINTS.fullmatch(names.spoken(name))]


def note_fields(objects: Any, request: Request) -> None:
    """Note the keys, set in any of a list of JSON objects, that could change the best route."""
    note_ignored({key: None for part in _objects(objects) for key in part if part[key]}, request)


def note_settings(fields: dict[str, Any], used: list[str], request: Request) -> None:
    """Note the constraints that are set, but not ``used``, in an object about the whole route."""
    unread = [key for key, value in fields.items() if value and key not in used]
    note_ignored(unread, request)
    request.ignored += [key for key in unread if key.lower() in _KEYS]


def _adopt_ends(fields: dict[str, Any], request: Request) -> list[str]:
    """Take the start and the end from a JSON object, and return the keys that gave them."""
    found: dict[str, Any] = {}
    used = []
    for key, value in fields.items():
        word = names.spoken(key)
        if word in ("starts", "ends") and isinstance(value, list) and value:
            value = cells.whole(cells.as_cell(value[0]))  # OR-Tools lists an index for each vehicle
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, int) and word.endswith(("s", "index")):
            value = Index(value)
        for role, keys in _ENDS.items():
            if word in keys and isinstance(value, str | int):
                found[role] = value
                used.append(key)
        if word in _RETURNS and (answer := cells.as_cell(value).lower()) in (*YES, *NO):
            request.round_trip &= answer in YES
            used.append(key)
    if request.start is None or isinstance(found.get("start"), Index):  # a vehicle's own
        request.start = found.get("start")
    # A round trip stays one if the caller starts it elsewhere.
    if found.get("end") != found.get("start"):
        request.assume("end", found.get("end"))
    return used


def adopt_plan(fields: dict[str, Any], request: Request) -> None:
    """Read what stands beside the costs in a JSON object, as in the input of OR-Tools or VROOM."""
    vehicles, jobs = _objects(fields.get("vehicles")), _objects(fields.get("jobs"))
    vehicle = vehicles[0] if vehicles else {}
    for key, value in fields.items():
        count = len(value) if isinstance(value, list) else value
        fleet = names.spoken(key) in ("vehicles", "numvehicles", "starts", "ends")
        if fleet and isinstance(count, int) and count > 1:
            request.warnings.append(f"of the {count} vehicles, the first one visits every city")
            break
    note_settings(fields, ["directed", *_adopt_ends(fields, request)], request)
    # VROOM may give the position of an end beside its index.
    placed = [role for role in _ENDS if f"{role}_index" in vehicle]
    note_settings(vehicle, [*placed, *_adopt_ends(vehicle, request)], request)
    note_fields(jobs, request)
    if "start_index" in vehicle and not vehicle.keys() & {"end", "end_index"}:
        request.round_trip = False
    if "end_index" in vehicle and not vehicle.keys() & {"start", "start_index"}:
        request.warnings.append("the vehicle may start anywhere, but a route here has one start")
    stops = [job.get("location_index") for job in jobs]
    if stops and None not in stops:
        request.stops = [*stops, vehicle.get("start_index"), vehicle.get("end_index")]


def take_indices_as_names(request: Request) -> None:
    """Where no list of cities is given for an index to point into, it can only be a name."""
    ends = request.start, request.end
    request.start, request.end = (int(city) if isinstance(city, Index) else city for city in ends)


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
