"""Positions that stand in one cell, as a pair of numbers or as a point in well-known text (WKT)."""

import re

import numpy as np

from pl_tsp._problem.arrays import words
from pl_tsp._readers.cells import Cells, are_consecutive, is_number
from pl_tsp._readers.names import position_columns
from pl_tsp._readers.table import FileError, Request, Row, quoted

_POSITION = re.compile(r"[ck]oord|pos$|posi[tcz]i|location|gps|geo|point|l[ao][tn]|lng|xy|[xy]$")
_WKT_POINT = re.compile(r"POINT ?Z? ?\( *([-+.\dE]+) +([-+.\dE]+)[-+.\dE ]*\)", re.IGNORECASE)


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
