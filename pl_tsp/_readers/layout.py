"""Telling which layout a table has, and where its titles end."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, count, islice

from pl_tsp._readers import matrix, points
from pl_tsp._readers.cells import are_consecutive, is_lone_word, is_number, is_text, is_word, whole
from pl_tsp._readers.names import folded, layouts_of, pair
from pl_tsp._readers.table import MAX_CITIES, FileError, Request, Row, Table, ambiguous, quoted

_MAX_TITLES = 30
_STARTS_AS_NUMBER = re.compile(r"\W{0,2}\d")
_SMALL_WORDS = {"of", "in", "for", "the", "between", "from", "by"}
_INDEX_HEADINGS = ("", "index", "id", "name", "city")
_LISTS = ["edges", "coordinates"]


def laid_out(table: Table, request: Request) -> Table:
    """The table's layout, its header if it has one, and the rows below."""
    # Only an edge list can be longer than the rows that are looked at.
    rest = (row for row in table.rows if any(row.cells))
    rows = list(islice(rest, MAX_CITIES + _MAX_TITLES + 2))
    if not any(len(row.filled) > 1 for row in rows):
        option = "sheet" if request.sheet else "delimiter"
        raise FileError(f"no row has two cells; if there is a table, set the {option} option")
    # A title may stand in the empty columns left of the table.
    top = next((k for k, row in enumerate(rows) if not is_lone_word(row)), 0)
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows[top:])
    rows = [row.after(margin) for row in rows if any(row.cells[margin:])]
    rows = _without_numbering(rows, request)
    for arranged in () if request.layout in _LISTS else _arrangements(rows):
        if (at := _matrix_header(arranged, request)) is not None:
            return Table(arranged[at + 1 :], "named-matrix", arranged[at], table.cities)

    titles, header, body = _divide(rows, request)
    if not body:
        raise FileError("there are no rows of data below this line", rows[-1].place)
    if request.layout not in _LISTS and not (header and layouts_of(header.cells)):
        header, body = _without_notes(header, body)
    layout, *rivals = [request.layout] if request.layout else _layouts(header, body)
    if rivals:
        raise ambiguous((header or body[0]).place, layout, *rivals)
    if layout in _LISTS:
        below = (row.after(margin) for row in rest) if margin else rest
        return Table(chain(body, below), layout, header, table.cities)
    return Table(*_other_matrix(titles, header, body, request), table.cities)


def _without_numbering(rows: list[Row], request: Request) -> list[Row]:
    """Drop the number of cities, and mend the "0,1,2" or ",,0" that pandas writes as headings."""
    for k, row in enumerate(rows[:_MAX_TITLES]):
        if row.cells[0] in ("index", "level_0") and len(row.cells) == len(rows[-1].cells) - 1:
            rows[k] = row.indented(1)  # spaces cannot show the empty heading of row numbers
    numbered = (any(is_number(cell) or cell == "level_1" for cell in row.cells) for row in rows)
    at = next((k for k, found in enumerate(numbered) if found), 0)
    top, below = rows[at].filled, rows[at + 1 :]
    widths, indexed = {len(row.filled) for row in below}, int(top[0].lower() in _INDEX_HEADINGS)
    if len(widths) == 1 and len(below) > 2 and top == [str(len(below))]:
        return below
    headed = any(len(row.filled) == len(top) and layouts_of(row.cells) for row in rows[:at])
    if headed or not below or max(widths) > len(top) or request.layout not in (None, *_LISTS):
        return rows
    if len(top) in (3, 3 + indexed) and (whole(top[-1]) == 0 or top[-2] == "level_1"):
        used = {cell for row in below for cell in row.cells if cell}
        if not any(is_number(cell) or cell in used for cell in top[:-1]):
            ends = top[:-1] if layouts_of(top) else [*top[:-3], "from", "to"]
            return [Row(rows[at].place, [*ends, "cost"]), *below]
    named = all(is_word(row.cells[0]) for row in below)
    too_few = len(below) <= len(top) - indexed - named
    if too_few or top[indexed:] not in (["0", "1"], ["0", "1", "2"]):
        return rows
    fractional = not any(row.cells[0].lstrip("-").isdigit() for row in below)
    if not (indexed or named or (request.layout, request.delimiter) == ("edges", " ")):
        doubt = f"{quoted(','.join(top))} was read as {'column numbers' if fractional else 'data'}"
        request.warnings.append(f"the row {doubt}; if that is wrong, give the table headings")
    return below if indexed or named or fractional else rows


def _arrangements(rows: list[Row]) -> Iterator[list[Row]]:
    """Yield the rows as they are, then with each other likely column of names moved first."""
    yield rows
    last = len(rows[-1].filled) - 1
    if not is_word(rows[-1].cells[0]) and all(is_word(row.cell(last)) for row in rows[-2:]):
        yield [Row(row.place, [row.cell(last), *row.without(last).cells]) for row in rows]
    # Codes, or the row numbers that pandas writes after reset_index, may stand before the names.
    for at, row in enumerate(rows[:_MAX_TITLES]):
        if is_word(row.cell(1)) and len(row.filled) == len(rows) - at + 1:
            yield [row.after(1) for row in rows[at:] if any(row.cells[1:])]


def _matrix_header(rows: list[Row], request: Request) -> int | None:
    """The index of a row whose cells name the rows below it, if there is one."""
    labels = [folded(row.cells[0]) for row in rows]
    for at, row in enumerate(rows[:_MAX_TITLES]):
        cells, below = row.filled, rows[at + 1 :]
        names = {folded(cell) for cell in cells[1:]}
        shared = names.intersection(labels[at + 1 :])
        if len(shared) >= 2 and 2 * len(shared) > len(names) and len(below) <= 2 * len(cells):
            if any(map(is_word, shared)) and not layouts_of(below[0].cells):
                return at
            if not any(map(is_word, cells[1:])) and _numbers_are_names(row, below, request):
                return at
        if sum(map(is_number, cells)) >= 2:
            break
    return None


def _numbers_are_names(header: Row, below: list[Row], request: Request) -> bool:
    """Whether numbers that are both the first row and column name cities, or are just costs."""
    corner, *names = header.filled
    if request.layout is not None:
        return request.layout == "named-matrix"
    if is_number(corner) or len(set(names)) < len(names) or not all(map(is_number, names)):
        return False
    if {row.cell(k + 1).lower() for k, row in enumerate(below)} != {corner.lower()}:
        return corner == "" or is_word(corner)
    numbered = not corner and are_consecutive(names) and len(names) > 2
    if numbered and whole(names[0]) != 0:
        raise ambiguous(header.place, "named-matrix", "matrix")
    return numbered


def _divide(rows: list[Row], request: Request) -> tuple[list[Row], Row | None, list[Row]]:
    """Divide the rows into the titles, the row of headings if there is one, and the data."""
    spaced, found = request.delimiter == " ", None
    for at, (_, cells) in enumerate(rows[:_MAX_TITLES]):
        numbers, ends = sum(map(is_number, cells)), pair("from", "to", cells)
        title = spaced and ends and abs(ends[0] - ends[1]) > 1  # "Distances from town to town"
        if not numbers and not title and layouts_of(cells):
            found = at
        elif numbers and (found is not None or (numbers > 1 and not _is_prose(cells, spaced))):
            break
    if found is not None:
        return rows[:found], rows[found], rows[found + 1 :]

    at = next((k for k, row in enumerate(rows) if not _is_prose(row.cells, spaced)), len(rows))
    if at == len(rows) and request.layout != "edges":
        raise FileError('no row holds numbers; set the delimiter, or the layout option to "edges"')
    if at == len(rows):
        at = next((k for k, row in enumerate(rows) if not is_lone_word(row)), at)
    titles, body = rows[:at], rows[at:]
    known = {folded(cell) for row in body for cell in row.cells[:2] if is_word(cell)}
    # A row without numbers is data if they are only missing, or it names a city of the data.
    while titles and not is_lone_word(titles[-1]):
        cells = titles[-1].filled
        cities = {folded(cell) for cell in (cells[:2] if len(cells) <= 3 else cells[:1])}
        if not cells[0] or (any(map(is_word, cells[1:])) and not cities & known):
            sentence = spaced and any(cell in _SMALL_WORDS or is_number(cell) for cell in cells)
            fits = abs(len(cells) - max(len(row.filled) for row in body)) <= 1 and not sentence
            return titles, titles[-1] if fits else None, body
        known.update(map(folded, cells[:2]))
        body.insert(0, titles.pop())
    return titles, None, body


def _without_notes(header: Row | None, body: list[Row]) -> tuple[Row | None, list[Row]]:
    """Drop the columns of text, such as addresses, between a matrix's names and its costs."""
    texts = next(k for k in count() if not is_text([row for row in body if row.cell(k)], k))
    costs = [row.after(texts) for row in body]
    width = max(len(row.filled) for row in costs)
    square = width > 2 and len(body) == width + matrix.is_lower(costs, 0)  # it may lack a diagonal
    if texts < 2 or not square or not matrix.has_diagonal(costs):
        return header, body
    return None, [Row(place, cells[:1] + cells[texts:]) for place, cells in body]


def _is_prose(cells: list[str], spaced: bool) -> bool:
    if spaced and sum(cell.isalpha() for cell in cells) > 2:
        return sum(map(is_number, cells)) < 2
    first, *others = filter(None, cells)
    numeric = any(map(points.is_pair, cells)) or any(map(_STARTS_AS_NUMBER.match, others))
    return is_word(first) and not numeric


def _layouts(header: Row | None, body: list[Row]) -> list[str]:
    """The layouts that the headings name, or else those that the cells allow."""
    grid = [row.filled for row in body]
    width = Counter(map(len, grid)).most_common(1)[0][0]
    if header and (headed := layouts_of(header.cells)):
        symmetric = width > 2 and grid == [list(column) for column in zip(*grid)]
        return ["matrix", *headed] if symmetric and matrix.has_diagonal(body) else headed
    if points.pair_column(header, body) is not None:
        return ["coordinates"]
    named, numbered = int(is_text(body, 0)), are_consecutive([cells[0] for cells in grid])
    if is_text(body, 1) and width == 4 and numbered:
        return ["edges" if is_text(body, 2) else "coordinates"]
    if is_text(body, 1):
        return ["edges"] if named and width == 3 else _LISTS

    values, numbers = [row.after(named) for row in body], width - named
    even = sum(len(cells) == width for cells in grid)
    if (
        numbers not in (1, 2, 3)
        or 3 * even < 2 * len(body)
        or matrix.is_upper(values)
        or (len(body) <= 3 and (numbers == 1 or even < len(body) or numbers == len(body) == 2))
        or (len(body) <= 4 and numbers == 3 and matrix.has_diagonal(values[-3:]))
    ):
        return ["matrix"]
    if numbers == 1:
        raise FileError("each row has one number, so it is no edge and no point", body[0].place)
    pairs = [(whole(row.cell(0)), whole(row.cell(1))) for row in body]
    if numbers == 2:
        return _LISTS if (header and header.filled[1:]) or _is_network(pairs) else ["coordinates"]
    # Three numbers may be a row of a matrix, (from, to, cost), (id, x, y) or (x, y, z).
    cities = {city for ends in pairs for city in ends}
    graph = cities in (set(range(len(cities))), set(range(1, len(cities) + 1)))
    if len(body) <= 3:
        return ["matrix", *_LISTS]
    if numbered and pairs[0][0] in (0, 1):
        return _LISTS if graph or header or _is_network(pairs) else ["coordinates"]
    return ["edges"] if graph and len(set(pairs)) == len(pairs) else _LISTS


def _is_network(pairs: list[tuple[int | None, int | None]]) -> bool:
    """Whether pairs of numbers could be the edges of a graph: connected, or without dead ends."""
    if any(a is None or b is None or a == b or min(a, b) < 0 for a, b in pairs):
        return False
    import networkx as nx

    return nx.is_connected(graph := nx.Graph(pairs)) or min(dict(graph.degree).values()) > 1


def _other_matrix(
    titles: list[Row], header: Row | None, body: list[Row], request: Request
) -> tuple[list[Row], str, Row | None]:
    """The rows, layout and header of a matrix that has no row which names those below it."""
    labels, first = [row.cells[0] for row in body], body[0].filled
    worded = [is_word(label) and label.lower() not in ("x", "nan") for label in labels]
    named = 2 * sum(worded) > len(body) or request.layout == "named-matrix"
    width, counted = max(len(row.filled) for row in body), [*map(str, range(len(body)))]
    in_line = len(body) < 4 or body[1].filled == ["1", *counted[:-1]]
    if request.layout is None and first == labels == counted and not in_line:
        request.warnings.append(
            "the first row and column, 0, 1, 2, ..., were read as costs; set the layout option to "
            '"named-matrix" if they are city numbers, or to "matrix" if they are costs'
        )
    if header is None and 2 < len(first) < width and first == labels[1:]:
        return body[1:], "named-matrix", body[0]  # numbered, with no corner cell
    if header is None and len(body) > 1 and (named or len(body) == width + 1):
        # Names that begin with a digit, which the search for titles took for data.
        numbered = are_consecutive(first) and matrix.has_diagonal(body[1:])
        if numbered or not first[0] or (first[1:] and all(map(is_word, first[1:]))):
            header, body, labels = body[0], body[1:], labels[1:]
    diagonal = matrix.has_diagonal([row.after(1) for row in body])
    named = named or (len(body) == width - 1 and are_consecutive(labels) and diagonal)
    if named and matrix.is_lower(body, 2) and not header and not diagonal:
        # In a lower triangle without its diagonal, the first city stands alone like a title.
        if not (titles and is_lone_word(titles[-1])):
            raise FileError("the triangle lacks the name of its first city", body[0].place)
        body = [titles[-1], *body]
    return body, "named-matrix" if named else "matrix", header
