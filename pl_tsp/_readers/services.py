"""The replies of map services, each reduced to an object with plain matrices.

Google's Distance Matrix and Route Matrix, and Valhalla's verbose reply, have an element for each
pair of places. OSRM, GraphHopper and Valhalla's concise reply have a matrix for each measure.
"""

import re
from collections.abc import Sequence
from itertools import chain, product
from typing import Any

import numpy as np

from pl_tsp._readers import weights
from pl_tsp._readers.cells import as_cell
from pl_tsp._readers.names import distinct
from pl_tsp._readers.table import FileError, Request, check_cities, quoted
from pl_tsp._support.text import number

_SAME_PLACES = "the origins and the destinations must be the same places"
_MESSAGES = ("code", "status", "error", "errors", "error_message", "message", "hints", "warnings")
_BARE = {"originIndex", "destinationIndex", "distanceMeters"}
_ROUTE_EXISTS = ("ROUTE_EXISTS", 1)  # the Python client writes the number
_MATRICES = ("distances", "durations", "times", "weights")
# Between places on one stretch of road, OSRM's distances can be a few metres below 0.
_LOWEST_DISTANCE = -10


def check_error(document: dict[str, Any]) -> None:
    """Pass on the message of a reply that holds nothing else, or that is Google's with no rows."""
    data = [document[key] for key in document if key not in (*_MESSAGES, "info")]
    bare = _said(document) and not any(part and isinstance(part, list | dict) for part in data)
    if bare or (document.get("rows") == [] and isinstance(document.get("status"), str)):
        raise FileError(f"the reply has no costs; the service says {_said(document)}")


def mend_reply(values: np.ndarray, request: Request) -> None:
    """Check the diagonal of a map service's matrix, and raise slightly negative costs to 0."""
    known = np.where(np.isfinite(values), values, 0)
    # A service may put a place a few metres from itself.
    if (largest := known.diagonal().max()) > 0.01 * known.max():
        doubt = f"origins and destinations seem to differ; {_SAME_PLACES}"
        request.warnings.append(f"the diagonal holds {number(largest)}, so {doubt}")
    if (slight := (values < 0) & (values > _LOWEST_DISTANCE)).any():
        request.warnings.append(f"negative costs, down to {values[slight].min():g}, were read as 0")
        values[slight] = 0


def _said(value: Any) -> str:
    """A service's codes and messages in quotes, or "" if there are none."""
    text = ": ".join(dict.fromkeys(_texts(value)))
    return quoted(text, 300) if text else ""


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict):
        value = [value[key] for key in (*_MESSAGES, "text") if key in value]
    if isinstance(value, list):
        return [text for part in value for text in _texts(part)]
    return [str(value)] if value else []


def plain_reply(document: Any, request: Request) -> dict[str, Any] | None:
    """The reply with its costs as matrices, or None if the document is no service's reply."""
    try:
        match document:
            case {"rows": [{"elements": _}, *_]}:
                return _distance_matrix(document, request)
            case [{"originIndex": _} | {"origin_index": _}, *_] if any(map(_is_element, document)):
                return _route_matrix([*map(_as_rest, document)], request)
            case {"sources_to_targets": dict(matrices)}:
                return _matrices(document | matrices, request)
            case {"sources_to_targets": list(rows)}:
                key = _measure(rows, request)
                costs = [[element[key] for element in row] for row in rows]
                return _matrices(document | {"distances": costs}, request)
            case (
                {"code": "Ok"}
                | {"sources": [{"location": _}, *_], "destinations": list()}
                | {"info": {"copyrights": _}}
            ) if any(isinstance(document.get(key), list) for key in _MATRICES):
                return _matrices(document, request)
    except KeyError as error:
        raise FileError(f"a part of the reply has no {quoted(error.args[0])}") from None
    except (AttributeError, TypeError):
        raise FileError("the reply does not have the shape that its service gives") from None
    return None


def _measure(rows: Sequence[Sequence[dict[str, Any]]], request: Request) -> str:
    """The key of the cost in every element: the weight's, or the distance's, or the duration's."""
    keys = list(dict.fromkeys(chain.from_iterable(chain.from_iterable(rows))))
    if request.weight is not None:
        return keys[weights.take_weight(keys, request)]
    for usual in "distance", "duration", "staticDuration":
        for column in weights.named(usual, keys):
            return keys[column]
    statuses = _said([element.get("status") for row in rows for element in row])
    raise FileError(
        f"no element has a distance or a duration; the statuses are {statuses or 'empty'}"
    )


def _check_square(rows: list[Any], count: int) -> None:
    for row in rows:
        if len(rows) != count or len(row) != count:
            raise FileError(f"{_SAME_PLACES}, but there are {len(rows)} rows of {len(row)} costs")


def check_places(document: dict[str, Any]) -> None:
    sources = document.get("sources") or document.get("origins")
    targets = document.get("destinations") or document.get("targets")
    if sources and targets and _position(sources) != _position(targets):
        raise FileError(f"{_SAME_PLACES}, in the same order")


def _matrices(reply: dict[str, Any], request: Request) -> dict[str, Any]:
    check_places(reply)
    for matrix in filter(None, map(reply.get, _MATRICES)):
        _check_square(matrix, len(matrix))
    if remarks := _said([reply.get("hints"), reply.get("warnings")]):
        request.warnings.append(f"the service says {remarks}")
    if reply.get("fallback_speed_cells"):
        finding = 'the pairs in "fallback_speed_cells" have no route'
        request.warnings.append(f"{finding}; their costs are estimates")
    return reply


def _position(place: Any) -> Any:
    if isinstance(place, list):
        return [*map(_position, place)]
    if isinstance(place, dict):
        return [place.get(key) for key in ("location", "lat", "lon")]
    return place


def _distance_matrix(reply: dict[str, Any], request: Request) -> dict[str, Any]:
    rows = [row["elements"] for row in reply["rows"]]
    origins = reply.get("origin_addresses") or reply.get("originAddresses") or [*range(len(rows))]
    targets = reply.get("destination_addresses") or reply.get("destinationAddresses") or origins
    _check_square(rows, len(origins))
    if origins != targets:
        if sorted(origins) != sorted(targets) or len(set(origins)) < len(origins):
            raise FileError(_SAME_PLACES)
        order = [targets.index(origin) for origin in origins]
        rows = [[row[k] for k in order] for row in rows]
    key, failed = _measure(rows, request), []
    cities = distinct([*map(as_cell, origins)], request) if isinstance(origins[0], str) else origins
    costs = [[None] * len(rows) for _ in rows]
    for tail, row in enumerate(rows):
        for head, element in enumerate(row):
            if (status := element.get("status", "OK")) == "OK":
                costs[tail][head] = element[key]["value"]
            elif status != "ZERO_RESULTS":
                failed.append((cities[tail], cities[head], status))
    if failed:
        origin, target, status = map(quoted, failed[0])
        finding = f"the service says {status} of {origin} to {target}"
        request.warnings.append(f"{finding}; such pairs are missing edges")
    return {"cities": cities, "costs": costs}


def _as_rest(element: dict[str, Any]) -> dict[str, Any]:
    """Respell an element from Google's clients as REST has it: "originIndex", and "9s"."""
    if "origin_index" in element:
        element = {re.sub("_(.)", lambda m: m[1].upper(), key): element[key] for key in element}
    for key in "duration", "staticDuration":
        if isinstance(time := element.get(key), dict) and time.keys() <= {"seconds", "nanos"}:
            element = element | {key: f"{time.get('seconds', 0)}.{time.get('nanos', 0):0>9}s"}
    return element


def _is_element(entry: Any) -> bool:
    """Whether the entry is from a Route Matrix, whose request chooses the fields that come."""
    if not isinstance(entry, dict) or "destinationIndex" not in (entry := _as_rest(entry)):
        return False
    match entry:
        case {"condition": _} | {"status": dict()}:
            return True
        case {"duration": str(seconds)} | {"staticDuration": str(seconds)}:
            return seconds.endswith("s")
    # A plain list of edges may have such keys too, but has no edge from a place to itself.
    return entry.keys() <= _BARE and entry.get("originIndex") == entry["destinationIndex"]


def _route_matrix(elements: list[Any], request: Request) -> dict[str, Any]:
    pairs: dict[tuple[int, int], dict[str, Any]] = {}
    for element in elements:
        if "error" in element:  # a stream that broke off
            raise FileError(f"the reply is incomplete; the service says {_said(element)}")
        tail, head = pair = element["originIndex"], element["destinationIndex"]
        if element.get("status") and element["status"].get("code") and tail != head:
            raise FileError(f"origin {tail} to destination {head} failed: {_said(element)}")
        if pairs.setdefault(pair, element) != element:
            raise FileError(f"origin {tail} to destination {head} has two different elements")
    origins, targets = (sorted(set(side)) for side in zip(*pairs))
    if origins != targets:
        raise FileError(_SAME_PLACES)
    check_cities(len(origins))
    key = _measure([elements], request)
    conditions = any("condition" in element for element in elements)
    costs: dict[int, list[str | None]] = {tail: [] for tail in origins}
    doubts = {}
    for tail, head in product(origins, repeat=2):
        element = pairs.get((tail, head), {})
        if tail != head and (not element or (conditions and "condition" not in element)):
            raise FileError(f"the reply has no result for origin {tail} to destination {head}")
        # Google leaves out a distance of 0, so only the condition tells it from no route.
        found = element.get("condition") in _ROUTE_EXISTS
        if found and key not in element and tail != head and _takes_any(element):
            doubts["free"] = f"{tail} to {head} has no {quoted(key)}, and was read as free"
        if not conditions:
            found = key in element or "duration" in element
            if key not in element and tail != head:
                reading = "free" if found else "a missing edge"
                doubts["absent"] = f'without "condition", {tail} to {head} was read as {reading}'
        if element.get("fallbackInfo"):
            doubts["fallback"] = f"the service did not route {tail} to {head} as it was asked to"
        costs[tail].append(as_cell(element.get(key, 0)).removesuffix("s") if found else None)
    request.warnings += doubts.values()
    return {"cities": origins, "costs": list(costs.values())}


def _takes_any(element: dict[str, Any]) -> bool:
    """Whether an element's route takes some time or distance."""
    return bool(element.get("distanceMeters")) or bool(element.get("duration", "").strip("0.s"))
