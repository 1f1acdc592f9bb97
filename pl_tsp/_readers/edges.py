"""Edge lists: one row of from, to and cost for each edge."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from pl_tsp._readers import columns, numbers
from pl_tsp._readers.errors import FileError, Place, check_cities, describe, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.names import are_consecutive, cities_from, folded, tidy
from pl_tsp._readers.request import Request
from pl_tsp._readers.rows import Row, trimmed
from pl_tsp._support.text import number


@dataclass
class Edges:
    """Parallel lists, in which a city is its index."""

    tails: list[int] = field(default_factory=list)
    heads: list[int] = field(default_factory=list)
    costs: list[str] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)

    def add(self, tail: int, head: int, cost: str, place: Place) -> None:
        self.tails.append(tail)
        self.heads.append(head)
        self.costs.append(cost)
        self.places.append(place)


def read_edges(header: Row | None, body: Iterable[Row], request: Request) -> Instance:
    request.refuse("an edge list", "metric")
    rest = iter(body)
    sample = list(islice(rest, 100))
    tail, head, cost, width = _columns(header, sample)
    needed = max(tail, head, cost or 0) + 1
    edges = Edges()
    spellings: dict[str, int] = {}
    first_seen: list[Place] = []
    for place, cells in chain(sample, rest):
        if len(cells) < needed or any(cells[width:]):
            raise FileError(f"expected {width} cells, but found {len(trimmed(cells))}", place)
        for name in cells[tail], cells[head]:
            if name not in spellings:
                spellings[name] = len(spellings)
                first_seen.append(place)
                check_cities(len(spellings), place)
        value = "1" if cost is None else cells[cost]
        edges.add(spellings[cells[tail]], spellings[cells[head]], value, place)
    cities = _merge_spellings(list(spellings), first_seen, edges, request)
    if header is None and len(cities) > 4 and min(edges.tails[1:] + edges.heads[1:]) > 1:
        request.warnings.append(
            f"{quoted(cities[0])} and {quoted(cities[1])} occur in no other row; "
            "if theirs is a title, delete it"
        )
    return Instance(edge_matrix(edges, cities, request), cities)


def _columns(header: Row | None, sample: list[Row]) -> tuple[int, int, int | None, int]:
    """The columns of from, to and cost, and how many columns there are."""
    ends = columns.pair("from", "to", header.cells) if header else None
    if header is None or ends is None:
        lengths = sorted(len(trimmed(row.cells)) for row in sample)
        width = lengths[len(lengths) // 2]
        if width == 4 and are_consecutive([row.cells[0] for row in sample]):
            return 1, 2, 3, 4
        if width > 3:
            raise FileError(
                f'an edge list of {width} columns needs the headings "from", "to" and "cost"',
                (header or sample[0]).place,
            )
        return (0, 1, 2, 3) if lengths[-1] > 2 else (0, 1, None, 2)
    headings = trimmed(header.cells)
    others = [heading if k not in ends else "" for k, heading in enumerate(headings)]
    return *ends, cost_column(others, header.place), len(headings)


def cost_column(headings: Sequence[str], place: Place) -> int | None:
    """The one column that holds the cost, or None if there are no columns to choose from."""
    spoken = ["".join(columns.words(heading)) for heading in headings]
    preferred = [k for k, word in enumerate(spoken) if word in ("cost", "weight")]
    # Each heading is looked up alone, so that "km" does not hide its rival "travel time".
    known = [k for k, heading in enumerate(headings) if columns.find("cost", [heading])]
    others = [k for k, word in enumerate(spoken) if word not in ("", "id", "key", "index")]
    found = preferred or known or others
    if len(found) > 1:
        listed = " or ".join(quoted(headings[k]) for k in found[:4])
        raise FileError(f'the cost may be {listed}; rename the right one to "cost"', place)
    return found[0] if found else None


def _merge_spellings(
    spellings: list[str], places: list[Place], edges: Edges, request: Request
) -> list[Hashable]:
    """Make "Rome" and "ROME" one city, unless an edge between two such names shows two."""
    for key in folded, tidy:
        first: dict[str, int] = {}
        same = np.array([first.setdefault(key(name), k) for k, name in enumerate(spellings)])
        if len(first) == len(spellings):
            return cities_from(spellings, places)
        tails, heads = np.array(edges.tails), np.array(edges.heads)
        if not ((same[tails] == same[heads]) & (tails != heads)).any():
            break
    kept, merged = np.unique(same, return_inverse=True)
    edges.tails, edges.heads = merged[tails].tolist(), merged[heads].tolist()
    for name, index in zip(spellings, same):
        if tidy(name) != tidy(spellings[index]) and not numbers.is_number(name):
            request.warnings.append(f"{quoted(name)} was read as {quoted(spellings[index])}")
            break
    return cities_from([spellings[k] for k in kept], [places[k] for k in kept])


def edge_matrix(
    edges: Edges, cities: Sequence[Hashable], request: Request, *, parallel: bool = False
) -> np.ndarray:
    """The cost matrix. With ``parallel``, the cheapest of repeated edges counts."""
    values = numbers.parse(edges.costs, edges.places.__getitem__, request)
    values[np.isnan(values)] = np.inf
    tails, heads = np.array(edges.tails, dtype=int), np.array(edges.heads, dtype=int)
    values[tails == heads] = 0
    for index in np.flatnonzero(values < 0)[:1]:
        raise FileError(f"the cost {quoted(edges.costs[index])} is negative", edges.places[index])

    def name(index: int) -> str:
        return f"{quoted(cities[tails[index]])} to {quoted(cities[heads[index]])}"

    costs = np.full((len(cities), len(cities)), np.inf)
    np.minimum.at(costs, (tails, heads), values)
    listed = np.zeros(costs.shape, dtype=bool)
    listed[tails, heads] = True
    two_way = listed[heads, tails] & (tails != heads)
    one_way = ~listed[heads, tails]
    directed = request.directed
    if directed is None:
        directed = bool((two_way & (costs[tails, heads] != costs[heads, tails])).any())
        if not directed and two_way.any() and one_way.any():
            raise FileError(
                f"{name(int(one_way.argmax()))} is listed one way, but "
                f"{name(int(two_way.argmax()))} both ways; turn the directed option on if each "
                "edge goes one way only, or off if it goes both ways",
                edges.places[one_way.argmax()],
            )
    if not directed:
        costs = np.minimum(costs, costs.T)
    for index in () if parallel else np.flatnonzero(values != costs[tails, heads])[:1]:
        tail, head = tails[index], heads[index]
        same = (tails == tail) & (heads == head)
        if not directed:
            same |= (tails == head) & (heads == tail)
        other = int(np.argmax(same & (values != values[index])))
        raise FileError(
            f"{name(index)} costs {number(values[index])} here, but {number(values[other])} at "
            + describe(edges.places[other])
            + ", and the directed option is off" * bool(tails[other] != tail),
            edges.places[index],
        )
    return costs
