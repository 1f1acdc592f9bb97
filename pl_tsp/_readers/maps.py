"""What map tools write: GeoJSON, and the replies of a distance-matrix service."""

from collections.abc import Iterator
from typing import Any

from pl_tsp._readers.table import FileError, quoted

_SHAPES = ("MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
GEOJSON_TYPES = ("Feature", "GeometryCollection", *_SHAPES)
_SAME_PLACES = "the origins and the destinations must be the same places"


def geojson_points(document: Any) -> list[tuple[Any, Any]]:
    """The properties and position of each point, or of each corner of one line or polygon."""
    parts = list(_parts(document, {}))
    points = [(properties, position) for _, properties, path in parts for position in path]
    if all(kind in ("Point", "MultiPoint") for kind, _, _ in parts):
        return points
    if len(parts) > 1:
        raise FileError("GeoJSON must hold points, or one line or polygon; list roads as edges")
    return points[:-1] if points[0] == points[-1] else points


def _parts(item: Any, properties: Any) -> Iterator[tuple[str, Any, list[Any]]]:
    match item:
        case list(members) | {"features": list(members)} | {"geometries": list(members)}:
            for member in members:
                yield from _parts(member, {})
        case {"geometry": geometry}:
            yield from _parts(geometry, item.get("properties") or {})
        case {"type": "Point", "coordinates": list(position)}:
            yield "Point", properties, [position]
        case {"type": kind, "coordinates": [[list(), *_], *_] as paths}:
            yield from _parts([{"type": kind, "coordinates": path} for path in paths], {})
        case {"type": kind, "coordinates": [_, *_] as path} if {*map(type, path)} == {list}:
            yield kind, {}, path
        case _:
            raise FileError("each GeoJSON feature must have a geometry with coordinates")


def reply_as_frame(reply: dict[str, Any]) -> dict[str, Any]:
    """The metres in a reply of Google's Distance Matrix, as pandas would write them."""
    if not reply["rows"]:
        raise FileError(f"the reply has no distances; its status is {quoted(reply['status'])}")
    numbers = list(range(len(reply["rows"])))
    origins = reply.get("origin_addresses") or reply.get("originAddresses") or numbers
    destinations = (
        reply.get("destination_addresses") or reply.get("destinationAddresses") or origins
    )
    try:
        if sorted(origins) != sorted(destinations):
            raise FileError(_SAME_PLACES)
        data = [
            [e["distance"]["value"] if e.get("status", "OK") == "OK" else "inf" for e in elements]
            for elements in (row["elements"] for row in reply["rows"])
        ]
    except (AttributeError, KeyError, TypeError):
        raise FileError('each row must have "elements" with a "distance" and its "value"') from None
    return {"index": origins, "columns": destinations, "data": data}


def route_matrix_as_edges(elements: list[Any]) -> dict[str, Any]:
    """The metres in a reply of Google's Route Matrix, which leaves out a distance of 0."""
    try:
        ends = [(e["originIndex"], e["destinationIndex"]) for e in elements]
        origins, destinations = (sorted(set(side)) for side in zip(*ends))
    except (KeyError, TypeError):
        raise FileError('each element must have "originIndex" and "destinationIndex"') from None
    if origins != destinations:
        raise FileError(_SAME_PLACES)
    found = [e for e in elements if e.get("condition") == "ROUTE_EXISTS"]
    if not any("distanceMeters" in e for e in found):
        raise FileError('no element has a route with "distanceMeters"')
    edges = [[e["originIndex"], e["destinationIndex"], e.get("distanceMeters", 0)] for e in found]
    return {"cities": origins, "edges": edges}


def check_same_places(sources: list[Any], destinations: list[Any]) -> None:
    """OSRM and services like it list the places of their table's rows, and of its columns."""
    rows, columns = (
        [place.get("location") if isinstance(place, dict) else place for place in places]
        for places in (sources, destinations)
    )
    if rows != columns:
        raise FileError(f"{_SAME_PLACES}, in the same order")
