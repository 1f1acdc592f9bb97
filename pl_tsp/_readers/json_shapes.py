"""JSON documents: finding the table in them, as a list of lists, of objects, or keyed by city."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pl_tsp._problem.distances import METRICS
from pl_tsp._readers import constraints, geojson, graphs, services, weights
from pl_tsp._readers.cells import are_consecutive, as_cell, is_number, is_word
from pl_tsp._readers.names import cities_from, columns_for, layouts_of, position_columns, spoken
from pl_tsp._readers.table import FileError, Request, Row, Table, ambiguous, check_cities, quoted

_MATRIX = "costs costmatrix distances distancematrix matrix weights durations"
_TIMES = "times timematrix durationmatrix traveltimes"  # these may also be lists of other things
_EDGES = "edges links arcs roads"
_POINTS = "coordinates coords points positions"
_CITIES = "cities names labels nodes locations places stops"
_POSITIONS = ("coordinates", "coords", "coord", "position", "pos", "point", "location", "xy")
_NOT_SPACE = re.compile(r"\S")
_UNKNOWN = (
    'found no cities in the JSON; put a matrix under "costs", edges under "edges", '
    'or points under "coordinates"'
)


def _parse(text: str) -> Any:
    """Parse one JSON document, or JSON Lines into a list of documents."""
    decoder = json.JSONDecoder(object_pairs_hook=_unique_keys, parse_constant=str)
    documents: list[Any] = []
    end = 0
    try:
        while start := _NOT_SPACE.search(text, end):
            if documents and "\n" not in text[end : start.start()]:
                raise json.JSONDecodeError("Extra data", text, start.start())
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            cause = "the JSON ends early; is the file cut off?"
        raise FileError(cause, f"line {error.lineno}") from None
    return documents if len(documents) > 1 else documents[0]


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise FileError(f"the key {quoted(key)} is repeated in one object")
    return members


def from_text(text: str, request: Request, parse: Callable[[str], Any] = _parse) -> Table:
    request.refuse("JSON or GraphML", "delimiter")
    request.assume("decimal", ".")
    try:
        return _table(parse(text), request)
    except RecursionError:
        raise FileError("the JSON is nested too deeply") from None


def _table(document: Any, request: Request) -> Table:
    if isinstance(document, dict):
        services.check_error(document)
        constraints.adopt_plan({k: v for k, v in document.items() if not _is_part(v)}, request)
    if reply := services.plain_reply(document, request):
        request.assume("directed", True)
        return replace(_from_object(reply, request), reply=True)
    match document:
        case [dict() as only]:
            return _table(only, request)
        case {"features": list()}:
            return _from_geojson(document, request)
        case {"type": kind} | [{"type": kind}, *_] if kind in geojson.TYPES:
            return _from_geojson(document, request)
        case {"matrices": dict(profiles), "vehicles": [dict(vehicle), *_]}:  # VROOM
            profile = as_cell(vehicle.get("profile", "car"))
            if not isinstance(profiles.get(profile), dict):
                raise FileError(f'"matrices" has none for the profile {quoted(profile)}')
            return _from_object(document | profiles[profile], request)
        case {"schema": {"fields": _}, "data": list(records)}:  # pandas' orient="table"
            return _table(records, request)
        case [dict() as first, *_] if not _are_edges(first, request):
            return _from_records(document, request)
        case [dict() | [*_, dict()], *_]:
            return graphs.from_links(None, document, request)
        case [list(), *_]:
            rows = _rows(document)
            # A row of nulls is part of a square matrix, though a blank line in a file is not.
            square = len(rows) > 3 and {len(row.cells) for row in rows} == {len(rows)}
            bare = square and str not in map(type, document[0] + document[1])
            return Table(rows, "matrix" if bare and request.layout in (None, "matrix") else None)
        case dict():
            return _from_object(document, request)
    raise FileError(_UNKNOWN)


def _is_part(value: Any) -> bool:
    """Whether a JSON value may hold data. The key of any other value is no city's name."""
    return isinstance(value, list | dict)


def _are_edges(keys: Iterable[str], request: Request) -> bool:
    """Whether objects with these keys are edges."""
    layouts = layouts_of(list(keys))
    if len(layouts) > 1 and request.layout is None:
        raise ambiguous(None, *layouts)
    return "edges" in layouts and request.layout != "coordinates"


def _from_object(document: dict[str, Any], request: Request) -> Table:
    """The table in an object with keys such as "costs", however they are capitalised or joined."""
    parts = {key: value for key, value in document.items() if _is_part(value)}
    edges, points, cities = (_first(keys, parts) for keys in (_EDGES, _POINTS, _CITIES))
    squares = [key for key, value in parts.items() if _is_square(value)]
    matrix, chosen = _matrix(parts, squares, request)
    settings = {key.lower(): as_cell(document[key]).lower() for key in document if key not in parts}
    if isinstance(cities, list) and isinstance(document.get("adjacency"), list):
        edges = _adjacency_edges(cities, document["adjacency"])
    if matrix is not None and edges is not None and request.layout is None and not chosen:
        raise FileError("there are both a matrix and edges; set the layout option to one of them")
    costs = edges if matrix is None or (edges is not None and request.layout == "edges") else matrix
    if costs is None and points is None and cities is None:
        return _from_keys(document, parts, request)
    constraints.adopt_plan(parts, request)
    constraints.note_fields(cities, request)
    if isinstance(graph := parts.get("graph"), dict):
        constraints.note_settings(graph, [], request)
    if matrix is None and request.layout is None:
        for key in squares:
            read = any(parts[key] is part for part in (edges, points, cities))
            if not read and not _has_attributes(parts[key]):
                request.warnings.append(f"{quoted(key)} is ignored; the weight option chooses it")
    if costs is None or (request.layout == "coordinates" and (points or cities)):
        _adopt("metric", {metric: metric for metric in METRICS}, settings, request)
        pairs = all(isinstance(city, list) and len(city) == 2 for city in cities or ())
        if points or (pairs and request.layout is None):
            request.layout = "coordinates"
        table = _table(cities if points is None else points, request)
        if isinstance(points, list) and cities is not None:
            table.cities = graphs.city_names(cities)
        return table

    _adopt("directed", {"true": True, "false": False, "1": True, "0": False}, settings, request)
    if isinstance(costs, dict) and costs.keys() >= {"columns", "data"}:
        table = _table(costs, request)
    elif isinstance(costs, dict):
        table = graphs.from_neighbours(costs, request)
    elif costs is edges or (costs and isinstance(costs[0], dict)):
        table = graphs.from_links(cities, costs, request, settings.get("multigraph") == "true")
    else:
        # Lists of another length are no places: "sources" may also credit the data.
        services.check_places({k: part for k, part in parts.items() if len(part) == len(costs)})
        table = Table(_rows(costs), "matrix", cities=graphs.city_names(cities or []) or None)
    with suppress(FileError):
        table.positions = _table(points or cities, Request("coordinates"))
    return table


def _first(keys: str, parts: dict[str, Any]) -> Any:
    by_word = {spoken(key): part for key, part in parts.items()}
    return next((by_word[key] for key in keys.split() if key in by_word), None)


def _is_square(value: Any) -> bool:
    """Whether the value is a full matrix of three cities or more."""
    rows = value if isinstance(value, list) and len(value) > 2 else [None]
    return all(isinstance(row, list) and len(row) == len(rows) for row in rows)


def _matrix(parts: dict[str, Any], squares: list[str], request: Request) -> tuple[Any, bool]:
    """The matrix of costs, if any, and whether the weight option chose it, not a usual key."""
    usual, times = _first(_MATRIX, parts), _first(_TIMES, parts)
    if usual is None and _first(_EDGES, parts) is None and _is_square(times):
        usual = times
    if request.weight is None:
        return usual, False
    # Where edges have attributes, the weight is one of those.
    keys = [key for key in parts if not _has_attributes(parts[key])]
    if weights.named(request.weight, keys) and (usual is not None or squares):
        return parts[keys[weights.take_weight(keys, request)]], True
    if _is_square(usual):
        weights.take_weight(squares, request)  # its error lists the choices
    return usual, False


def _has_attributes(part: Any) -> bool:
    match part:
        case [dict() | [*_, dict()], *_]:
            return True
    return False


def _adopt(option: str, values: dict[str, Any], settings: dict[str, str], request: Request) -> None:
    if getattr(request, option) is None and (word := settings.get(option)):
        if word not in values:
            raise FileError(f'"{option}" must be one of {", ".join(values)}, not {quoted(word)}')
        request.assume(option, values[word])


def _adjacency_edges(nodes: list[Any], adjacency: list[Any]) -> list[Any]:
    """The edges of networkx's ``adjacency_data``."""
    try:
        pairs = zip(nodes, adjacency, strict=True)
        return [[node["id"], edge["id"], edge] for node, edges in pairs for edge in edges]
    except (KeyError, TypeError, ValueError):
        raise FileError('"adjacency" must list, for each node, objects with an "id"') from None


def _from_split(columns: list[Any], data: list[Any], index: Any) -> Table:
    """The table in a data frame that pandas wrote with ``orient="split"``."""
    headings, rows = [*map(as_cell, columns)], _rows(data)
    header = Row("the columns", ["", *headings])
    if isinstance(index, list) and sorted(map(as_cell, index)) == sorted(headings):
        rows = [Row(at, [as_cell(name), *cells]) for name, (at, cells) in zip(index, rows)]
        return Table(rows, "named-matrix", header, graphs.city_names(index))
    if layouts_of(headings) or len(rows) != len(columns):
        return Table([header.after(1), *rows])
    return Table(rows, "matrix", cities=graphs.city_names(columns))


def _from_keys(document: dict[str, Any], parts: dict[str, Any], request: Request) -> Table:
    """The table in an object that wraps another, or is keyed by column, row number or city."""
    if isinstance(parts.get("columns"), list) and isinstance(parts.get("data"), list):
        return _from_split(parts["columns"], parts["data"], parts.get("index"))
    if len(parts) < 2:
        return _table(next(iter(parts.values()), None), request)
    nested = all(isinstance(part, dict) for part in parts.values())
    inner = {key: None for part in parts.values() for key in part} if nested else {}
    if len(inner.keys() & parts.keys()) > 1:
        return graphs.from_neighbours(document, request)
    lengths = set(map(len, parts.values()))
    lettered = len(parts) > 2 and all(len(key) == 1 for key in parts) and lengths <= {2, len(parts)}
    # After reset_index, pandas' row numbers are the outer or the inner keys, and names come first.
    first = [*next(iter(parts.values())).values()] if nested else []
    flat = first and not any(map(_is_part, first))
    named = flat and is_word(as_cell(first[0])) and not layouts_of([*inner])
    if named and are_consecutive([*parts]):
        return _table([*parts.values()], request)
    headed = layouts_of([*parts]) or (
        named and are_consecutive([*inner]) and {*map(type, first)} == {str}
    )
    if headed and len(lengths) == 1 and (nested or not lettered):
        # Columns are lists, or objects keyed by row as pandas writes them.
        series = [p if isinstance(p, dict) else dict(enumerate(p)) for p in parts.values()]
        records = [{"": k} | {h: part.get(k) for h, part in zip(parts, series)} for k in series[0]]
        return _table(records, request)
    for key in sorted(document.keys() - parts.keys()):
        raise FileError(f"{quoted(key)} has neither a position nor costs; {_UNKNOWN}")
    if nested and _are_edges(inner, request):
        return graphs.from_links(None, list(parts.values()), request)
    return _from_cities(parts, nested, request)


def _from_cities(parts: dict[str, Any], nested: bool, request: Request) -> Table:
    """The table in an object that gives each city's neighbours, position or row of costs."""
    lengths = set(map(len, parts.values()))
    linked = all(key != as_cell(item) in parts for key in parts for item in parts[key])
    if linked and request.layout is None and all(map(is_number, parts)):
        raise ambiguous(None, "edges", "matrix" if lengths != {2} else "coordinates")
    listed = request.layout == "edges" and (linked or not (nested or lengths == {2}))
    if listed or (linked and request.layout is None):
        return graphs.from_neighbours(parts, request)
    if nested:
        table = _from_records([{**entry, "name": key} for key, entry in parts.items()], request)
    elif lengths == {2} or request.layout == "coordinates":
        table = Table(_rows(parts.values()), "coordinates")
    else:
        keyed = enumerate(zip(parts, _rows(parts.values())))
        table = Table([Row(quoted(key), [f"city {k}", *row.cells]) for k, (key, row) in keyed])
    table.cities = cities_from(list(parts))
    return table


def _rows(entries: Iterable[Any]) -> list[Row]:
    rows = []
    for count, entry in enumerate(entries, 1):
        if not isinstance(entry, list):
            raise FileError(f"expected a list, but found {quoted(entry)}", f"entry {count}")
        rows.append(Row(f"entry {count}", [*map(as_cell, entry)]))
    return rows


def _from_geojson(document: Any, request: Request) -> Table:
    records = []
    for count, (properties, position) in enumerate(geojson.points_of(document, request), 1):
        fields = _record(properties, f"entry {count}")
        constraints.note_fields([properties], request)
        names = {key: fields[key] for key in fields if columns_for("name", [key])}
        records.append(names | dict(zip(("longitude", "latitude"), position)))
    return _from_records(records, request)


def _from_records(entries: list[Any], request: Request) -> Table:
    check_cities(len(entries) - 1)
    constraints.note_fields(entries, request)
    records = [_record(entry, f"entry {count}") for count, entry in enumerate(entries, 1)]
    headings = list(dict.fromkeys(key for record in records for key in record))
    layout, cities = next(iter(layouts_of(headings)), None), None
    if position_columns(headings):
        layout = "coordinates"
    elif axes := [key for key in headings if key.startswith("[")]:
        cities = graphs.city_names(entries) if columns_for("name", headings) else None
        layout, headings = "coordinates", axes
    header = Row("entry 1", [key.strip("[]") for key in headings] if layout else headings)
    rows = _rows([record.get(key) for key in headings] for record in records)
    return Table(rows, layout, header, cities) if layout else Table([header, *rows])


def _record(entry: Any, place: str) -> dict[str, Any]:
    """An object's fields, and those of objects in it. The axes of a position are in brackets."""
    match entry:
        case {"type": "Point", "coordinates": [longitude, latitude, *_], **others}:
            return _record(others, place) | {"[longitude]": longitude, "[latitude]": latitude}
    if not isinstance(entry, dict):
        raise FileError(f"expected an object, but found {quoted(entry)}", place)
    record: dict[str, Any] = {}
    for key, value in entry.items():
        if isinstance(value, dict):
            record = _record(value, place) | record
        elif not isinstance(value, list):
            record[key.strip()] = value
        elif key.lower() in _POSITIONS:
            record |= {f"[{axis}]": part for axis, part in enumerate(value[:4])}
    return record
