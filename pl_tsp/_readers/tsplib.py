"""Reading a problem or a tour from the keywords and the sections of a TSPLIB file."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import product

import numpy as np

from pl_tsp._problem.distances import euclidean, haversine
from pl_tsp._readers.cells import Cells, is_number, whole
from pl_tsp._readers.names import cities_from
from pl_tsp._readers.table import FileError, Instance, Place, Request, check_cities, quoted

_SIGNS = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:?[ \t]*\d+[ \t]*$|EDGE_WEIGHT_TYPE\b|[A-Z_]+_SECTION[ \t:]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_FIRST_KEYWORD = re.compile(r"\s*(NAME|TYPE|COMMENT|DIMENSION)\s*:", re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*([:=]?)\s*(.*)")
_BARE = re.compile(r"[A-Z_]{4,}\s+\S+|(?i:CAPACITY\b.*)")  # a keyword without its colon
# The keywords that are read, or that say nothing of costs and routes.
UNDERSTOOD = re.compile(
    "NAME|COMMENT|DIMENSION|EDGE_(WEIGHT|DATA)_FORMAT|(EDGE_WEIGHT_|NODE_COORD_|DISPLAY_DATA_)?TYPE"
    "|(NODE_COORD|EDGE_WEIGHT|EDGE_DATA|DISPLAY_DATA|DEPOT|TOUR)_SECTION"
)
_REMARK = re.compile(rb"(?<![^\r\n])([ \t]*(?:NAME|COMMENT))\b[^\r\n]*", re.IGNORECASE)
_TRIANGLES = [*map("".join, product(("UPPER_", "LOWER_"), ("", "DIAG_"), ("ROW", "COL")))]
_CONSTRAINTS = {"FIXED_EDGES": "fixed edges", "PRECEDENCE": "precedence", "PICKUP": "precedence"}
# The published optima depend on these two values as the format gives them.
_PI = 3.141592
_RADIUS_KM = 6378.388


def without_remarks(data: bytes) -> bytes:
    """Empty a TSPLIB file's name and comments before decoding, as they may be in any encoding."""
    signed = _SIGNS.search(data[:20_000].decode("latin-1").replace("\r", "\n"))
    return _REMARK.sub(rb"\1:", data) if signed and not data.isascii() else data


def is_tsplib(suffix: str, text: str) -> bool:
    named = suffix in (".tsp", ".atsp", ".sop", ".vrp") and _FIRST_KEYWORD.match(text)
    return bool(named or _SIGNS.search(text, 0, 20_000))


class Document:
    def __init__(self, text: str, request: Request) -> None:
        request.assume("decimal", ".")
        self.request, self.size, self.closed = request, 0, False
        self.keywords: dict[str, str] = {}
        self.sections: dict[str, Cells] = {}
        self.places: dict[str, Place] = {}  # of the keywords and the sections
        section = None
        for count, raw in enumerate(text.split("\n"), 1):
            line, place = raw.strip(), f"line {count}"
            if not line or line.startswith("#"):
                continue
            match = _KEYWORD.fullmatch(line)
            key, mark, value = (match[1].upper(), match[2], match[3]) if match else ("", "", "")
            if self.closed and (_SIGNS.match(line) or is_number(line.split()[0])):
                raise FileError("there is more data after EOF", place)
            if self.closed or key == "EOF":
                self.closed = True
            elif key.endswith("_SECTION") or key == "FIXED_EDGES":
                if self.places.setdefault(key, place) != place:
                    raise FileError(f"{key} is repeated", place)
                section = self.sections[key] = Cells()
                section.add(place, value.split())
            elif mark or UNDERSTOOD.fullmatch(key) or (self.keywords and _BARE.fullmatch(line)):
                self._set(key, value, place)
                section = None
            elif section:
                section.add(place, line.split())
            elif is_number(line.split()[0]) and self.keywords:
                raise FileError("these numbers are outside any section", place)

    def _set(self, key: str, value: str, place: Place) -> None:
        self.places.setdefault(key, place)
        earlier = self.keywords.setdefault(key, value)
        if earlier.upper() != value.upper() and key not in ("COMMENT", "NAME"):
            raise FileError(f"{key} is both {quoted(earlier)} and {quoted(value)}", place)
        if key == "DIMENSION":
            if not re.fullmatch("0*[1-9][0-9]*", value):
                raise FileError(f"DIMENSION must be a number of cities, not {quoted(value)}", place)
            check_cities(float(value), place)
            self.size = int(float(value))

    def word(self, keyword: str, choices: list[str] | None = None) -> str:
        """A keyword's value without any remark after it, or "" if it is absent."""
        value = "".join(self.keywords.get(keyword, "").upper().split()[:1])
        if choices and value not in choices:
            found = quoted(value) if value else "missing"
            cause = f"{keyword} must be one of {', '.join(choices)}, but is {found}"
            raise FileError(cause, self.places.get(keyword))
        return value

    def section(self, name: str) -> tuple[Cells, np.ndarray]:
        if name not in self.sections:
            raise FileError(f"there is no {name}; is the file cut off?")
        values = self.sections[name].numbers(self.request)
        self.sections[name].refuse(np.isnan(values), "{} is not a number")
        return self.sections[name], values

    def check_count(self, name: str, needed: int) -> None:
        places = self.sections[name].places
        if len(places) != needed:
            cause = f"{name} has {len(places):,} numbers, but DIMENSION needs {needed:,}"
            advice = "; is the file cut off?" if len(places) < needed else ""
            raise FileError(cause + advice, [self.places[name], *places[: needed + 1]][-1])


def read_tsplib(text: str, request: Request) -> Instance:
    request.refuse("a TSPLIB file", "layout", "delimiter", "directed", "metric", "weight")
    document = Document(text, request)
    _check_keywords(document, request)
    if not document.size:
        raise FileError("there is no DIMENSION")
    kind, sections = document.word("EDGE_WEIGHT_TYPE"), document.sections
    cities, points, geographic = list(range(1, document.size + 1)), None, kind in ("GEO", "GEOM")
    ordered = document.word("TYPE") == "SOP"
    if ordered or kind == "EXPLICIT" or (not kind and "EDGE_WEIGHT_SECTION" in sections):
        costs = _ordered(document) if ordered else _explicit(document)
        if "NODE_COORD_SECTION" in sections:
            cities, points = _nodes(document, "NODE_COORD_SECTION")
    elif not kind and document.word("TYPE") == "HCP":
        document.section("EDGE_DATA_SECTION")
        costs = np.ones((document.size, document.size))
    else:
        axes, distance = DISTANCES[document.word("EDGE_WEIGHT_TYPE", ["EXPLICIT", *DISTANCES])]
        if place := document.places.get("EDGE_WEIGHT_SECTION"):
            raise FileError(f"EDGE_WEIGHT_SECTION needs the type EXPLICIT, not {kind}", place)
        cities, points = _nodes(document, "NODE_COORD_SECTION", axes)
        costs, points = distance(points), degrees(points) if kind == "GEO" else points

    if ordered:  # -1 in row i and column j puts j before i
        request.before = [(cities[j], cities[i]) for i, j in np.argwhere(costs < 0)]
        request.start, request.end = cities[0], cities[-1]
        costs[costs < 0] = np.inf
    if "DISPLAY_DATA_SECTION" in sections:
        drawn, display = _nodes(document, "DISPLAY_DATA_SECTION", 2)
        if set(drawn) == set(cities):
            points, geographic = display[[drawn.index(city) for city in cities]], False
    if "EDGE_DATA_SECTION" in sections or document.word("EDGE_DATA_FORMAT"):
        costs[~_edges(document, cities)] = np.inf
    _adopt_depot(document, cities, request)
    if not document.closed and not text[-1].isspace():
        request.warnings.append("there is no EOF or final line end; the last number may be cut off")
    return Instance(costs, cities, points, geographic)


def read_tour(text: str, cities: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """A tour file's cities. Its numbers are their names if they can be, or else count from 1."""
    if "TOUR_SECTION" not in text.upper():
        raise FileError("there is no TOUR_SECTION, so this is not a TSPLIB tour")
    cells, values = Document(text, Request()).section("TOUR_SECTION")
    cells.refuse((np.cumsum(values == -1) > 0) & (values != -1), "there is more than one tour")
    stops = values[values != -1].tolist()
    stops = stops[:-1] if stops[:1] == stops[-1:] else stops
    if len(stops) != len(cities):
        raise FileError(f"the tour has {len(stops)} cities, but the problem {len(cities)}")
    named = set(stops) <= set(cities)
    city = {name if named else k: name for k, name in enumerate(cities, 1)}
    cells.refuse(np.array([stop not in city for stop in stops]), "{} is not one of the cities")
    return tuple(city[stop] for stop in stops)


def _check_keywords(document: Document, request: Request) -> None:
    """Refuse a kind or a section that is no TSP's, and warn of any other unknown keyword."""
    kind, places = document.word("TYPE"), document.places
    if kind == "TOUR":
        raise FileError("TYPE TOUR is a solution; load the file of its problem", places["TYPE"])
    if routing := "VRP" in kind or (not kind and "DEMAND_SECTION" in document.sections):
        request.warnings.append("this vehicle-routing file was read as a TSP")
    elif kind:
        document.word("TYPE", ["TSP", "ATSP", "SOP", "HCP", "CVRP"])
    for name in document.sections:
        for prefix, what in _CONSTRAINTS.items():
            if name.startswith(prefix):
                raise FileError(f"{name} sets {what}, which cannot be honoured", places[name])
        if not (routing or UNDERSTOOD.fullmatch(name)):
            raise FileError(f"{name} cannot be honoured in a TSP", places[name])
    request.ignored += [name for name in places if not (routing or UNDERSTOOD.fullmatch(name))]


def _adopt_depot(document: Document, cities: list[int], request: Request) -> None:
    texts = document.sections.get("DEPOT_SECTION", Cells()).texts
    depots = [whole(text) for text in texts if text != "-1"]
    if len(depots) == 1 and depots[0] in cities:
        request.start = depots[0]
    elif depots:
        request.ignored.append("DEPOT_SECTION")


def _nodes(document: Document, name: str, axes: int | None = None) -> tuple[list[int], np.ndarray]:
    """The numbers and positions of the cities. ``axes`` is None where 2 and 3 are both right."""
    document.sections.get(name, Cells()).require("a coordinate")
    cells, values = document.section(name)
    width = 1 + (axes or (3 if len(values) == 4 * document.size else 2))
    for place, count in Counter(cells.places).items():
        if count % width:
            raise FileError(f"expected a city's number and {width - 1} coordinates", place)
    document.check_count(name, document.size * width)
    cells.refuse(np.abs(values) >= 1e150, "{} is too large")
    cells.refuse((values % 1 > 0) & (np.arange(len(values)) % width == 0), "{} is no city's number")
    cities_from([f"{value:.0f}" for value in values[::width]], cells.places[::width])
    return [*map(int, values[::width])], values.reshape(-1, width)[:, 1:]


def _explicit(document: Document) -> np.ndarray:
    cells, values = document.section("EDGE_WEIGHT_SECTION")
    size, layout = document.size, document.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    rows, columns = np.divmod(np.arange(size * size), size)
    if layout in _TRIANGLES:
        # In a symmetric matrix, the columns of one triangle are the rows of the other.
        upper = layout.startswith("UPPER") == layout.endswith("ROW")
        gap = 0 if "DIAG" in layout else 1
        rows, columns = np.triu_indices(size, gap) if upper else np.tril_indices(size, -gap)
    document.check_count("EDGE_WEIGHT_SECTION", len(rows))
    cells.refuse((values < 0) & (rows != columns), "the cost {} is negative")
    costs = np.zeros((size, size))
    costs[columns, rows] = values
    costs[rows, columns] = values  # second, so that a full matrix overwrites its mirror image
    return costs


def _ordered(document: Document) -> np.ndarray:
    """The matrix of an SOP file, with its marks of precedence."""
    document.word("EDGE_WEIGHT_TYPE", ["EXPLICIT"])
    document.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX"])
    (cells, values), size = document.section("EDGE_WEIGHT_SECTION"), document.size
    # TSPLIB's own files repeat the dimension before the matrix. Other collections do not.
    extra = int(values[:1].tolist() == [size])
    document.check_count("EDGE_WEIGHT_SECTION", extra + size * size)
    cells.refuse((values < 0) & (values != -1), "{} is neither a cost nor the -1 of a precedence")
    return np.where(np.eye(size), 0, values[extra:].reshape(size, size))


def _edges(document: Document, cities: list[int]) -> np.ndarray:
    """A mask of the edges that EDGE_DATA_SECTION lists."""
    adjacency = document.word("EDGE_DATA_FORMAT", ["EDGE_LIST", "ADJ_LIST"]) == "ADJ_LIST"
    cells, values = document.section("EDGE_DATA_SECTION")
    rows = {city: row for row, city in enumerate(cities)}
    listed = np.zeros((len(cities), len(cities)), dtype=bool)
    tail, ended = None, False
    for index, value in enumerate(values.tolist()):
        if value == -1 and (tail is None or adjacency):
            tail, ended = None, tail is None
        elif ended or value not in rows:
            raise cells.fault(index, "{} follows the closing -1" if ended else "{} is not a city")
        elif tail is None:
            tail = rows[value]
        else:
            listed[tail, rows[value]] = True
            tail = tail if adjacency else None
    if not ended and (tail is not None or not document.closed):
        raise FileError("EDGE_DATA_SECTION does not end with -1; is the file cut off?")
    return listed if document.word("TYPE") == "ATSP" else listed | listed.T


def degrees(points: np.ndarray) -> np.ndarray:
    """Decimal degrees from DDD.MM, whose fraction counts minutes."""
    # Rounding here, in place of truncating, would not give the published tour lengths.
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _nearest(values: np.ndarray) -> np.ndarray:
    """Round to whole numbers with halves going up, where numpy would round them to even."""
    return np.floor(values + 0.5)


def _gaps(points: np.ndarray) -> np.ndarray:
    return np.abs(points.T[:, :, None] - points.T[:, None, :])


def _geographic(points: np.ndarray) -> np.ndarray:
    latitude, longitude = (_PI * degrees(points) / 180).T
    q1 = np.cos(np.subtract.outer(longitude, longitude))
    q2 = np.cos(np.subtract.outer(latitude, latitude))
    q3 = np.cos(np.add.outer(latitude, latitude))
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.floor(_RADIUS_KM * np.arccos(cosine) + 1)


def _crystallography(points: np.ndarray, speeds: tuple[float, float, float]) -> np.ndarray:
    """The time of the slowest of three motors, the first of which turns full circle."""
    gaps = _gaps(points)
    gaps[0] = np.minimum(gaps[0], np.abs(gaps[0] - 360))
    return _nearest(100 * (gaps / np.reshape(speeds, (3, 1, 1))).max(axis=0))


Distance = Callable[[np.ndarray], np.ndarray]
_IN_2D_OR_3D: dict[str, Distance] = {
    "EUC": lambda points: _nearest(euclidean(points)),
    "CEIL": lambda points: np.ceil(euclidean(points)),
    "FLOOR": lambda points: np.floor(euclidean(points)),
    "EXACT": euclidean,
    "MAN": lambda points: _nearest(_gaps(points).sum(axis=0)),
    "MAX": lambda points: _nearest(_gaps(points).max(axis=0)),
}
# For each EDGE_WEIGHT_TYPE: the number of coordinates, and the function.
DISTANCES: dict[str, tuple[int, Distance]] = {
    **{f"{name}_{axes}D": (axes, rule) for name, rule in _IN_2D_OR_3D.items() for axes in (2, 3)},
    "ATT": (2, lambda points: np.ceil(np.sqrt((_gaps(points) ** 2).sum(axis=0) / 10))),
    "GEO": (2, _geographic),
    "GEOM": (2, lambda points: np.floor(1e3 * haversine(points, _RADIUS_KM) + 1)),
    "XRAY1": (3, lambda points: _crystallography(points, (1, 1, 1))),
    "XRAY2": (3, lambda points: _crystallography(points, (1.25, 1.5, 1.15))),
}
