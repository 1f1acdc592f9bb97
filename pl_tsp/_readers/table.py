"""Telling which layout a table has, and where its titles end."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from pl_tsp._readers import columns
from pl_tsp._readers.edges import read_edges
from pl_tsp._readers.errors import MAX_CITIES, FileError, check_cities, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.matrix import has_diagonal, read_matrix
from pl_tsp._readers.names import are_consecutive, folded
from pl_tsp._readers.numbers import is_number, is_word, whole_number
from pl_tsp._readers.points import read_points
from pl_tsp._readers.request import Request
from pl_tsp._readers.rows import Row, trimmed

_MAX_TITLES = 30
_LOOKAHEAD = MAX_CITIES + _MAX_TITLES + 2
_STARTS_AS_NUMBER = re.compile(r"\W{0,2}\d")


def read_table(source: Iterable[Row], request: Request) -> Instance:
    # Only an edge list can be longer than the lookahead, so anything else is refused unread.
    rest = (row for row in source if any(row.cells))
    rows = list(islice(rest, _LOOKAHEAD))
    if not any(len(trimmed(row.cells)) > 1 for row in rows):
        raise FileError(
            "no row has two cells, so this is no table of cities; "
            "if it is one, set the delimiter option"
        )
    margin = _margin(rows)
    if margin:
        rows = [Row(place, cells[margin:]) for place, cells in rows if any(cells[margin:])]
        rest = (Row(place, cells[margin:]) for place, cells in rest)
    first = next((k for k, row in enumerate(rows) if any(map(is_number, row.cells))), 0)
    if _counts_the_rest(rows[first:]) or _numbers_the_columns(rows[first:], request):
        del rows[: first + 1]

    if request.layout in (None, "matrix", "named-matrix"):
        for arranged in _arrangements(rows):
            at = _matrix_header(arranged, request)
            if at is not None:
                return read_matrix(arranged[at], arranged[at + 1 :], True, request)
    titles, header, body = _divide(rows, request)
    if not body:
        raise FileError("there are no rows of data below this line", rows[-1].place)
    layout = request.layout or _layout(header, body)
    if layout == "edges":
        return read_edges(header, chain(body, rest), request)
    check_cities(len(body), body[-1].place if len(body) <= MAX_CITIES else body[MAX_CITIES].place)
    if layout == "coordinates":
        return read_points(header, body, request)
    return _read_other_matrix(titles, header, body, request)


def _counts_the_rest(rows: list[Row]) -> bool:
    """Whether the first row is only the number of cities, and not the tip of a triangle."""
    even = len({len(trimmed(row.cells)) for row in rows[1:]}) == 1
    return even and len(rows) > 3 and trimmed(rows[0].cells) == [str(len(rows) - 1)]


def _numbers_the_columns(rows: list[Row], request: Request) -> bool:
    """Whether the first row is the "0,1,2" that pandas writes above a list without headings."""
    top, below = trimmed(rows[0].cells), rows[1:]
    indexed = not top[0]
    if top[indexed:] not in (["0", "1"], ["0", "1", "2"]) or "matrix" in (request.layout or ""):
        return False
    named = all(is_word(row.cells[0]) for row in below)
    if len(below) < len(top) + 1 - indexed - named or any(any(r.cells[len(top) :]) for r in below):
        return False
    if indexed or named:
        return True
    fractional = not any(row.cells[0].lstrip("-").isdigit() for row in below)
    reading = "column numbers" if fractional else "data"
    request.warnings.append(
        f"the row {quoted(','.join(top))} was read as {reading}; "
        "if that is wrong, give the table headings"
    )
    return fractional


def _margin(rows: list[Row]) -> int:
    """The number of empty columns left of the table. A title may stand in them."""
    table = rows[next((k for k, row in enumerate(rows) if not _is_lone_word(row)), 0) :]
    return min(next(k for k, cell in enumerate(row.cells) if cell) for row in table)


def _is_lone_word(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) == 1 and is_word(filled[0])


def _arrangements(rows: list[Row]) -> Iterator[list[Row]]:
    """The rows as they are, then with the last column first if it may hold the names."""
    yield rows
    last = len(trimmed(rows[-1].cells)) - 1
    if all(is_word(row.cell(last)) for row in rows[-2:]) and not is_word(rows[-1].cells[0]):
        yield [
            Row(row.place, [row.cell(last), *row.cells[:last], *row.cells[last + 1 :]])
            for row in rows
        ]


def _matrix_header(rows: list[Row], request: Request) -> int | None:
    """The index of a row whose cells name the rows below it, if there is one."""
    labels = [folded(row.cells[0]) for row in rows]
    for at, row in enumerate(rows[:_MAX_TITLES]):
        cells, below = trimmed(row.cells), rows[at + 1 :]
        names = {folded(cell) for cell in cells[1:]}
        shared = names.intersection(labels[at + 1 :])
        if len(shared) >= 2 and 2 * len(shared) > len(names) and len(below) <= 2 * len(cells):
            if any(map(is_word, cells[1:])):
                if any(is_word(cell) for cell in shared) and not columns.layout_of(below[0].cells):
                    return at
            elif _numbers_are_names(row, below, request):
                return at
        if sum(map(is_number, cells)) >= 2:
            break
    return None


def _numbers_are_names(header: Row, below: list[Row], request: Request) -> bool:
    """A symmetric matrix without names also repeats its first row in its first column."""
    corner, *names = trimmed(header.cells)
    if request.layout is not None:
        return request.layout == "named-matrix"
    if is_number(corner) or len(set(names)) < len(names) or not all(map(is_number, names)):
        return False
    diagonal = {row.cell(k + 1).lower() for k, row in enumerate(below)}
    if diagonal != {corner.lower()}:
        return corner == "" or is_word(corner)
    if corner or not are_consecutive(names) or len(names) < 3:
        return False
    if whole_number(names[0]) == 0:
        return True
    raise FileError(
        "the first row and column may be city numbers or costs; "
        'set the layout option to "named-matrix" or "matrix"',
        header.place,
    )


def _divide(rows: list[Row], request: Request) -> tuple[list[Row], Row | None, list[Row]]:
    """The titles, the row of headings if there is one, and the data."""
    spaced = request.delimiter == " "
    found = None
    for at, (_, cells) in enumerate(rows[:_MAX_TITLES]):
        numbers = sum(map(is_number, cells))
        if not numbers and _names_columns(cells, spaced):
            found = at
        elif numbers and (found is not None or (numbers > 1 and not _is_prose(cells, spaced))):
            break
    if found is not None:
        return rows[:found], rows[found], rows[found + 1 :]

    at = next((k for k, row in enumerate(rows) if not _is_prose(row.cells, spaced)), len(rows))
    if at == len(rows) and request.layout == "edges":
        at = next((k for k, row in enumerate(rows) if not _is_lone_word(row)), at)
    elif at == len(rows):
        raise FileError("no row holds numbers; if some do, set the delimiter option")
    titles, body = rows[:at], rows[at:]
    known = {folded(cell) for row in body for cell in row.cells[:2] if is_word(cell)}
    while titles and _is_data(titles[-1], known):
        known.update(map(folded, titles[-1].cells[:2]))
        body.insert(0, titles.pop())
    if titles and not _is_lone_word(titles[-1]):
        last, cells = titles[-1], trimmed(titles[-1].cells)
        width = max(len(trimmed(row.cells)) for row in body)
        if width - 1 <= len(cells) <= width + 1 and not (spaced and _is_sentence(cells)):
            return titles[:-1], last, body
    return titles, None, body


def _is_data(row: Row, cities: set[str]) -> bool:
    """Whether a row without numbers is no title, but has numbers that are missing or misspelt."""
    cells = trimmed(row.cells)
    if _is_lone_word(row) or not cells[0]:
        return False
    ends = cells[:2] if len(cells) <= 3 else cells[:1]
    return not any(map(is_word, cells[1:])) or any(folded(cell) in cities for cell in ends)


def _names_columns(cells: list[str], spaced: bool) -> bool:
    if spaced and (ends := columns.pair("from", "to", cells)):
        return abs(ends[0] - ends[1]) == 1  # unlike the title "Distances from town to town"
    return columns.layout_of(cells) is not None


def _is_prose(cells: list[str], spaced: bool) -> bool:
    if spaced and sum(cell.isalpha() for cell in cells) > 2:
        return sum(map(is_number, cells)) < 2
    filled = [cell for cell in cells if cell]
    if len(filled) == 1:
        return is_word(filled[0])
    return is_word(filled[0]) and not any(map(_STARTS_AS_NUMBER.match, filled[1:]))


def _is_sentence(cells: list[str]) -> bool:
    small = {"of", "in", "for", "the", "between", "from", "by"}
    return any(cell in small or is_number(cell) for cell in cells)


def _layout(header: Row | None, body: list[Row]) -> str:
    grid = [trimmed(row.cells) for row in body]
    width = Counter(map(len, grid)).most_common(1)[0][0]
    if header and (layout := columns.layout_of(header.cells)):
        symmetric = grid == [list(column) for column in zip(*grid)]
        if width > 2 and symmetric and has_diagonal(grid):  # cities named X, Y and Z, perhaps
            raise _ambiguous(header, "matrix", layout)
        return layout

    # Most rows decide, so that one bad cell is reported as such and not as a strange layout.
    def is_text(column: int) -> bool:
        return 2 * sum(is_word(row.cell(column)) for row in body) > len(body)

    if is_text(1):
        if is_text(0) and width == 3:
            return "edges"
        if width == 4 and are_consecutive([cells[0] for cells in grid]):
            return "edges" if is_text(2) else "coordinates"
        raise _ambiguous(header or body[0], "edges", "coordinates")
    skip = int(is_text(0))
    values = [cells[skip:] for cells in grid]
    count = width - skip
    if count > 3 or 3 * sum(len(cells) == count for cells in values) < 2 * len(values):
        return "matrix"
    if all(not any(cells[:k]) for k, cells in enumerate(values)):
        return "matrix"
    if len(body) <= 3 and max(map(len, values)) <= 3 and has_diagonal(values) and count != 2:
        return "matrix"
    if count == 1 and len(body) > 3:
        raise FileError(
            "each row has one number; an edge needs two cities beside it, and a point a second one",
            body[0].place,
        )
    if count < 2 or (len(body) <= 3 and len(set(map(len, values))) > 1):
        return "matrix"
    if count == 2:
        if header and len(trimmed(header.cells)) > 1 and len(body) > 2:
            raise _unknown_headings(header)
        return "coordinates" if len(body) > 2 else "matrix"
    return _three_numbers(header, body, skip)


def _three_numbers(header: Row | None, body: list[Row], skip: int) -> str:
    """Rows of three numbers may be a matrix, (from, to, cost), (id, x, y) or (x, y, z)."""
    if len(body) <= 4 and has_diagonal([row.cells[skip:] for row in body[len(body) == 4 :]]):
        return "matrix"
    if skip:
        if len(body) <= 3:
            raise _ambiguous(header or body[0], "matrix", "coordinates")
        raise _unknown_headings(header) if header else _ambiguous(body[0], "coordinates")
    ends = [(whole_number(row.cell(0)), whole_number(row.cell(1))) for row in body]
    degrees = Counter(city for pair in ends for city in pair)
    cities = sorted(city for city in degrees if city is not None)
    graph = None not in degrees and cities[0] in (0, 1) and cities[-1] - cities[0] < len(cities)
    numbered = are_consecutive([row.cells[0] for row in body]) and ends[0][0] in (0, 1)
    if graph and not numbered and len(body) > 3 and len(set(ends)) == len(ends):
        return "edges"
    if numbered and not graph and len(body) > 3:
        if header:
            raise _unknown_headings(header)
        return "coordinates"
    if len(body) == 3 and not graph and not numbered:
        if not all(whole_number(cell) is not None for row in body for cell in row.cells[:2]):
            raise _ambiguous(header or body[0], "matrix", "coordinates")
        raise _ambiguous(header or body[0], "matrix", "edges", "coordinates")
    raise _ambiguous(header or body[0], *["matrix"] * (len(body) == 3), "edges", "coordinates")


def _ambiguous(row: Row, *layouts: str) -> FileError:
    return FileError(
        "the rows do not show what the columns mean; set the layout option to "
        + " or ".join(f'"{layout}"' for layout in layouts)
        + ', or add headings such as "from,to,cost" or "name,x,y"',
        row.place,
    )


def _unknown_headings(header: Row) -> FileError:
    return FileError(
        f"the headings {quoted(','.join(trimmed(header.cells)))} name neither x and y, latitude "
        'and longitude, nor from and to; rename them, or set the layout option to "coordinates"',
        header.place,
    )


def _may_be_numbering(body: list[Row]) -> bool:
    """Whether the first row counts from 0, and the cities do not simply lie in a line."""
    counted = [*map(str, range(len(body)))]
    in_line = len(body) < 4 or trimmed(body[1].cells) == ["1", *counted[:-1]]
    return trimmed(body[0].cells) == counted and not in_line


def _read_other_matrix(
    titles: list[Row], header: Row | None, body: list[Row], request: Request
) -> Instance:
    """A matrix with names on one side, on neither, or on both but different."""
    labels = [row.cells[0] for row in body]
    first = trimmed(body[0].cells)
    worded = [is_word(label) and label.lower() not in ("x", "nan") for label in labels]
    named = 2 * sum(worded) > len(body) or request.layout == "named-matrix"
    width = max(len(trimmed(row.cells)) for row in body)
    if request.layout is None and first == labels and _may_be_numbering(body):
        request.warnings.append(
            "the first row and column, 0, 1, 2, ..., were read as costs; set the layout option to "
            '"named-matrix" if they are city numbers, or to "matrix" if they are costs'
        )
    if header is None and 2 < len(first) < width and first == labels[1:]:
        return read_matrix(body[0], body[1:], True, request)  # numbered, with no corner cell
    if header is None and len(body) > 1 and (named or len(body) == width + 1):
        # Names that begin with a digit, which the search for titles took for data.
        numbered = are_consecutive(first) and has_diagonal([row.cells for row in body[1:]])
        if numbered or all(map(is_word, first[1:] or ["0"])) or not first[0]:
            header, body = body[0], body[1:]
    if not named and len(body) == width - 1 and are_consecutive([row.cells[0] for row in body]):
        named = has_diagonal([row.cells[1:] for row in body])
    lower = all(len(trimmed(row.cells)) <= k + 2 for k, row in enumerate(body))
    if named and lower and not header and not has_diagonal([row.cells[1:] for row in body]):
        # In a lower triangle without its diagonal, the first city stands alone like a title.
        if not (titles and _is_lone_word(titles[-1])):
            raise FileError("the triangle lacks the name of its first city", body[0].place)
        body = [titles[-1], *body]
    return read_matrix(header, body, named, request)
