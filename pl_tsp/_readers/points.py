"""Coordinate lists: one row for each city."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pl_tsp._problem.distances import METRICS
from pl_tsp._readers import columns, numbers
from pl_tsp._readers.errors import FileError, check_cities, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.names import are_consecutive, cities_from
from pl_tsp._readers.request import Request
from pl_tsp._readers.rows import Row, trimmed

_DEGREES = (("latitude", 90, "NS"), ("longitude", 360, "EW"))
_SET_METRIC = 'set the metric option to "haversine" or "euclidean"'


def read_points(header: Row | None, body: list[Row], request: Request) -> Instance:
    request.refuse("a coordinate list", "directed")
    check_cities(len(body))
    metric: str | None
    if header and (found := _named_axes(header, request)):
        axes, metric = found
        headings = trimmed(header.cells)
        width, label = len(headings), _name_column(headings, axes, body)
    else:
        width, axes, label = _unnamed_axes(body)
        metric = request.metric
    for place, cells in body:
        if len(cells) <= max(axes) or any(cells[width:]):
            raise FileError(f"expected {width} cells, but found {len(trimmed(cells))}", place)
    cities: Sequence[Hashable] = range(len(body))
    if label is not None:
        cities = cities_from([row.cell(label) for row in body], [row.place for row in body])

    geographic = metric == "haversine"
    points = _degrees(body, axes, request) if geographic else _values(body, axes, request)
    if metric is None and _may_be_degrees(points):
        raise FileError(
            f"the columns may be latitude and longitude, or x and y; {_SET_METRIC}, "
            "or add headings",
            (header or body[0]).place,
        )
    return Instance(METRICS[metric or "euclidean"](points), cities, points, geographic)


def _named_axes(header: Row, request: Request) -> tuple[list[int], str] | None:
    """The columns of the coordinates, in the order that their metric takes, and the metric."""
    globe = columns.pair("latitude", "longitude", header.cells)
    plane = columns.pair("x", "y", header.cells)
    if globe and plane and set(globe) != set(plane) and request.metric is None:
        raise FileError(
            f"there are columns for latitude and longitude, and for x and y; {_SET_METRIC}",
            header.place,
        )
    metric = request.metric or ("haversine" if globe else "euclidean")
    for role in ("latitude", "longitude") if globe and metric == "haversine" else ("x", "y"):
        if len(rivals := columns.find(role, header.cells)) > 1:
            listed = " or ".join(quoted(header.cells[k]) for k in rivals[:4])
            raise FileError(f"{role} may be {listed}; keep one of these columns", header.place)
    if metric == "haversine":
        axes = globe or (plane and plane[::-1])
    else:
        axes = plane or (globe and globe[::-1])
    if not axes:
        return None
    height = columns.find("z", header.cells)[:1] if axes == plane else []
    return [*axes, *height], metric


def _name_column(headings: list[str], axes: list[int], body: list[Row]) -> int | None:
    others = [k for k in range(len(headings)) if k not in axes]
    known = [k for k in columns.find("name", headings) if k in others]
    worded = [k for k in others if any(numbers.is_word(row.cell(k)) for row in body)]
    # Names say more than an id does, in whatever language their heading is.
    choices = [k for k in known if k in worded] + worded[:1] * (not set(known) & set(worded))
    choices += [k for k in known if k not in worded] or [k for k in others[:1] if not headings[k]]
    for column in choices:
        names = {row.cell(column) for row in body}
        if len(names) == len(body) and "" not in names:
            return column
    return choices[0] if choices else None


def _unnamed_axes(body: list[Row]) -> tuple[int, list[int], int | None]:
    """The number of columns, those of the coordinates, and that of the names."""
    width = sorted(len(trimmed(row.cells)) for row in body)[len(body) // 2]
    worded = [
        k for k in range(width) if 2 * sum(numbers.is_word(row.cell(k)) for row in body) > len(body)
    ]
    axes = [k for k in range(width) if k not in worded]
    label = worded[0] if worded else None
    if len(axes) > 2 and axes[0] == 0 and are_consecutive([row.cell(0) for row in body]):
        label, axes = label or 0, axes[1:]
    if len(axes) not in (2, 3):
        raise FileError(
            f"a point needs 2 or 3 coordinates, but there are {len(axes)} columns of numbers; "
            'add headings such as "name,x,y"',
            body[0].place,
        )
    return width, axes, label


def _values(body: list[Row], axes: Sequence[int], request: Request) -> np.ndarray:
    cells = [row.cells[axis] for row in body for axis in axes]
    values = numbers.parse(cells, lambda index: body[index // len(axes)].place, request)
    for index in np.flatnonzero(~(np.abs(values) < 1e150))[:1]:
        cell = cells[index]
        cause = f"{quoted(cell)} is not a coordinate" if cell else "a coordinate is missing"
        raise FileError(cause, body[index // len(axes)].place)
    return values.reshape(len(body), len(axes))


def _degrees(body: list[Row], axes: list[int], request: Request) -> np.ndarray:
    if len(axes) != 2:
        raise FileError("the haversine metric takes two coordinates, not three", body[0].place)
    plain = [
        Row(place, [_signed(cells[axis], poles) for axis, (_, _, poles) in zip(axes, _DEGREES)])
        for place, cells in body
    ]
    # Degrees have no thousands, so "52,520" is not in doubt.
    mark = "," if any("," in cell for row in plain for cell in row.cells) else "."
    points = _values(plain, (0, 1), replace(request, decimal=request.decimal or mark))
    for column, (name, limit, _) in enumerate(_DEGREES):
        for index in np.flatnonzero(np.abs(points[:, column]) > limit)[:1]:
            raise FileError(
                f"a {name} must be within {limit} degrees, but is "
                + quoted(body[index].cells[axes[column]]),
                body[index].place,
            )
    return points


def _signed(cell: str, poles: str) -> str:
    """Turn "33.9° S" into "-33.9"."""
    if match := re.fullmatch(rf"([\d.,]+)\s*°?\s*([{poles}])", cell, re.IGNORECASE):
        return "-" * (match[2].upper() == poles[1]) + match[1]
    return cell.removesuffix("°")


def _may_be_degrees(points: np.ndarray) -> bool:
    """Whole numbers and points in the unit square are taken as plane without asking."""
    reach = np.abs(points).max(axis=0)
    fractional = 2 * np.count_nonzero(points % 1) > points.size
    return bool(len(reach) == 2 and fractional and reach.min() <= 90 and 1 < reach.max() <= 180)
