"""Distance matrices: square, or one triangle."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from pl_tsp._readers import numbers
from pl_tsp._readers.errors import FileError, check_cities, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.names import cities_from, folded, tidy
from pl_tsp._readers.request import Request
from pl_tsp._readers.rows import Row, trimmed
from pl_tsp._support.text import number

_NO_COST = re.compile(r"-?0*[.,]?0+(e[-+]0+)?|x|nan|\*|-1|9{4,}", re.IGNORECASE)


def has_diagonal(grid: Sequence[Sequence[str]]) -> bool:
    """Whether cell k of each row k is one that people write from a city to itself."""
    return all(_is_no_cost(cells[k]) for k, cells in enumerate(grid) if k < len(cells))


def _is_no_cost(cell: str) -> bool:
    return numbers.is_missing(cell) or bool(_NO_COST.fullmatch(cell))


def read_matrix(header: Row | None, body: list[Row], named: bool, request: Request) -> Instance:
    """``header`` names the columns, and ``named`` says that a name begins each row."""
    request.refuse("a matrix", "metric")
    check_cities(len(body))
    while header and named and len(body) > 3 and _is_footer(body[-1], header):
        body = body[:-1]
    labels = [row.cells[0] for row in body] if named else None
    rows = [Row(row.place, row.cells[named:]) for row in body]
    places = [row.place for row in body]
    cities: Sequence[Hashable] | None = cities_from(labels, places) if labels else None
    if header:
        names = _column_names(header, labels, rows)
        check_cities(len(names), header.place)
        if not names:
            raise FileError("this row should name the matrix's columns", header.place)
        if labels:
            rows, names = _without_notes(rows, names, labels)
            if len(names) == len(labels) > 2 and not {*map(folded, names)} & {*map(folded, labels)}:
                request.warnings.append(
                    "the columns have other names than the rows, and were read in the rows' order"
                )
                names = labels
            rows, names = _align(header, names, labels, rows)
        cities = cities_from(names, [header.place] * len(names))
    rows = _square(rows, len(cities) if cities else None)
    cities = cities or range(len(rows))
    costs = _complete(_values(rows, request), cities, request)
    if header and labels and len(labels) == len(rows):
        # The rows, not the columns, give the cities their order and spelling.
        position = {row.place: k for k, row in enumerate(rows)}
        if len(position) == len(rows) and position.keys() == set(places):
            order = [position[place] for place in places]
            return Instance(costs[np.ix_(order, order)], cities_from(labels, places))
    return Instance(costs, cities)


def _is_footer(row: Row, header: Row) -> bool:
    """A line such as "Source: ...", which names no column and holds no cost."""
    lone = len(trimmed(row.cells)) == 1 and numbers.is_word(row.cells[0])
    return lone and folded(row.cells[0]) not in map(folded, header.cells)


def _column_names(header: Row, labels: list[str] | None, rows: list[Row]) -> list[str]:
    names = trimmed(header.cells)
    if labels is None:
        return names if names[0] else names[1:]
    # R, and columns aligned by spaces, leave the corner cell out.
    cornerless = folded(names[0]) in map(folded, labels) and names[0] not in names[1:]
    shifted = len(names) == len(labels) == max(len(trimmed(row.cells)) for row in rows)
    return names if names[0] and (cornerless or shifted) else names[1:]


def _without_notes(
    rows: list[Row], names: list[str], labels: list[str]
) -> tuple[list[Row], list[str]]:
    """Drop the last columns while they name no row and hold words but no numbers."""
    while len(names) > len(labels) and folded(names[-1]) not in map(folded, labels):
        last = len(names) - 1
        notes = [row.cell(last) for row in rows]
        if any(map(numbers.is_number, notes)) or not any(map(numbers.is_word, notes)):
            break
        rows = [Row(place, cells[:last] + cells[last + 1 :]) for place, cells in rows]
        names = names[:-1]
    return rows, names


def _align(
    header: Row, names: list[str], labels: list[str], rows: list[Row]
) -> tuple[list[Row], list[str]]:
    """One row for each city, in the order of the columns."""
    cities_from(names, [header.place] * len(names))
    key = folded if len(set(map(folded, names))) == len(names) else tidy
    across, down = [key(name) for name in names], [key(label) for label in labels]
    nothing = [Row(header.place, [])]
    # A triangle without its diagonal has an empty row and an empty column, often left out.
    lower = all(len(trimmed(row.cells)) <= k + 1 for k, row in enumerate(rows))
    if lower and across[1:] in (down, down[:-1]) and across[0] not in down:
        return nothing + rows, names + labels[len(names) - 1 :]
    if across[:-1] == down[1:] and down[0] not in across and across[-1] not in down:
        return [Row(place, ["", *cells]) for place, cells in rows] + nothing, labels[:1] + names
    if down == across[:-1] and all(not any(row.cells[:k]) for k, row in enumerate(rows)):
        return rows + nothing, names

    by_name: dict[str, Row] = {}
    for name, label, row in zip(down, labels, rows):
        if name not in across:
            raise FileError(f"the row {quoted(label)} has no column of that name", row.place)
        if by_name.setdefault(name, row) is not row:
            raise FileError(f"the city {quoted(label)} is repeated", row.place)
    for name, heading in zip(across, names):
        if name not in by_name:
            raise FileError(
                f"the matrix must be square, but the column {quoted(heading)} has no row; "
                "is the file cut off?",
                header.place,
            )
    return [by_name[name] for name in across], names


def _square(rows: list[Row], count: int | None) -> list[Row]:
    """Rows of equal length, with a triangle's cells moved to their columns."""
    grid = [trimmed(row.cells) for row in rows]
    size = len(rows)
    blank = [Row(rows[0].place, [])]
    lower = all(len(cells) <= k + 1 for k, cells in enumerate(grid))
    upper = all(not any(cells[:k]) and len(cells) <= size for k, cells in enumerate(grid))
    short = count in (None, size + 1)
    if all(len(cells) == size - k for k, cells in enumerate(grid)) and size > 1:
        if all(_is_no_cost(cells[0]) for cells in grid):
            rows = [Row(row.place, [""] * k + grid[k]) for k, row in enumerate(rows)]
        elif short:
            rows = [Row(row.place, [""] * (k + 1) + grid[k]) for k, row in enumerate(rows)] + blank
    elif all(len(cells) == size - k - 1 for k, cells in enumerate(grid)) and not upper:
        rows = [Row(row.place, [""] * (k + 1) + grid[k]) for k, row in enumerate(rows)]
    elif count == size + 1 and all(not any(cells[: k + 1]) for k, cells in enumerate(grid)):
        rows = rows + blank
    elif short and (lower or upper) and not has_diagonal(grid):
        shifted = [Row(place, ["", *cells]) for place, cells in rows]
        rows = blank + rows if lower else shifted + blank

    size = len(rows)
    widest = max(len(trimmed(row.cells)) for row in rows)
    if count not in (None, size) or (count is None and widest > size and _is_even(grid)):
        raise FileError(
            f"the matrix must be square, but has {size} rows and {count or widest} columns"
            + "; is the file cut off?" * (size < (count or widest)),
            rows[-1].place,
        )
    lower = all(not any(row.cells[k + 1 :]) for k, row in enumerate(rows))
    for k, (place, cells) in enumerate(rows):
        # Only the diagonal, and the empty half of a triangle, may be left off a row's end.
        least = k if lower else size - (k == size - 1)
        length = len(trimmed(cells))
        if length > size or (len(cells) < least and (cells or not _is_upper(rows))):
            raise FileError(
                f"the matrix must be square, but has {size} rows and this one has "
                f"{length if length > size else len(cells)} costs",
                place,
            )
    return [Row(place, cells[:size] + [""] * (size - len(cells))) for place, cells in rows]


def _is_even(grid: list[list[str]]) -> bool:
    return len(set(map(len, grid[:-1]))) <= 1


def _is_upper(rows: list[Row]) -> bool:
    return not rows[-1].cells and all(not any(row.cells[:k]) for k, row in enumerate(rows))


def _values(rows: list[Row], request: Request) -> np.ndarray:
    size = len(rows)
    cells = [cell for row in rows for cell in row.cells]
    for index in range(0, len(cells), size + 1):
        if cells[index].lower() in ("x", "nan", "*"):
            cells[index] = ""
    values = numbers.parse(cells, lambda index: rows[index // size].place, request)
    values[:: size + 1] = 0
    if (values < 0).any():
        index = int(np.argmax(values < 0))
        raise FileError(f"the cost {quoted(cells[index])} is negative", rows[index // size].place)
    return values.reshape(size, size)


def _complete(values: np.ndarray, cities: Sequence[Hashable], request: Request) -> np.ndarray:
    """Costs in both directions, from a matrix that has NaN for its empty cells."""
    above = np.triu(np.ones(values.shape, dtype=bool), 1)
    for half in () if request.directed else (above, above.T):
        if np.isnan(values[half]).all():
            values = np.where(half, values.T, values)
        elif (values[half] == 0).all() and (values.T[half] != 0).any():
            if request.directed is None:
                raise FileError(
                    "one triangle of the matrix is all zeros; turn the directed option off to "
                    "mirror the other triangle, or on if these edges are free"
                )
            values = np.where(half, values.T, values)
    if request.directed is False:
        values = np.where(np.isnan(values), values.T, values)
        for row, column in np.argwhere((values != values.T) & ~np.isnan(values))[:1]:
            raise FileError(
                f"the directed option is off, but {quoted(cities[row])} to "
                f"{quoted(cities[column])} costs {number(values[row, column])} and the way back "
                f"{number(values[column, row])}"
            )
    return np.where(np.isnan(values), np.inf, values)
