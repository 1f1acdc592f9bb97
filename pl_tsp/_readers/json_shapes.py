"""JSON documents: finding the matrix, the edges or the points in them."""

import json
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

from pl_tsp._readers import columns
from pl_tsp._readers.errors import FileError, check_cities, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.json_graphs import read_adjacency, read_graph
from pl_tsp._readers.json_values import as_cell, as_record, city_names, key_names, member
from pl_tsp._readers.matrix import read_matrix
from pl_tsp._readers.points import read_points
from pl_tsp._readers.request import METRICS, Request
from pl_tsp._readers.rows import Row
from pl_tsp._readers.table import read_table

_MATRIX = ("costs", "costmatrix", "distances", "distancematrix", "matrix", "weights", "durations")
_EDGES = ("edges", "links", "arcs", "roads")
_POINTS = ("coordinates", "coords", "points", "positions")
_CITIES = ("cities", "names", "labels", "nodes", "locations", "places", "stops")
_UNKNOWN = (
    'found no cities in the JSON; put a matrix under "costs", edges under "edges", '
    'or points under "coordinates"'
)


def read_json(text: str, request: Request) -> Instance:
    request.refuse("JSON", "delimiter")
    try:
        return _read(_parse(text), replace(request, decimal=request.decimal or "."))
    except RecursionError:
        raise FileError("the JSON is nested too deeply") from None


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_unique_keys, parse_constant=str)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or "\n" in text[: error.pos].strip():
                raise
        documents = []
        for line, content in enumerate(text.split("\n"), 1):
            try:
                documents += [decoder.decode(content)] if content.strip() else []
            except json.JSONDecodeError as error:
                raise FileError(f"the line is not valid JSON: {error.msg}", line) from None
        return documents
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise FileError("the JSON ends early; is the file cut off?", error.lineno) from None
        cause = error.msg.removesuffix(" at")
        raise FileError(f"not valid JSON: {cause} at column {error.colno}", error.lineno) from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise FileError(f"the key {quoted(key)} is repeated in one object")
    return members


def _read(document: Any, request: Request) -> Instance:
    if isinstance(document, list):
        return _read_list(document, request)
    if not isinstance(document, dict) or not document:
        raise FileError(_UNKNOWN)
    instance = _read_object(document, request)
    for key, value in document.items():
        if key.lower() in ("start", "depot") and isinstance(value, str | int):
            instance.start = _start(value, instance)
    return instance


def _start(value: str | int, instance: Instance) -> Hashable:
    """OR-Tools gives its depot as an index, even where cities have names."""
    named = all(isinstance(city, str) for city in instance.cities)
    if named and isinstance(value, int) and 0 <= value < len(instance.cities):
        return str(value) if str(value) in instance.cities else instance.cities[value]
    return value


def _read_object(document: dict[str, Any], request: Request) -> Instance:
    if isinstance(document.get("features"), list):
        return _read_geojson(document["features"], request)
    matrix, edges = member(document, _MATRIX), member(document, _EDGES)
    points, cities = member(document, _POINTS), member(document, _CITIES)
    if request.layout == "coordinates" and (points or cities):
        matrix = edges = None
    elif matrix is not None and edges is not None:
        if request.layout is None:
            raise FileError(
                'there are both a matrix and edges; set the layout option to "matrix" or "edges"'
            )
        matrix, edges = (None, edges) if request.layout == "edges" else (matrix, None)
    settings = {key.lower(): value for key, value in document.items()}
    if isinstance(cities, list) and isinstance(document.get("adjacency"), list):
        edges = _adjacency_edges(cities, document["adjacency"])
    if matrix is not None or edges is not None:
        if request.directed is None and not isinstance(settings.get("directed"), list | dict):
            request = replace(request, directed=_flag(settings.get("directed")))
        if isinstance(matrix, list) and matrix and isinstance(matrix[0], dict):
            matrix, edges = None, matrix
        if isinstance(edges, list):
            instance = read_graph(cities, edges, settings.get("multigraph") is True, request)
        elif isinstance(matrix, list):
            instance = _read_rows(matrix, cities, request)
        else:
            instance = read_adjacency(edges if matrix is None else matrix, request)
        _attach_positions(instance, points or cities, request)
        return instance
    if points is not None or cities is not None:
        return _read_places(points, cities, settings.get("metric"), request)
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _read_split(document, request)
    return _read_mapping(document, request)


def _flag(value: Any) -> bool | None:
    word = as_cell(value).lower()
    if word not in ("", "true", "false", "1", "0"):
        raise FileError(f'"directed" must be true or false, but is {quoted(value)}')
    return word in ("true", "1") if word else None


def _adjacency_edges(nodes: list[Any], adjacency: list[Any]) -> list[Any]:
    """The edges of networkx's ``adjacency_data``."""
    try:
        return [
            {"source": node["id"], "target": edge["id"], **edge}
            for node, neighbours in zip(nodes, adjacency, strict=True)
            for edge in neighbours
        ]
    except (KeyError, TypeError, ValueError):
        raise FileError('"adjacency" must list, for each node, objects with an "id"') from None


def _rows(entries: list[Any]) -> Iterator[Row]:
    for index, entry in enumerate(entries, 1):
        if not isinstance(entry, list):
            raise FileError(f"expected a list, but found {quoted(entry)}", f"entry {index}")
        yield Row(f"entry {index}", [as_cell(value) for value in entry])


def _read_rows(matrix: list[Any], cities: Any, request: Request) -> Instance:
    check_cities(len(matrix))
    if not matrix:
        raise FileError("the matrix is empty")
    names = None if cities is None else city_names(cities)
    header = names and Row("the list of cities", [f"city {k}" for k in range(len(names))])
    instance = read_matrix(header or None, list(_rows(matrix)), False, request)
    return replace(instance, cities=names or instance.cities)


def _attach_positions(instance: Instance, places: Any, request: Request) -> None:
    """Keep positions for plots if each city has one. The costs do not depend on them."""
    try:
        found = _read(places, Request(layout="coordinates", decimal=request.decimal))
    except FileError:
        try:
            plane = Request(layout="coordinates", decimal=request.decimal, metric="euclidean")
            found = _read(places, plane)
        except FileError:
            return
    assert found.coordinates is not None
    rows = {str(city): row for row, city in enumerate(found.cities)}
    if all(str(city) in rows for city in instance.cities):
        instance.coordinates = found.coordinates[[rows[str(city)] for city in instance.cities]]
    elif isinstance(places, list) and len(places) == len(instance.cities):
        instance.coordinates = found.coordinates
    instance.geographic = found.geographic and instance.coordinates is not None


def _read_places(points: Any, cities: Any, metric: Any, request: Request) -> Instance:
    if request.metric is None and isinstance(metric, str):
        if metric.lower() not in METRICS:
            raise FileError(f'"metric" must be {" or ".join(METRICS)}, but is {quoted(metric)}')
        request = replace(request, metric=metric.lower())
    if points is None:
        return _read(cities, request)
    instance = _read(points, replace(request, layout="coordinates"))
    if isinstance(points, list) and cities is not None:
        instance.cities = city_names(cities)
        if len(instance.cities) != len(points):
            raise FileError(f"there are {len(instance.cities)} cities, but {len(points)} points")
    return instance


def _read_list(entries: list[Any], request: Request) -> Instance:
    if len(entries) == 1 and isinstance(entries[0], dict):
        return _read(entries[0], request)
    if not entries or not isinstance(entries[0], list | dict):
        raise FileError(_UNKNOWN)
    if isinstance(entries[0], dict):
        if columns.layout_of(list(entries[0])) == "edges":
            return read_graph(None, entries, False, request)
        return _read_records(entries, request)
    if entries[0] and isinstance(entries[0][-1], dict):
        return read_graph(None, entries, False, request)
    rows = _rows(entries)
    if len(entries) > 3 and request.layout in (None, "matrix"):
        # A row of nulls is part of a matrix, though a blank line in a table is not.
        square = all(isinstance(entry, list) and len(entry) == len(entries) for entry in entries)
        if square and not any(isinstance(cell, str) for cell in entries[0] + entries[1]):
            return _read_rows(entries, None, request)
    return read_table(rows, request)


def _read_records(entries: list[Any], request: Request) -> Instance:
    check_cities(len(entries))
    records = [as_record(entry, f"entry {index}") for index, entry in enumerate(entries, 1)]
    headings = list(dict.fromkeys(key for record in records for key in record))
    body = [
        Row(f"entry {index}", [record.get(heading, "") for heading in headings])
        for index, record in enumerate(records, 1)
    ]
    header = Row("entry 1", headings)
    if columns.layout_of(headings) == "coordinates":
        return read_points(header, body, request)
    axes = [k for k, heading in enumerate(headings) if heading.startswith("[")]
    if not axes:
        return read_table([header, *body], request)
    label = columns.find("name", headings)[:1]
    pairs = [Row(place, [cells[k] for k in axes]) for place, cells in body]
    instance = read_points(None, pairs, request)
    return replace(instance, cities=city_names(entries)) if label else instance


def _read_split(document: dict[str, Any], request: Request) -> Instance:
    """A data frame that pandas wrote with ``orient="split"``."""
    headings = [as_cell(heading) for heading in document["columns"]]
    if document.get("index") == document["columns"] or not columns.layout_of(headings):
        return _read_rows(document["data"], document["columns"], request)
    return read_table([Row("columns", headings), *_rows(document["data"])], request)


def _read_mapping(document: dict[str, Any], request: Request) -> Instance:
    """An object keyed by city, or by column."""
    parts: dict[str, Any] = {
        key: value for key, value in document.items() if isinstance(value, list | dict)
    }
    if len(parts) == 1:
        return _read(next(iter(parts.values())), request)
    if not parts:
        raise FileError(_UNKNOWN)
    nested = all(isinstance(value, dict) for value in parts.values())
    inner = {key for value in parts.values() for key in value} if nested else set()
    if nested and len(inner & set(parts)) > 1:
        return read_adjacency(document, request)
    lengths = set(map(len, parts.values()))
    lettered = len(parts) > 2 and all(len(key) == 1 for key in parts) and lengths <= {2, len(parts)}
    if columns.layout_of(list(parts)) and len(lengths) == 1 and not (lettered and not nested):
        return _read_list(_records_from_columns(parts), request)
    check_cities(len(document))
    for key in document.keys() - parts.keys():
        raise FileError(f"{quoted(key)} has neither a position nor costs; {_UNKNOWN}")
    entries = list(parts.values())
    if nested:
        instance = _read_records([{**entry, "name": key} for key, entry in parts.items()], request)
    elif lengths == {2} or request.layout == "coordinates":
        instance = read_points(None, list(_rows(entries)), request)
    else:
        rows = [
            Row(quoted(key), [f"city {k}", *row.cells])
            for k, (key, row) in enumerate(zip(parts, _rows(entries)))
        ]
        instance = read_table(rows, request)
    if len(instance.cities) != len(parts):
        raise FileError(_UNKNOWN)
    return replace(instance, cities=key_names(parts))


def _records_from_columns(parts: dict[str, Any]) -> list[dict[str, Any]]:
    """Rows from columns that are lists, or objects keyed by row as pandas writes them."""
    series = {
        heading: part if isinstance(part, dict) else dict(enumerate(part))
        for heading, part in parts.items()
    }
    return [
        {"": key} | {heading: column.get(key) for heading, column in series.items()}
        for key in next(iter(series.values()))
    ]


def _read_geojson(features: list[Any], request: Request) -> Instance:
    check_cities(len(features))
    records = []
    for index, feature in enumerate(features, 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [longitude, latitude, *_]}}:
                fields = as_record(feature.get("properties") or {}, f"entry {index}")
                names = {key: fields[key] for key in fields if columns.find("name", [key])}
                records.append({**names, "latitude": latitude, "longitude": longitude})
            case _:
                raise FileError("a GeoJSON feature must be a Point", f"entry {index}")
    if not records:
        raise FileError(_UNKNOWN)
    return _read_records(records, request)
