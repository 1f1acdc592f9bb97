"""The meaning of a TSPLIB file's sections."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pl_tsp._readers.errors import FileError, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.request import Request
from pl_tsp._readers.tsplib_distances import DISTANCES, degrees
from pl_tsp._readers.tsplib_syntax import Document, Section, parse

# Whether the numbers fill the upper triangle row by row, and whether the diagonal is among them.
# In a symmetric matrix, the columns of one triangle are the rows of the other.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}
_SECTIONS = {
    "NODE_COORD_SECTION",
    "EDGE_WEIGHT_SECTION",
    "EDGE_DATA_SECTION",
    "DISPLAY_DATA_SECTION",
    "DEPOT_SECTION",
    "TOUR_SECTION",
}
_CONSTRAINTS = {"FIXED_EDGES": "fixed edges", "PRECEDENCE": "precedence", "PICKUP": "precedence"}


def read_tsplib(text: str, request: Request) -> Instance:
    request.refuse("a TSPLIB file", "layout", "delimiter", "directed", "metric")
    request = replace(request, decimal=request.decimal or ".")
    document = parse(text)
    _check_kind(document, request)
    if not document.size:
        raise FileError("there is no DIMENSION")

    kind = document.word("EDGE_WEIGHT_TYPE")
    if kind in DISTANCES:
        instance = _from_coordinates(document, kind, request)
    elif kind == "EXPLICIT" or (not kind and "EDGE_WEIGHT_SECTION" in document.sections):
        instance = Instance(_explicit(document, request), range(1, document.size + 1))
        if section := document.sections.get("NODE_COORD_SECTION"):
            instance.cities, instance.coordinates = _nodes(section, document.size, None, request)
    elif not kind and document.word("TYPE") == "HCP":
        document.section("EDGE_DATA_SECTION")
        instance = Instance(np.ones((document.size,) * 2), range(1, document.size + 1))
    else:
        raise _unsupported(document, "EDGE_WEIGHT_TYPE", ["EXPLICIT", *DISTANCES])

    if section := document.sections.get("DISPLAY_DATA_SECTION"):
        cities, points = _nodes(section, document.size, 2, request)
        if set(cities) == set(instance.cities):
            rows: dict[Hashable, int] = {city: row for row, city in enumerate(cities)}
            instance.coordinates = points[[rows[city] for city in instance.cities]]
            instance.geographic = False
    if "EDGE_DATA_SECTION" in document.sections or document.word("EDGE_DATA_FORMAT"):
        instance.costs[~_edges(document, instance, request)] = np.inf
    if not document.closed and not text[-1].isspace():
        request.warnings.append("there is no EOF or final line end; the last number may be cut off")
    return instance


def _unsupported(document: Document, keyword: str, choices: Sequence[str]) -> FileError:
    value = document.word(keyword)
    return FileError(
        f"{keyword} must be one of {', '.join(choices)}, but is "
        + (quoted(value) if value else "missing"),
        document.line(keyword),
    )


def _check_kind(document: Document, request: Request) -> None:
    kind, line = document.word("TYPE"), document.line("TYPE")
    if kind == "SOP":
        raise FileError("TYPE SOP has precedence constraints, which cannot be honoured", line)
    if kind == "TOUR":
        raise FileError("TYPE TOUR is a solution; load the file of its problem", line)
    routing = "VRP" in kind or (not kind and "DEMAND_SECTION" in document.sections)
    if not routing and kind not in ("", "TSP", "ATSP", "HCP"):
        raise _unsupported(document, "TYPE", ["TSP", "ATSP", "HCP", "CVRP"])
    for name, section in document.sections.items():
        for prefix, constraint in _CONSTRAINTS.items():
            if name.startswith(prefix):
                raise FileError(f"{name} sets {constraint}, which cannot be honoured", section.line)
        if not routing and name not in _SECTIONS:
            raise FileError(f"{name} cannot be honoured in a TSP", section.line)
    if routing:
        request.warnings.append(
            "this vehicle-routing file was read as a TSP: "
            "its capacity, demands, depots and other constraints are ignored"
        )


def _check_count(section: Section, needed: int, size: int) -> None:
    count = len(section.tokens)
    if count != needed:
        raise FileError(
            f"{section.name} has {count:,} numbers, but DIMENSION {size} needs {needed:,}"
            + "; is the file cut off?" * (count < needed),
            section.line_of(min(count - 1, needed)),
        )


def _nodes(
    section: Section, size: int, axes: int | None, request: Request
) -> tuple[list[int], np.ndarray]:
    """The numbers and positions of the cities. ``axes`` is None where 2 and 3 are both right."""
    values = section.values(request)
    width = 1 + (axes or (3 if len(values) == 4 * size else 2))
    for line, start, end in zip(section.lines, section.starts, [*section.starts[1:], len(values)]):
        if (end - start) % width:
            raise FileError(f"expected a city's number and {width - 1} coordinates", line)
    _check_count(section, size * width, size)
    for index in np.flatnonzero(np.abs(values) >= 1e150)[:1]:
        raise FileError(f"{quoted(section.tokens[index])} is too large", section.line_of(index))
    cities: dict[int, None] = {}
    for index in range(0, len(values), width):
        if values[index] % 1 or int(values[index]) in cities:
            cause = "is not a whole number" if values[index] % 1 else "is repeated"
            token = quoted(section.tokens[index])
            raise FileError(f"the city {token} {cause}", section.line_of(index))
        cities[int(values[index])] = None
    return list(cities), values.reshape(size, width)[:, 1:]


def _from_coordinates(document: Document, kind: str, request: Request) -> Instance:
    if weights := document.sections.get("EDGE_WEIGHT_SECTION"):
        raise FileError(
            f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT, but that is {kind}", weights.line
        )
    axes, distance = DISTANCES[kind]
    cities, points = _nodes(document.section("NODE_COORD_SECTION"), document.size, axes, request)
    geographic = kind == "GEO"
    return Instance(distance(points), cities, degrees(points) if geographic else points, geographic)


def _explicit(document: Document, request: Request) -> np.ndarray:
    size, layout = document.size, document.word("EDGE_WEIGHT_FORMAT")
    section = document.section("EDGE_WEIGHT_SECTION")
    if layout == "FULL_MATRIX":
        rows, columns = np.divmod(np.arange(size * size), size)
    elif layout in _TRIANGLES:
        upper, diagonal = _TRIANGLES[layout]
        gap = int(not diagonal)
        rows, columns = np.triu_indices(size, gap) if upper else np.tril_indices(size, -gap)
    else:
        raise _unsupported(document, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    values = section.values(request)
    _check_count(section, len(rows), size)
    for index in np.flatnonzero((values < 0) & (rows != columns))[:1]:
        token = quoted(section.tokens[index])
        raise FileError(f"the cost {token} is negative", section.line_of(index))
    costs = np.zeros((size, size))
    costs[columns, rows] = values
    costs[rows, columns] = values  # second, so that a full matrix overwrites its mirror image
    return costs


def _edges(document: Document, instance: Instance, request: Request) -> np.ndarray:
    """Which edges EDGE_DATA_SECTION lists."""
    layout = document.word("EDGE_DATA_FORMAT")
    if layout not in ("EDGE_LIST", "ADJ_LIST"):
        raise _unsupported(document, "EDGE_DATA_FORMAT", ["EDGE_LIST", "ADJ_LIST"])
    section = document.section("EDGE_DATA_SECTION")
    rows = {city: row for row, city in enumerate(instance.cities)}
    listed = np.zeros(instance.costs.shape, dtype=bool)
    values = section.values(request).tolist()
    tail, ended = None, False
    for index, value in enumerate(values):
        if value == -1 and (tail is None or layout == "ADJ_LIST"):
            tail, ended = None, tail is None
        elif ended or value not in rows:
            cause = "follows the closing -1" if ended else "is not one of the cities"
            raise FileError(f"{quoted(section.tokens[index])} {cause}", section.line_of(index))
        elif tail is None:
            tail = rows[value]
        else:
            listed[tail, rows[value]] = True
            tail = tail if layout == "ADJ_LIST" else None
    if not ended and (tail is not None or not document.closed):
        raise FileError(
            "EDGE_DATA_SECTION does not end with -1; is the file cut off?",
            section.line_of(len(values) - 1),
        )
    return listed if document.word("TYPE") == "ATSP" else listed | listed.T
