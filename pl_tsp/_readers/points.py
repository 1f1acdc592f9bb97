"""Reading coordinate lists, which have one row for each city."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from pl_tsp._problem.arrays import words
from pl_tsp._problem.distances import METRICS
from pl_tsp._readers.cells import Cells, are_consecutive, is_number, is_text, is_word, whole
from pl_tsp._readers.constraints import note_ignored
from pl_tsp._readers.names import cities_from, columns_for, folded, pair, position_columns
from pl_tsp._readers.table import FileError, Instance, Request, Row, Table, check_cities, quoted

_SET_METRIC = 'set the metric option to "haversine" or "euclidean"'
_POSITION = re.compile(r"[ck]oord|pos$|posi[tcz]i|location|gps|geo|point|l[ao][tn]|lng|xy|[xy]$")
_WKT_POINT = re.compile(r"POINT ?Z? ?\( *([-+.\dE]+) +([-+.\dE]+)[-+.\dE ]*\)", re.IGNORECASE)


def read_points(table: Table, request: Request) -> Instance:
    request.refuse("a coordinate list", "directed", "weight")
    header, rows = table.header or Row(None, []), list(table.rows)
    check_cities(len(rows) - 1)
    axes = _named_axes(header, request)
    if not axes and (at := pair_column(header, rows)) is not None:
        header, rows = split_pairs(header, rows, at, request)
        axes = _named_axes(header, request) or [at, at + 1]
    if axes:
        width, labels = len(header.filled), _name_columns(header.filled, axes, rows)
    else:
        width, axes, labels = _unnamed_axes(rows, request)
        north, east = (columns_for(role, header.cells) for role in ("latitude", "longitude"))
        if request.metric == "haversine" and (axes[1] in north or axes[0] in east):
            axes.reverse()
    note_ignored([name for k, name in enumerate(header.cells) if k not in labels[:1]], request)
    for row in rows:
        if len(row.cells) <= max(axes) or any(row.cells[width:]):
            raise FileError(f"expected {width} cells, but found {len(row.filled)}", row.place)
    geographic = request.metric == "haversine"
    points = _points([Row(place, [cells[k] for k in axes]) for place, cells in rows], request)
    if request.metric is None and may_be_degrees(points):
        cause = f"the columns may be latitude and then longitude, or x and y; {_SET_METRIC}"
        raise FileError(f"{cause}. If longitude is first, add headings", rows[0].place)

    choices = [[row.cell(k) for row in rows] for k in labels]
    cities: Sequence[Hashable] = table.cities or next(iter(choices), range(len(rows)))
    if len(cities) != len(rows):
        raise FileError(f"there are {len(cities)} cities, but {len(rows)} points")
    # A list may return to its first city.
    if rows[1:] and folded(cities[0]) == folded(cities[-1]) != "" and all(points[0] == points[-1]):
        cities, points, choices = cities[:-1], points[:-1], [cells[:-1] for cells in choices]
    check_cities(len(points))
    if choices and not table.cities:
        distinct = [cells for cells in choices if len(set(cells) - {""}) == len(cells)]
        cities = cities_from((distinct or choices)[0], [row.place for row in rows])
    return Instance(METRICS[request.metric or "euclidean"](points), cities, points, geographic)


def placed(instance: Instance, places: Instance) -> Instance:
    """The instance with the positions of the places, matched by name or else by order."""
    row_of = {str(city): row for row, city in enumerate(places.cities)}
    rows = [row_of.get(str(city), -1) for city in instance.cities]
    ordered = len(row_of) == len(rows) and not {*places.cities} & {*map(str, instance.cities)}
    if places.coordinates is None or (-1 in rows and not ordered):
        return instance
    points = places.coordinates if -1 in rows else places.coordinates[rows]
    return instance._replace(coordinates=points, geographic=places.geographic)


def _named_axes(header: Row, request: Request) -> list[int] | None:
    """The columns of the coordinates, in the order that their metric takes. Sets the metric."""
    globe, plane = pair("latitude", "longitude", header.cells), pair("x", "y", header.cells)
    if globe and plane and set(globe) != set(plane) and request.metric is None:
        cause = f"there are columns for latitude and longitude, and for x and y; {_SET_METRIC}"
        raise FileError(cause, header.place)
    if not (either := globe or plane):
        return None
    request.assume("metric", "haversine" if globe else "euclidean")
    spherical = request.metric == "haversine"
    for role in ("latitude", "longitude") if globe and spherical else ("x", "y"):
        if len(rivals := columns_for(role, header.cells)) > 1:
            listed = " or ".join(quoted(header.cells[k]) for k in rivals[:4])
            raise FileError(f"{role} may be {listed}; keep one of these columns", header.place)
    axes = (globe if spherical else plane) or either[::-1]
    return [*axes, *columns_for("z", header.cells)[:1]] if axes == plane else [*axes]


def _name_columns(headings: list[str], axes: list[int], rows: list[Row]) -> list[int]:
    """The columns that may name the cities, best first."""
    others = [k for k in range(len(headings)) if k not in axes]
    known = [k for k in columns_for("name", headings) if k in others]
    worded = [k for k in others if any(is_word(row.cell(k)) for row in rows)]
    # Names say more than an id does, in whatever language their heading is.
    names = [k for k in known if k in worded] or worded[:1]
    ids = [k for k in known if k not in worded] or [k for k in others[:1] if not headings[k]]
    return names + ids


def _unnamed_axes(rows: list[Row], request: Request) -> tuple[int, list[int], list[int]]:
    """The number of columns, those of the coordinates, and those of the names."""
    width = sorted(len(row.filled) for row in rows)[len(rows) // 2]
    labels = [k for k in range(width) if is_text(rows, k)]
    axes = [k for k in range(width) if k not in labels]
    ids = [row.cell(0) for row in (rows[:-1] if rows[0].cells == rows[-1].cells else rows)]
    if len(axes) > 2 and axes[0] == 0 and are_consecutive(ids):
        labels.append(axes.pop(0))
    elif len(axes) == width == 3 and len({*map(whole, ids)} - {None}) == len(ids):
        advice = 'else add the headings "id,x,y"'
        request.warnings.append(f"the columns were read as x, y and z; {advice}")
    if len(axes) not in (2, 3):
        cause = f"a point needs 2 or 3 coordinates, but there are {len(axes)} columns of numbers"
        raise FileError(f'{cause}; add headings such as "name,x,y"', rows[0].place)
    return width, axes, labels[:1]


def _points(rows: list[Row], request: Request) -> np.ndarray:
    cells, shape = Cells(rows), (len(rows), len(rows[0].cells))
    if spherical := request.metric == "haversine":
        if shape[1] != 2:
            raise FileError("the haversine metric takes two coordinates, not three", rows[0].place)
        cells.texts = [*map(_signed, cells.texts, ["NS", "EW"] * len(rows))]
        # Degrees have no thousands, so "52,520" is not in doubt.
        request.assume("decimal", "," if "," in "".join(cells.texts) else ".")
    cells.require(*(("the latitude", "the longitude") if spherical else ("a coordinate",)))
    points = cells.numbers(request).reshape(shape)
    cells.refuse(~(np.abs(points) < 1e150), "{} is not a coordinate")
    if spherical:
        cause = "a latitude must be within 90 degrees and a longitude within 360, but one is {}"
        cells.refuse(np.abs(points) > (90, 360), cause)
    return points


def _signed(cell: str, poles: str) -> str:
    """Turn "33.9° S" into "-33.9"."""
    if match := re.fullmatch(rf"([\d.,]+)\s*°?\s*([{poles}])", cell, re.IGNORECASE):
        return match[1] if match[2].upper() == poles[0] else f"-{match[1]}"
    return cell.removesuffix("°")


def _as_pair(cell: str) -> list[str] | None:
    """The two numbers of a position in one cell, such as "60.1, 10.0" or "POINT (3 4)"."""
    cell = _WKT_POINT.sub(r"\1 \2", cell)
    for separator in r"\s*;\s*|,?\s+", ",":
        parts = re.split(separator, cell.strip("()[] "))
        if len(parts) == 2 and all(map(is_number, parts)):
            return parts
    return None


def is_pair(cell: str) -> bool:
    """Whether a cell holds two numbers and cannot be one, as "60,1" can."""
    return _as_pair(cell) is not None and not is_number(cell)


def pair_column(header: Row | None, rows: list[Row]) -> int | None:
    """The column with a whole position in each cell. Two of them would be the ends of edges."""
    sample, width = rows[:20], len(rows[0].filled)
    columns = [[row.cell(k) for row in sample] for k in range(min(width, 50))]
    found = [k for k, cells in enumerate(columns) if 2 * sum(map(is_pair, cells)) > len(cells)]
    headed = [k for k in found if header and any(map(_POSITION.match, words(header.cell(k))))]
    if not headed:
        # Two numbers may also be a phone number, or opening hours beside the real coordinates.
        numeric = [c for c in columns if any(map(is_number, c)) and not are_consecutive(c)]
        marked = [k for k in found if re.search(r"[.,;(]", "".join(columns[k]))]
        # Before several numbers, positions may be the names of a matrix's rows.
        named_rows = found == [0] and any(sum(map(is_number, row.cells)) > 1 for row in sample)
        found = [] if len(numeric) > 1 or named_rows else marked
    return (headed or found)[0] if len(headed or found) == 1 else None


def split_pairs(header: Row, rows: list[Row], at: int, request: Request) -> tuple[Row, list[Row]]:
    """Split a column of positions in two. A heading such as "lon, lat" says which is which."""
    axes = re.findall(r"lat|lon|lng|(?<![a-z])[xy](?![a-z])", header.cell(at).lower())[-2:]
    axes = axes if position_columns(axes) else words(header.cell(at))[-2:]
    split = []
    for row in rows:
        if not (position := _as_pair(row.cell(at))):
            raise FileError(f"{quoted(row.cell(at))} is not a pair of coordinates", row.place)
        split.append(Row(row.place, row.cells[:at] + position + row.cells[at + 1 :]))
    if _WKT_POINT.match(rows[0].cell(at)):
        request.decimal = "."
        points = Cells(Row(place, cells[at : at + 2]) for place, cells in split).numbers(request)
        axes = ["lon", "lat"] if may_be_degrees(points.reshape(-1, 2)) else ["x", "y"]
    headings = [header.cell(k) or "-" for k in range(max(len(row.filled) for row in rows))]
    headings[at : at + 1] = axes if position_columns(axes) else ["first", "second"]
    return Row(header.place, headings), split


def may_be_degrees(points: np.ndarray) -> bool:
    """Whether the points could be degrees. Whole numbers and the unit square count as plane."""
    reach = np.abs(points).max(axis=0)
    fractional = 2 * np.count_nonzero(points % 1) > points.size
    return bool(len(reach) == 2 and fractional and reach.min() <= 90 and 1 < reach.max() <= 180)
