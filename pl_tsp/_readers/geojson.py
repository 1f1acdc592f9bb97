"""Finding the points in a GeoJSON document."""

from collections.abc import Iterator
from typing import Any

from pl_tsp._readers.table import FileError, Request
from pl_tsp._support.text import counted

_SHAPES = ("MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
TYPES = ("Feature", "GeometryCollection", *_SHAPES)


def points_of(document: Any, request: Request) -> list[tuple[Any, Any]]:
    """The properties and position of each point, or of each corner of one line or polygon."""
    every = list(_parts(document, {}))
    parts = [part for part in every if part[0] != "null"]
    if not parts:
        raise FileError("no GeoJSON feature has a geometry")
    if unplaced := len(every) - len(parts):
        request.warnings.append(f"left out {counted(unplaced, 'feature')} without a geometry")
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
        case {"geometry": None}:
            yield "null", {}, []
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
