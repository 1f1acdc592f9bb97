"""Reading distance matrices, whether square or one triangle."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from pl_tsp._readers import constraints, services
from pl_tsp._readers.cells import Cells, is_error, is_lone_word, is_missing, is_number, is_word
from pl_tsp._readers.names import cities_from, columns_for, distinct, folded, tidy
from pl_tsp._readers.table import FileError, Instance, Request, Row, Table, check_cities, quoted
from pl_tsp._support.text import number

_NO_COST = re.compile(r"-?0*[.,]?0+(e[-+]0+)?|x|nan|\*|-1|9{4,}", re.IGNORECASE)
_CUT_OFF = "; is the file cut off?"


def has_diagonal(rows: list[Row]) -> bool:
    """Whether cell k of each row k is one that people write from a city to itself."""
    return all(is_missing(r.cell(k)) or _NO_COST.fullmatch(r.cell(k)) for k, r in enumerate(rows))


def is_lower(rows: list[Row], reach: int = 1) -> bool:
    return not any(any(row.cells[k + reach :]) for k, row in enumerate(rows))


def is_upper(rows: list[Row], gap: int = 0) -> bool:
    return not any(any(row.cells[: k + gap]) for k, row in enumerate(rows))


def read_matrix(table: Table, request: Request) -> Instance:
    """Read a matrix. Any header names its columns, and in a "named-matrix" names begin the rows."""
    request.refuse("a matrix", "metric", "weight")
    header, rows, names = table.header, list(table.rows), []
    if not rows:
        raise FileError("the matrix is empty")
    order = None
    if table.layout == "named-matrix":
        # A footer such as "Source: ..." names no column and holds no cost.
        while header and len(rows) > 3 and is_lone_word(rows[-1]):
            if folded(rows[-1].cells[0]) in map(folded, header.cells):
                break
            rows.pop()
        # Below the header, pandas writes the name of its index on a row of its own.
        first, *others = (row.cells[0] for row in rows)
        spare = header and first not in header.cells and {*others} == {*header.filled[1:]}
        if spare and is_lone_word(rows[0]):
            rows.pop(0)
        names, rows = [row.cells[0] for row in rows], [row.after(1) for row in rows]
        if header:
            rows, names, order = _matched(header, names, rows, request)
        else:
            cities_from(names, [row.place for row in rows])
    elif header:
        names = header.filled if header.cells[0] else header.filled[1:]
    check_cities(len(rows))
    rows = _square(rows, len(table.cities or names))
    cities = table.cities or cities_from(names) or range(len(rows))
    order = order or list(range(len(rows)))
    costs = _complete(_values(rows, table.reply, request), [cities[k] for k in order], request)
    back = np.argsort(order)  # the rows, not the columns, give the cities their order
    return Instance(costs[np.ix_(back, back)], cities)


def _matched(
    header: Row, labels: list[str], rows: list[Row], request: Request
) -> tuple[list[Row], list[str], list[int] | None]:
    """The rows in the order of the columns, the cities' names, and the city of each column."""
    names, known = header.filled, set(map(folded, labels))
    # R, and columns aligned by spaces, leave the corner cell out.
    cornerless = folded(names[0]) in known and names[0] not in names[1:]
    shifted = len(names) == len(labels) == max(len(row.filled) for row in rows)
    names = names if names[0] and (cornerless or shifted) else names[1:]
    # A column is a note, such as an address, if it names no row and holds words but no numbers.
    # A note may be empty too, but in a lower triangle that could be a city whose row is cut off.
    full = sum(map(is_number, rows[0].cells)) > 1
    for k in reversed(range(len(names))):
        if len(names) > len(labels) and folded(names[k]) not in known:
            notes = [row.cell(k) for row in rows]
            worded = any(is_word(note) and not is_error(note) for note in notes)
            unused = not any(notes) and (full or columns_for("note", [names[k]]))
            if unused and not columns_for("note", [names[k]]):
                request.warnings.append(f"the column {quoted(names[k])} is empty, so it is ignored")
            if unused or (worded and not any(map(is_number, notes))):
                constraints.note_ignored([names[k]], request)
                names, rows = names[:k] + names[k + 1 :], [row.without(k) for row in rows]
    # A name may recur if the columns follow the rows, since its place then tells which it is.
    if all(labels) and [*map(folded, names)] == [*map(folded, labels)]:
        names = labels = distinct(labels, request)
    cities_from(labels, [row.place for row in rows])
    if len(names) == len(labels) > 2 and not known.intersection(map(folded, names)):
        request.warnings.append("no column is named like a row; they were read in the rows' order")
        names = labels
    cities_from(names, [header.place] * len(names))

    key = folded if len(set(map(folded, names))) == len(names) else tidy
    across, down, blank = [*map(key, names)], [*map(key, labels)], Row(header.place, [])
    # A triangle has a row and a column that hold no cost, and these are often left out.
    if len(set(across) - set(down)) == 1:
        lower = is_lower(rows) or (is_lower(rows, 2) and any(row.cell(0) for row in rows))
        if across[1:] in (down, down[:-1]) and across[0] not in down and lower:
            return [blank, *rows], names + labels[len(names) - 1 :], None
        if across[:-1] == down[1:] and down[0] not in across:
            return [*(row.indented(1) for row in rows), blank], labels[:1] + names, None
        if across[:-1] == down and is_upper(rows):
            return [*rows, blank], names, None
    for name, label, row in zip(down, labels, rows):
        if name not in across or down.count(name) > 1:
            raise FileError(f"the row {quoted(label)} has no column of its own", row.place)
    for name, heading in zip(across, names):
        if name not in down:
            raise FileError(f"the column {quoted(heading)} has no row{_CUT_OFF}", header.place)
    order = [down.index(name) for name in across]
    matched = [rows[k] for k in order]
    if has_diagonal(rows) and not has_diagonal(matched):
        doubt = "the diagonal suggests that they are in one order; check the names"
        request.warnings.append(f"rows and columns were matched by name, but {doubt}")
    return matched, labels, order


def _square(rows: list[Row], count: int) -> list[Row]:
    """Rows of equal length, with a triangle's cells in their columns. ``count`` is 0 if unknown."""
    size, blank, short = len(rows), Row(rows[0].place, []), count in (0, len(rows) + 1)
    reach = {len(row.filled) + k for k, row in enumerate(rows)}  # one value if they form stairs
    stairs = [row.indented(k) for k, row in enumerate(rows)] if len(reach) == 1 else []
    if reach == {size} and has_diagonal(stairs):
        rows = stairs
    elif reach == {size} and short:
        rows = [*(row.indented(1) for row in stairs), blank]
    elif reach == {size - 1} and not is_upper(rows):
        rows = [row.indented(1) for row in stairs]
    elif count == size + 1 and is_upper(rows, 1):
        rows = [*rows, blank]
    elif short and is_lower(rows) and not has_diagonal(rows):
        rows = [blank, *rows]
    elif short and is_upper(rows) and not has_diagonal(rows):
        rows = [*(row.indented(1) for row in rows), blank]

    size, width = len(rows), count or len(rows[0].filled)
    if width > size or count not in (0, size):
        cause = f"the matrix must be square, but has {size} rows and {width} columns"
        raise FileError(cause + _CUT_OFF if size < width else cause, rows[-1].place)
    lower, spared = is_lower(rows), not rows[-1].cells and is_upper(rows)
    for k, row in enumerate(rows):
        # Only the diagonal, and the empty half of a triangle, may be left off a row's end.
        least = k if lower or k == size - 1 else size
        if len(row.filled) > size or (len(row.cells) < least and (row.cells or not spared)):
            cause = f"the matrix must be square, but has {size} rows and this one has"
            raise FileError(f"{cause} {len(row.filled)} costs", row.place)
    return [Row(place, cells[:size] + [""] * (size - len(cells))) for place, cells in rows]


def _values(rows: list[Row], reply: bool, request: Request) -> np.ndarray:
    for k, row in enumerate(rows):
        if row.cells[k].lower() in ("x", "nan", "*"):
            row.cells[k] = ""
    values = (cells := Cells(rows)).numbers(request).reshape(len(rows), len(rows))
    if reply:
        services.mend_reply(values, request)
    np.fill_diagonal(values, 0)
    cells.refuse(values < 0, "the cost {} is negative")
    return values


def _complete(values: np.ndarray, cities: Sequence[Hashable], request: Request) -> np.ndarray:
    """Costs in both directions, from a matrix that has NaN for its empty cells."""
    above = np.triu(np.ones(values.shape, dtype=bool), 1)
    for half in () if request.directed else (above, above.T):
        zeros = not values[half].any() and values.T[half].any()
        if zeros and request.directed is None:
            raise FileError(
                "one triangle of the matrix is all zeros; turn the directed option off to "
                "mirror the other triangle, or on if these edges are free"
            )
        if zeros or np.isnan(values[half]).all():
            values = np.where(half, values.T, values)
    if request.directed is False:
        values = np.where(np.isnan(values), values.T, values)
        for row, column in np.argwhere((values != values.T) & ~np.isnan(values)):
            raise FileError(
                f"the directed option is off, but {quoted(cities[row])} to "
                f"{quoted(cities[column])} costs {number(values[row, column])} and the way back "
                f"{number(values[column, row])}"
            )
    return np.where(np.isnan(values), np.inf, values)


def warn_of_zeros(costs: np.ndarray, request: Request) -> None:
    """Warn of many zeros: adjacency matrices write 0 for no edge, and here it is a free one."""
    free, many = costs == 0, max(4, len(costs) / 2)
    if np.isinf(costs).any() or free.sum() - len(costs) < many:
        return
    # Zeros are meant between twins, which have the same costs, and at a city that is free to
    # reach or to leave, which is how a round trip is made to stand for a one-way route.
    twins = np.array([hash(row.tobytes()) for row in costs])
    meant = (twins[:, None] == twins) | free.all(axis=0) | free.all(axis=1)[:, None]
    if (count := (free & ~meant).sum()) >= many:
        advice = 'for a missing edge, write "inf" or leave the cell empty'
        request.warnings.append(f"{count} costs are 0, and zeros are free edges; {advice}")
