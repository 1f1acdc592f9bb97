"""Tables from graphs, whose edges have attributes: in JSON, GraphML and networkx's edge lists."""

import re
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import Any

from pl_tsp._readers import names
from pl_tsp._readers.cells import as_cell, is_number
from pl_tsp._readers.table import FileError, Place, Request, Row, Table, quoted

_HEADER = Row(None, ["from", "to", "cost"])
_ATTRIBUTES = re.compile(r"(?<=[,;|\t ])\{('.*)?\}[ \t]*$", re.MULTILINE)
_ATTRIBUTE = re.compile(r"'([^']*)': (?:np\.\w+\()?'?([^,)}']*)")
_pair = lru_cache(names.pair)


def _costs(values: list[Any], request: Request) -> list[str]:
    """Each edge's cost, from that itself or from the edge's attributes. Without any, it is 1."""
    if dict not in map(type, values):
        return [*map(as_cell, values)]
    data = [value if isinstance(value, dict) else {"cost": value} for value in values]
    kinds = set(map(tuple, data))
    # Of the keys that say nothing of a cost, only one that holds a number can be it.
    other = {key for keys in kinds for key in keys if not names.columns_for("cost", [key])}
    for fields in data if other else ():
        other -= {key for key in other & fields.keys() if is_number(as_cell(fields[key]))}
    column = {ks: names.cost_column(["" if k in other else k for k in ks]) for ks in kinds}
    if set(column.values()) == {None}:
        for key, value in data[0].items():
            if key in other - {"id"} and re.match(r"\W{0,2}\d|\{.*\d", as_cell(value)):
                request.warnings.append(f"each edge costs 1, as {quoted(key)} is no plain number")
        return ["1"] * len(data)
    costs = []
    for count, fields in enumerate(data, 1):
        if (index := column[tuple(fields)]) is None:
            raise FileError("this edge has no cost, though others do", f"edge {count}")
        costs.append(as_cell([*fields.values()][index]))
    return costs


def _rows(edges: list[Any], costs: list[str]) -> Iterator[Row]:
    """Lazily, since millions of rows at once keep the garbage collector busy."""
    return (Row(place, [tail, head, cost]) for (place, tail, head, _), cost in zip(edges, costs))


def from_links(nodes: Any, links: list[Any], request: Request, parallel: bool = False) -> Table:
    """Edges as lists or objects. If ``nodes`` lists the cities, an edge can name no other."""
    cities = city_names(nodes or [], prefer="id")
    known: dict[Hashable, Hashable] = {names.folded(city): city for city in cities}
    if all(isinstance(city, str) for city in cities):
        known |= dict(enumerate(cities))  # D3, and networkx before 2.0, refer to nodes by position
    known |= {str(city): city for city in cities} | {city: city for city in cities}

    def city(value: Any, place: Place) -> Hashable:
        if type(value) in (str, int) and value in known:
            return known[value]
        name = _name(value, place)
        if name in known or not cities:
            return known.setdefault(name, name)
        if names.folded(name) not in known:
            raise FileError(f"the edge names {quoted(name)}, which is not a city", place)
        return known[names.folded(name)]

    edges = []
    for count, link in enumerate(links, 1):
        place = f"edge {count}"
        if isinstance(link, dict) and (ends := _pair("from", "to", keys := tuple(link))):
            link = [link.pop(keys[ends[0]]), link.pop(keys[ends[1]]), link]
        if not isinstance(link, list) or len(link) not in (2, 3):
            raise FileError("an edge must be [from, to, cost], or an object with those keys", place)
        value = link[2] if len(link) == 3 else {}
        edges.append((place, city(link[0], place), city(link[1], place), value))
    costs = _costs([edge[3] for edge in edges], request)
    return Table(_rows(edges, costs), "edges", _HEADER, cities, exact=True, parallel=parallel)


def from_neighbours(document: dict[str, Any], request: Request) -> Table:
    """``{from: {to: cost}}`` or ``{from: [to, ...]}``, as in networkx's dicts of dicts or lists."""
    edges = []
    for city, others in document.items():
        place = f"under {quoted(city)}"
        others = {as_cell(other): {} for other in others} if isinstance(others, list) else others
        if not isinstance(others, dict):
            raise FileError("expected the cost to each city", place)
        edges += [(place, city, other, value) for other, value in others.items()]
    costs = _costs([edge[3] for edge in edges], request)
    # A full table with one triangle of nulls is symmetric, like a matrix with empty cells.
    if request.directed is None and "" in costs:
        given = [row for row in _rows(edges, costs) if row.cells[2]]
        cities = list(dict.fromkeys([*document, *(head for _, _, head, _ in edges)]))
        rank = {city: k for k, city in enumerate(cities)}
        if len({rank[tail] < rank[head] for _, (tail, head, _) in given if tail != head}) == 1:
            request.directed = False
            return Table(given, "edges", _HEADER, cities)
    return Table(_rows(edges, costs), "edges", _HEADER, list(document))


def parse_graphml(text: str) -> dict[str, Any]:
    """The graph as networkx would write it in JSON."""
    import networkx as nx

    try:
        graph = nx.parse_graphml(text.lstrip())
    except Exception as error:  # networkx lets through whatever a faulty file causes
        raise FileError(f"not valid GraphML: {error}") from None
    city, defaults = dict(zip(graph, names.cities_from(list(graph)))), graph.graph["edge_default"]
    nodes = [fields | {"id": city[node]} for node, fields in graph.nodes(data=True)]
    edges = [[tail, head, defaults | fields] for tail, head, fields in graph.edges(data=True)]
    return {"nodes": nodes, "edges": edges, "directed": graph.is_directed(), "multigraph": True}


def plain_edgelist(text: str, request: Request) -> str:
    """``Ash Elm 3`` for each line like ``Ash Elm {'weight': 3}``. Other text stays as it is."""
    head = text[:2000]
    if not _ATTRIBUTES.search(head) or names.layouts_of(re.findall(r"\w+", head.split("\n")[0])):
        return text
    request.assume("layout", "edges")
    request.assume("decimal", ".")
    costs = iter(_costs([dict(_ATTRIBUTE.findall(a)) for a in _ATTRIBUTES.findall(text)], request))
    return _ATTRIBUTES.sub(lambda _: next(costs), text)


def _name(value: Any, place: Place) -> Hashable:
    if isinstance(value, list):  # networkx writes a tuple as a list
        return tuple(_name(part, place) for part in value)
    if value is None or isinstance(value, dict) or value == "":
        raise FileError("a city has no name", place)
    return value.strip() if isinstance(value, str) else value


def city_names(cities: Any, prefer: str = "name") -> list[Hashable]:
    """Names from a list of names or of objects, or from an object's keys."""
    found = []
    for index, city in enumerate(cities):
        if isinstance(city, dict):
            named = [[*city.values()][k] for k in names.columns_for("name", list(city))]
            city = city.get(prefer, named[0] if named else index)
        found.append(_name(city, f"city {index + 1}"))
    return found
