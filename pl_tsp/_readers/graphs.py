"""Tables from graphs, whose edges have attributes: in JSON, GraphML and networkx's edge lists."""

import io
import re
from collections.abc import Hashable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Any
from xml.etree.ElementTree import iterparse

from pl_tsp._readers import constraints, names, weights
from pl_tsp._readers.cells import as_cell, is_number
from pl_tsp._readers.edges import SAMPLE, way_column
from pl_tsp._readers.table import FileError, Place, Request, Row, Table, quoted

_HEADER = Row(None, ["from", "to", "cost"])
_ATTRIBUTES = re.compile(r"(?<=[,;|\t ])\{('.*)?\}[ \t]*$", re.MULTILINE)
_ATTRIBUTE = re.compile(r"'([^']*)': (?:np\.\w+\()?'?([^,)}']*)")
_pair = lru_cache(names.pair)


def _costs(values: list[Any], request: Request) -> tuple[Row, list[list[str]]]:
    """The header, and the column of costs with any of one-way marks. Without costs, each is 1.

    A value is an edge's cost, or its attributes. The same attribute is the cost of every edge.
    """
    data = [value for value in values if isinstance(value, dict)]
    if not data:
        request.refuse("edges with one cost each", "weight")
        return _HEADER, [[*map(as_cell, values)]]
    keys = _unified_keys(data)

    def may_be_cost(key: str) -> bool:
        known = request.weight is not None or names.columns_for("cost", [key])
        return bool(known) or any(is_number(as_cell(fields.get(key))) for fields in data)

    sample = [[as_cell(fields.get(key)) for key in keys] for fields in data[:SAMPLE]]
    way = way_column(keys, sample, request)
    offered = [key if k != way and may_be_cost(key) else "" for k, key in enumerate(keys)]
    column = weights.cost_column(offered, request)
    constraints.note_ignored([k for at, k in enumerate(keys) if at not in (column, way)], request)
    if column is None and len(data) == len(values):
        for key, value in data[0].items():
            if key not in (*offered, "id") and re.match(r"\W{0,2}\d|\{.*\d", as_cell(value)):
                request.warnings.append(f"each edge costs 1, as {quoted(key)} is no plain number")
        costs = ["1"] * len(values)
    else:
        costs = _attribute(values, "cost" if column is None else keys[column])
    if way is None:
        return _HEADER, [costs]
    marks = [as_cell(value.get(keys[way])) if isinstance(value, dict) else "" for value in values]
    return Row(None, [*_HEADER.cells, keys[way]]), [costs, marks]


def _unified_keys(data: list[dict[str, Any]]) -> list[str]:
    """The attributes of all edges. "KM" is copied to "km", unless some edge has both."""
    keys = []
    first: dict[str, str] = {}
    for key in dict.fromkeys(chain.from_iterable(data)):
        usual = first.setdefault(names.folded(key), key)
        if usual == key or any(usual in fields and key in fields for fields in data):
            keys.append(key)
            continue
        for fields in data:
            if key in fields:
                fields[usual] = fields[key]
    return keys


def _attribute(values: list[Any], key: str) -> list[str]:
    for count, value in enumerate(values, 1):
        if isinstance(value, dict) and key not in value:
            raise FileError(
                f"this edge has no cost under {quoted(key)}, though others do; "
                "the weight option chooses another attribute",
                f"edge {count}",
            )
    return [as_cell(value[key] if isinstance(value, dict) else value) for value in values]


def _rows(edges: list[Any], columns: list[list[str]]) -> Iterator[Row]:
    """Yield a row for each edge, since millions of rows at once keep the garbage collector busy."""
    for (place, tail, head, _), cells in zip(edges, zip(*columns)):
        yield Row(place, [tail, head, *cells])


def from_links(nodes: Any, links: list[Any], request: Request, parallel: bool = False) -> Table:
    """A table of edges given as lists or objects. If there are ``nodes``, edges name no others."""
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
    header, columns = _costs([edge[3] for edge in edges], request)
    return Table(_rows(edges, columns), "edges", header, cities, exact=True, parallel=parallel)


def from_neighbours(document: dict[str, Any], request: Request) -> Table:
    """A table of the edges in ``{from: {to: cost}}`` or ``{from: [to, ...]}``, as in networkx."""
    edges = []
    for city, others in document.items():
        place = f"under {quoted(city)}"
        others = {as_cell(other): {} for other in others} if isinstance(others, list) else others
        if not isinstance(others, dict):
            raise FileError("expected the cost to each city", place)
        edges += [(place, city, other, value) for other, value in others.items()]
    header, columns = _costs([edge[3] for edge in edges], request)
    # A full table with one triangle of nulls is symmetric, like a matrix with empty cells.
    if request.directed is None and "" in columns[0]:
        given = [row for row in _rows(edges, columns) if row.cells[2]]
        cities = list(dict.fromkeys([*document, *(head for _, _, head, _ in edges)]))
        rank = {city: k for k, city in enumerate(cities)}
        if len({rank[tail] < rank[head] for _, (tail, head, *_) in given if tail != head}) == 1:
            request.directed = False
            return Table(given, "edges", header, cities)
    return Table(_rows(edges, columns), "edges", header, list(document))


def parse_graphml(text: str) -> dict[str, Any]:
    """The graph as networkx would write it in JSON."""
    import networkx as nx

    try:
        graph = nx.parse_graphml(text := text.lstrip())
        defaults = _edge_defaults(text)
    except Exception as error:  # networkx lets through whatever a faulty file causes
        raise FileError(f"not valid GraphML: {error}") from None
    city = dict(zip(graph, names.cities_from(list(graph))))
    nodes = [fields | {"id": city[node]} for node, fields in graph.nodes(data=True)]
    edges = [[tail, head, defaults | fields] for tail, head, fields in graph.edges(data=True)]
    kind = {"directed": graph.is_directed(), "multigraph": True}
    return kind | {"graph": graph.graph, "nodes": nodes, "edges": edges}


def _edge_defaults(graphml: str) -> dict[str, str]:
    """The default attributes of edges. networkx leaves out those that are for all elements."""
    defaults = {}
    for _, element in iterparse(io.StringIO(graphml)):
        if element.tag.endswith("node"):
            break  # the keys come first
        default = element.findtext("{*}default")
        if default is not None and element.get("for", "all") in ("edge", "all"):
            defaults[element.get("attr.name", "")] = default
    return defaults


def plain_edgelist(text: str, request: Request) -> str:
    """Turn each line like ``Ash Elm {'weight': 3}`` into ``Ash Elm 3``. Other text is kept."""
    head = text[:2000]
    if not _ATTRIBUTES.search(head) or names.layouts_of(re.findall(r"\w+", head.split("\n")[0])):
        return text
    request.assume("layout", "edges")
    request.assume("decimal", ".")
    values = [dict(_ATTRIBUTE.findall(found)) for found in _ATTRIBUTES.findall(text)]
    header, columns = _costs(values, request)
    # The file does not keep which end of an undirected edge was the first.
    constraints.note_ignored(header.cells, request)
    costs = iter(columns[0])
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
