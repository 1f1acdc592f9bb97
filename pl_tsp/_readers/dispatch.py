"""``load``: choosing the reader for a file, and naming the file in what goes wrong."""

import os
import re
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from pl_tsp._problem.arrays import Frame, as_frame, is_pandas
from pl_tsp._problem.problem import Problem, Tour, quiet_problem, with_revisits
from pl_tsp._problem.validation import pairs_in
from pl_tsp._readers import decoding, delimited, edges, graphs, grids, json_shapes, matrix, tsplib
from pl_tsp._readers.layout import laid_out
from pl_tsp._readers.names import find_city
from pl_tsp._readers.points import placed, read_points
from pl_tsp._readers.table import FileError, Instance, Request, Table, quoted
from pl_tsp._support import checks
from pl_tsp._support.text import printable

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')
_XML_START = re.compile(r"\s*<(\?xml|!--|graphml)")


def load(
    path: str | os.PathLike[str] | Any,
    start: Hashable | None = None,
    *,
    layout: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    directed: bool | None = None,
    metric: str | None = None,
    sheet: str | int | None = None,
    weight: str | None = None,
    end: Hashable | None = None,
    round_trip: bool = True,
    revisit: bool = False,
    before: Iterable[Iterable[Hashable]] | None = None,
    places: Mapping[Any, Any] | None = None,
) -> Problem:
    r"""Read a problem of up to 2,000 cities from a file of up to 100 MB, or from a data frame.

    The file is TSPLIB, CSV, TSV, JSON, GraphML, .xlsx or .npy, and may be gzipped. A table may be
    a distance matrix, an edge list or a coordinate list. The keywords from ``layout`` to
    ``metric`` are for files that can be read in two ways: the error says which one to set.

    Args:
        path: The file, whose content decides the format, or a data frame of pandas, polars or
            another library that narwhals knows, or a pandas Series.
        start: The name of the start city; ``"3"`` also finds the city 3. Default: the
            file's, or else the first that is not ``end``.
        layout: ``"matrix"``, ``"named-matrix"`` (the first row and column are names, even if
            they are numbers), ``"edges"`` or ``"coordinates"``.
        encoding: The encoding of a file without a byte-order mark, such as ``"cp1250"``.
        delimiter: The character between cells, or ``"tab"`` or ``"space"``.
        decimal: The decimal mark, ``"."`` or ``","``. The other one groups thousands.
        directed: Whether an edge goes only the way it is written, or both ways.
        metric: For coordinates, ``"euclidean"`` or ``"haversine"`` (kilometres).
        sheet: A workbook's sheet, by name or counted from 0. Default: the first visible one.
        weight: The column, key or attribute that holds the costs, where there are several. In a
            map service's reply, ``"distance"`` (the default) or ``"duration"``.
        end: The city where routes end, which makes them one-way. Default: the file's, if any.
        round_trip: Whether routes return to the start.
        revisit: Whether a route may pass through a city again. Costs are then shortest paths.
        before: Pairs (a, b) of cities, such that a must come earlier than b. They join those of a
            TSPLIB SOP file.
        places: For some cities, the stops that they may be. See :class:`Problem`.

    Returns:
        The problem.

    Raises:
        ValueError: The file cannot be read, is faulty or is ambiguous. The message is one line
            with the file's name, the line and the cause.

    >>> from pathlib import Path
    >>> _ = Path("towns.csv").write_text("name,x,y\nAsh,0,0\nElm,3,0\nOak,3,4\n")
    >>> problem = pl_tsp.load("towns.csv")
    >>> problem.start, problem.cost(["Ash", "Elm", "Oak"])
    ('Ash', 12.0)
    """
    if not is_pandas(path):
        path = as_frame(path)
    in_memory = isinstance(path, Frame) or is_pandas(path, ("DataFrame", "Series"))
    if not in_memory and not isinstance(path, str | os.PathLike):
        advice = "use Problem.from_graph" if checks.is_graph(path) else "Problem takes a matrix"
        raise ValueError(
            f"path must be the name of a file, but is a {type(path).__name__}; {advice}"
        )
    name = "the data frame" if in_memory else os.fsdecode(path)
    request = Request(layout, encoding, delimiter, decimal, directed, metric, sheet, weight)
    request.round_trip = checks.flag("round_trip", round_trip)
    checks.flag("revisit", revisit)
    with _naming(name):
        found = grids.from_frame(path, request) if in_memory else _open(name, request)
        costs, cities, points, geographic = _read(found, request)
        _warn_of_the_rest(len(cities), request)
        taken = None if round_trip else start
        end = _own_end(cities, taken, request) if end is None else find_city(end, cities)
        # OR-Tools gives its depot as an index, even where cities have names.
        own = find_city(request.start, cities, by_index=True)
        start = own if start is None else find_city(start, cities)
        if start is None:
            start = next((city for city in cities if city != end), None)
        options: dict[str, Any] = {"coordinates": points, "geographic": geographic, "end": end}
        pairs = [[find_city(name, cities) for name in pair] for pair in pairs_in("before", before)]
        stops = {find_city(name, cities): stop for name, stop in pairs_in("places", places)}
        options |= {"before": [*request.before, *pairs], "places": stops}
        # An end decides for itself whether routes return, whatever the file says.
        round_trip = request.round_trip if end is None else round_trip
        problem = quiet_problem(costs, start, cities, round_trip=round_trip, **options)
        if np.isfinite(problem.costs).sum() == len(cities):
            raise FileError("found no cost between any two cities")
    for warning in dict.fromkeys(request.warnings):
        warnings.warn(printable(f"{name}: {warning}"), stacklevel=2)
    return with_revisits(problem) if revisit else problem


def read_tour(path: str | os.PathLike[str], problem: Problem) -> Tour:
    """The problem's cities, once each, in the order of a TSPLIB tour file."""
    with _naming(os.fsdecode(path)):
        text = decoding.decode(tsplib.without_remarks(decoding.read_bytes(path)), Request())
        tour = tsplib.read_tour(text, problem.cities)
        problem.cost(tour)  # refuses a one-way route that has other ends
    return tour


def _own_end(cities: Sequence[Hashable], taken: Hashable, request: Request) -> Hashable | None:
    """The end that the file names, unless that city is ``taken`` as a one-way route's start.

    A file's "end" may also be something else, such as a time.
    """
    end = find_city(request.end, cities, by_index=True)
    if end is None or (end in cities and end != find_city(taken, cities)):
        return end
    cause = "the start" if end in cities else "not one of the cities"
    request.warnings.append(f"the end {quoted(end)} is ignored, since it is {cause}")
    return None


def _warn_of_the_rest(count: int, request: Request) -> None:
    if listed := ", ".join(map(quoted, dict.fromkeys(request.ignored))):
        request.warnings.append(f"the route may break what is ignored here: {listed}")
    if request.stops and (idle := [row for row in range(count) if row not in request.stops]):
        request.warnings.append(f"no job is at location {idle[0]}, but routes visit every location")


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        where = f"{source}, {place}" if (place := getattr(error, "place", None)) else source
        raise ValueError(printable(f"{where}: {error}")) from None


def _open(name: str, request: Request) -> Table | Instance:
    data = decoding.read_bytes(name)
    if data.startswith(b"PK\x03\x04"):
        return grids.from_workbook(data, request)
    request.refuse("a file that is not a workbook", "sheet")
    if data.startswith(b"\x93NUMPY"):
        return grids.from_npy(data, request)
    text = decoding.decode(tsplib.without_remarks(data), request)
    suffix = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    if _JSON_START.match(text) or suffix in (".json", ".geojson"):
        return json_shapes.from_text(text, request)
    if _XML_START.match(text):
        return json_shapes.from_text(text, request, graphs.parse_graphml)
    if tsplib.is_tsplib(suffix, text):
        return tsplib.read_tsplib(text, request)
    request.assume("layout", "edges" if suffix == ".edgelist" else None)
    return delimited.from_text(graphs.plain_edgelist(text, request), request)


def _read(table: Table | Instance, request: Request) -> Instance:
    """Read the costs and cities from a table, by the same rules for every format."""
    if isinstance(table, Instance):
        return table
    body = table if table.layout else laid_out(table, request)
    rules = {"edges": edges.read_edges, "coordinates": read_points}
    instance = rules.get(str(body.layout), matrix.read_matrix)(body, request)
    if body.layout != "coordinates" and not body.reply:
        matrix.warn_of_zeros(instance.costs, request)
    # The costs do not depend on the positions, so any fault in those only loses the map.
    if table.positions:
        for metric in None, "euclidean":
            with suppress(FileError):
                options = Request("coordinates", decimal=request.decimal, metric=metric)
                return placed(instance, _read(table.positions, options))
    return instance
