"""Reading edge lists, which have one row of from, to and cost for each edge."""

import re
from collections.abc import Hashable, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from pl_tsp._problem.graphs import NO, ONE_WAY, TWO_WAY, YES
from pl_tsp._readers import constraints, decoding, names, weights
from pl_tsp._readers.cells import BLANKS, Cells, are_consecutive, is_number
from pl_tsp._readers.table import FileError, Instance, Request, Row, Table, check_cities, quoted
from pl_tsp._support.text import number

_TWO_WAY_HEADING = f"{TWO_WAY}|symmetric"  # beside a matrix, "symmetric" is no constraint
SAMPLE = 100  # the edges that show what a column holds


def read_edges(table: Table, request: Request) -> Instance:
    request.refuse("an edge list", "metric")
    rest = iter(table.rows)
    sample = list(islice(rest, SAMPLE))
    tail, head, cost, way, width = _columns(table.header, sample, request)
    headings = table.header.cells if table.header else []
    rivals = [k for k in weights.cost_columns(headings) if k not in (tail, head, cost)]
    marks, gaps = Cells(), []
    cities, ends, costs = list(table.cities or ()), [], Cells()
    check_cities(len(cities))
    if not cities:
        constraints.take_indices_as_names(request)
    index, last = {city: k for k, city in enumerate(cities)}, max(tail, head, cost or 0)
    for row in chain(sample, rest):
        place, cells = row
        if len(cells) != width and (len(cells) <= last or any(cells[width:])):
            raise FileError(f"expected {width} cells, but found {len(row.filled)}", place)
        for name in cells[tail], cells[head]:
            if name not in index:
                if name == "":
                    raise FileError("a city has no name", place)
                index[name] = len(cities)
                cities.append(name)
                check_cities(len(cities), place)
            ends.append(index[name])
        costs.add(place, ["1" if cost is None else cells[cost]])
        if way is not None:
            marks.add(place, [row.cell(way)])
        if rivals and not costs.texts[-1]:
            gaps += [(place, headings[k]) for k in rivals if is_number(row.cell(k))]
    for place, rival in gaps[:1]:
        finding = f"the edge at {place} has {quoted(rival)} but no cost, so it is missing"
        request.warnings.append(f"{finding}; the weight option chooses another column")
    pairs = np.array(ends, dtype=int).reshape(-1, 2)
    same = _first_spellings(cities, pairs, len(table.cities or ()), request)
    kept, merged = np.unique(same, return_inverse=True)
    cities, pairs = [cities[k] for k in kept], merged[pairs]
    if not table.exact:
        cities = names.cities_from([*map(str, cities)])
    if table.header is None and len(cities) > 4 and pairs[1:].min() > 1:
        finding = f"{quoted(cities[0])} and {quoted(cities[1])} occur in no other row"
        request.warnings.append(f"{finding}; if theirs is a title, delete it")
    if way is None:
        return Instance(_matrix(pairs, costs, cities, table.parallel, request), cities)
    meanings = {mark: _way(headings[way], mark.lower()) for mark in set(marks.texts)}
    ways = np.array([meanings[mark] for mark in marks.texts])
    if request.directed is None:
        marks.refuse(np.isnan(ways), '{} does not say which ways an edge goes; write "yes" or "no"')
        request.directed = True
        pairs = np.where(ways[:, None] < 0, pairs[:, ::-1], pairs)
        matrix = _matrix(pairs, costs, cities, table.parallel, request)
        return Instance(_with_ways_back(matrix, pairs[ways == 0]), cities)
    matrix = _matrix(pairs, costs, cities, table.parallel, request)
    if _contradicts(matrix, pairs, ways, request.directed):
        cause = f"directed is set to {request.directed}"
        request.warnings.append(f"the one-way marks are ignored, since {cause}")
    return Instance(matrix, cities)


def _columns(
    header: Row | None, sample: list[Row], request: Request
) -> tuple[int, int, int | None, int | None, int]:
    """The columns of from, to, cost and one-way marks, and how many columns there are."""
    headings, place = (header.filled, header.place) if header else ([], None)
    ends = names.pair("from", "to", headings)
    if ends:
        others = ["" if k in ends else heading for k, heading in enumerate(headings)]
        way = way_column(others, [row.cells for row in sample], request)
        others = ["" if k == way else heading for k, heading in enumerate(others)]
        cost = weights.cost_column(others, request, place)
        constraints.note_ignored([name for k, name in enumerate(others) if k != cost], request)
        return *ends, cost, way, len(others)
    request.refuse('an edge list without the headings "from" and "to"', "weight")
    lengths = sorted(len(row.filled) for row in sample)
    width = lengths[len(lengths) // 2]
    if width == 4 and are_consecutive([row.cells[0] for row in sample]):
        return 1, 2, 3, None, 4
    if width > 3:
        cause = f'an edge list of {width} columns needs the headings "from", "to" and "cost"'
        raise FileError(cause, (header or sample[0]).place)
    return (0, 1, 2, None, 3) if lengths[-1] > 2 else (0, 1, None, None, 2)


def _contradicts(
    costs: np.ndarray, pairs: np.ndarray, ways: np.ndarray, directed: bool | None
) -> bool:
    """Whether the costs that the directed option gave are other than the marks would give."""
    if not directed:
        return bool(ways.any())
    return not (ways >= 0).all() or bool((_with_ways_back(costs, pairs[ways == 0]) != costs).any())


def _with_ways_back(costs: np.ndarray, two_way: np.ndarray) -> np.ndarray:
    """Add the way back of each two-way edge, unless that is cheaper or listed as two-way too."""
    listed = np.zeros(costs.shape, dtype=bool)
    listed[two_way[:, 0], two_way[:, 1]] = True
    return np.where(listed.T & ~listed, np.minimum(costs, costs.T), costs)


def _first_spellings(cities: list[Any], pairs: np.ndarray, listed: int, request: Request) -> Any:
    """Make "ROME" mean "Rome", unless an edge joins them or both are among the first ``listed``."""

    def form(name: Hashable) -> Hashable:
        return names.tidy(decoding.visible(name)) if isinstance(name, str) else name

    tails, heads = pairs.T
    for key in names.folded, form:
        first: dict[Hashable, int] = {}
        same = np.array([first.setdefault(key(name), k) for k, name in enumerate(cities)], int)
        same[:listed] = range(listed)
        if not ((same[tails] == same[heads]) & (tails != heads)).any():
            break
    for name, index in zip(cities, same):
        if form(name) != form(cities[index]) and not is_number(str(name)):
            request.warnings.append(f"{quoted(name)} was read as {quoted(cities[index])}")
            break
    return same


def _matrix(
    pairs: np.ndarray, cells: Cells, cities: Sequence[Hashable], parallel: bool, request: Request
) -> np.ndarray:
    tails, heads = pairs.T
    values = cells.numbers(request)
    values[np.isnan(values)] = np.inf
    values[tails == heads] = 0
    cells.refuse(values < 0, "the cost {} is negative")

    def edge(index: np.intp) -> str:
        return f"{quoted(cities[tails[index]])} to {quoted(cities[heads[index]])}"

    costs = np.full((len(cities), len(cities)), np.inf)
    np.minimum.at(costs, (tails, heads), values)
    listed = np.zeros(costs.shape, dtype=bool)
    listed[tails, heads] = True
    two_way, one_way = listed[heads, tails] & (tails != heads), ~listed[heads, tails]
    directed = request.directed
    if directed is None:
        directed = (two_way & (costs[tails, heads] != costs[heads, tails])).any()
        if not directed and two_way.any() and one_way.any():
            raise FileError(
                f"{edge(one_way.argmax())} is listed one way, but {edge(two_way.argmax())} both "
                "ways; turn the directed option on if each edge goes one way only, or off if it "
                "goes both ways",
                cells.places[one_way.argmax()],
            )
    if not directed:
        costs, pairs = np.minimum(costs, costs.T), np.sort(pairs)
    for index in () if parallel else np.flatnonzero(values != costs[tails, heads]):
        other = np.argmax((pairs == pairs[index]).all(axis=1) & (values != values[index]))
        cause = f"{edge(index)} costs {number(values[index])} here, but {number(values[other])}"
        reason = "" if tails[other] == tails[index] else ", and the directed option is off"
        raise FileError(f"{cause} at {cells.places[other]}{reason}", cells.places[index])
    return costs


def way_column(headings: Sequence[str], rows: Sequence[list[str]], request: Request) -> int | None:
    """The column of one-way marks, told by its heading or by cells such as Gephi's "Directed"."""
    chosen = weights.named(request.weight, headings) if request.weight else []
    for k, heading in enumerate(headings):
        if not heading or k in chosen:
            continue
        cells = {row[k].lower() for row in rows if k < len(row)} - BLANKS
        if _says(heading, ONE_WAY, _TWO_WAY_HEADING):
            # "One way (km)" is a cost.
            if not any(is_number(cell) and np.isnan(_way(heading, cell)) for cell in cells):
                return k
        elif cells and all(_says(cell, ONE_WAY, TWO_WAY) for cell in cells):
            return k
    return None


def _way(heading: str, mark: str) -> float:
    """An edge's direction: 1 for forward only, -1 for backward only, 0 for both, or else NaN."""
    if mark in BLANKS or _says(mark, TWO_WAY):
        return 0
    if _says(mark, ONE_WAY):
        return 1
    if mark in (*YES, *NO):
        return float((mark in YES) != _says(heading, _TWO_WAY_HEADING))
    # OpenStreetMap writes -1 for a road that runs against the order of its ends.
    return -1 if mark in ("-1", "-1.0") and _says(heading, ONE_WAY) else np.nan


def _says(text: str, *patterns: str) -> bool:
    return bool(re.fullmatch("|".join(patterns), names.spoken(text)))
