"""Reading coordinate lists, which have one row for each city."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from pl_tsp._problem.distances import METRICS
from pl_tsp._readers.cells import Cells, are_consecutive, is_text, is_word, whole
from pl_tsp._readers.constraints import note_ignored
from pl_tsp._readers.names import cities_from, columns_for, folded, pair
from pl_tsp._readers.pairs import may_be_degrees, pair_column, split_pairs
from pl_tsp._readers.table import FileError, Instance, Request, Row, Table, check_cities, quoted

_SET_METRIC = 'set the metric option to "haversine" or "euclidean"'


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
        request.warnings.append(
            'the columns were read as x, y and z; else add the headings "id,x,y"'
        )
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
