"""``load``: choosing the reader for a file, and naming the file in what goes wrong."""

import os
import re
import warnings
from collections.abc import Hashable

import numpy as np

from pl_tsp._problem.problem import Problem, with_costs, with_revisits
from pl_tsp._readers import rows
from pl_tsp._readers.decoding import read_text
from pl_tsp._readers.errors import naming
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.json_shapes import read_json
from pl_tsp._readers.names import find_start
from pl_tsp._readers.request import Request
from pl_tsp._readers.table import read_table
from pl_tsp._readers.tsplib import read_tsplib
from pl_tsp._readers.tsplib_syntax import is_tsplib
from pl_tsp._support import checks
from pl_tsp._support.text import printable

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')


def load(
    path: str | os.PathLike[str],
    start: Hashable | None = None,
    *,
    layout: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    directed: bool | None = None,
    metric: str | None = None,
    end: Hashable | None = None,
    round_trip: bool = True,
    revisit: bool = False,
) -> Problem:
    r"""Read a problem from a TSPLIB, CSV, TSV or JSON file of up to 2,000 cities and 100 MB.

    A table may be a distance matrix, an edge list or a coordinate list. The keywords are for
    files that can be read in two ways: the error says which one to set.

    Args:
        path: The file. Its content decides the format.
        start: The name of the start city; ``"3"`` also finds the city 3. Default: the first.
        layout: ``"matrix"``, ``"named-matrix"`` (the first row and column are names, even if
            they are numbers), ``"edges"`` or ``"coordinates"``.
        encoding: The encoding of a file without a byte-order mark, such as ``"cp1250"``.
        delimiter: The character between cells, or ``"tab"`` or ``"space"``.
        decimal: The decimal mark, ``"."`` or ``","``. The other one groups thousands.
        directed: Whether an edge goes only the way it is written, or both ways.
        metric: For coordinates, ``"euclidean"`` or ``"haversine"`` (kilometres).
        end: The city where routes end, which makes them one-way.
        round_trip: Whether routes return to the start.
        revisit: Whether a route may pass through a city again. Costs are then shortest paths.

    Raises:
        ValueError: The file cannot be read, is faulty or is ambiguous. The message is one line
            with the file's name, the line and the cause.

    >>> from pathlib import Path
    >>> _ = Path("towns.csv").write_text("name,x,y\nAsh,0,0\nElm,3,0\nOak,3,4\n")
    >>> problem = pl_tsp.load("towns.csv")
    >>> problem.start, problem.cost(["Ash", "Elm", "Oak"])
    ('Ash', 12.0)
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, but is a {type(path).__name__}")
    name = os.fsdecode(path)
    request = Request(layout, encoding, delimiter, decimal, directed, metric)
    checks.flag("round_trip", round_trip)
    checks.flag("revisit", revisit)
    with naming(name):
        problem = _problem(_read(name, request), start, end, round_trip)
    for warning in request.warnings:
        warnings.warn(printable(f"{name}: {warning}"), stacklevel=2)
    return with_revisits(problem) if revisit else problem


def _read(name: str, request: Request) -> Instance:
    text = read_text(name, request)
    if _JSON_START.match(text) or name.lower().endswith((".json", ".geojson")):
        return read_json(text, request)
    if is_tsplib(name, text):
        return read_tsplib(text, request)
    return read_table(*rows.split(text, request))


def _problem(
    instance: Instance, start: Hashable | None, end: Hashable | None, round_trip: bool
) -> Problem:
    cities = instance.cities
    if end is not None:
        end = find_start(end, cities)
    if start is None:
        first = next((city for city in cities if city != end), None)
        start = first if instance.start is None else instance.start
    blank = Problem(
        np.zeros_like(instance.costs),
        find_start(start, cities),
        cities,
        coordinates=instance.coordinates,
        geographic=instance.geographic,
        end=end,
        round_trip=round_trip,
    )
    return with_costs(blank, instance.costs)
