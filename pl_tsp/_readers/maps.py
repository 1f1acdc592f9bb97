"""What map tools write: GeoJSON, and the replies of a distance-matrix service."""

from collections.abc import Iterator
from typing import Any

from pl_tsp._readers.table import FileError

_SHAPES = ("MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
GEOJSON_TYPES = ("Feature", "GeometryCollection", *_SHAPES)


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
    origins = reply.get("origin_addresses") or list(range(len(reply["rows"])))
    destinations = reply.get("destination_addresses") or origins
    try:
        if sorted(origins) != sorted(destinations):
            raise FileError("the origins and the destinations must be the same places")
        data = [
            [e["distance"]["value"] if e.get("status", "OK") == "OK" else "inf" for e in elements]
            for elements in (row["elements"] for row in reply["rows"])
        ]
    except (AttributeError, KeyError, TypeError):
        raise FileError('each row must have "elements" with a "distance" and its "value"') from None
    return {"index": origins, "columns": destinations, "data": data}
