"""Graphs in JSON: lists of edges, networkx's node-link data, and nested objects."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from pl_tsp._readers import columns, numbers
from pl_tsp._readers.edges import Edges, cost_column, edge_matrix
from pl_tsp._readers.errors import FileError, Place, check_cities, quoted
from pl_tsp._readers.instance import Instance
from pl_tsp._readers.json_values import as_cell, as_name, city_names, key_names
from pl_tsp._readers.request import Request

_Keys = tuple[str | None, str | None, str | None]


class _Fields:
    """The from, to and cost of edge objects. Each set of keys is interpreted once."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, ...], _Keys] = {}

    def keys(self, edge: dict[str, Any], place: Place) -> _Keys:
        keys = tuple(edge)
        if keys not in self._known:
            ends = columns.pair("from", "to", keys) or ()
            # Of the keys that say nothing of a cost, only one that holds a number can be it.
            others = [
                key
                for k, key in enumerate(keys)
                if k not in ends
                and key
                and (columns.find("cost", [key]) or numbers.is_number(as_cell(edge[key])))
            ]
            cost = cost_column(others, place)
            tail, head = (keys[ends[0]], keys[ends[1]]) if ends else (None, None)
            self._known[keys] = tail, head, None if cost is None else others[cost]
        return self._known[keys]

    def cost(self, value: Any, place: Place) -> str | None:
        if not isinstance(value, dict):
            return as_cell(value)
        key = self.keys(value, place)[2]
        return None if key is None else as_cell(value[key])


def read_graph(nodes: Any, entries: list[Any], parallel: bool, request: Request) -> Instance:
    request.refuse("an edge list", "metric")
    cities = city_names(nodes or [], prefer="id")
    index: dict[Hashable, int] = {str(city): k for k, city in enumerate(cities)}
    index |= {city: k for k, city in enumerate(cities)}

    def locate(value: Any, place: Place) -> int:
        name = as_name(value, place)
        if name not in index:
            if not nodes:
                index[name] = len(cities)
                cities.append(name)
                check_cities(len(cities), place)
            elif by_position and type(name) is int and 0 <= name < len(cities):
                return name
            else:
                raise FileError(f"the edge names {quoted(name)}, which is not a city", place)
        return index[name]

    # D3, and networkx before 2.0, refer to named nodes by their position.
    by_position = all(isinstance(city, str) for city in cities)
    edges, fields, unpriced = Edges(), _Fields(), []
    for count, entry in enumerate(entries, 1):
        place = f"edge {count}"
        if isinstance(entry, dict) and None not in (keys := fields.keys(entry, place))[:2]:
            tail, head = entry[keys[0]], entry[keys[1]]
            cost = None if keys[2] is None else as_cell(entry[keys[2]])
        elif isinstance(entry, list) and len(entry) in (2, 3):
            tail, head = entry[:2]
            cost = fields.cost(entry[2], place) if entry[2:] else None
        else:
            raise FileError(
                'an edge must be [from, to, cost], or an object with "from", "to" and "cost"', place
            )
        if cost is None:
            unpriced.append(place)
        edges.add(locate(tail, place), locate(head, place), "1" if cost is None else cost, place)
    _check_priced(unpriced, edges)
    return Instance(edge_matrix(edges, cities, request, parallel=parallel), cities)


def read_adjacency(document: dict[str, Any], request: Request) -> Instance:
    """``{from: {to: cost}}``. The cost may be an object, as in networkx's dict of dicts."""
    request.refuse("an edge list", "metric")
    index = {city: k for k, city in enumerate(city_names(document))}
    edges, fields, unpriced = Edges(), _Fields(), []
    for tail, (city, neighbours) in enumerate(document.items()):
        place = f"under {quoted(city)}"
        if not isinstance(neighbours, dict):
            raise FileError("expected an object that gives the cost to each city", place)
        for other, value in neighbours.items():
            head = index.setdefault(as_name(other, place), len(index))
            cost = fields.cost(value, place)
            if cost is None:
                unpriced.append(place)
            edges.add(tail, head, "1" if cost is None else cost, place)
        check_cities(len(index), place)
    _check_priced(unpriced, edges)
    # A full table with one triangle of nulls is symmetric, like a matrix with empty cells.
    given = np.array([cost != "" for cost in edges.costs], dtype=bool)
    steps = np.sign(np.subtract(edges.heads, edges.tails))[given]
    if request.directed is None and not given.all() and len(set(steps.tolist()) - {0}) == 1:
        kept = Edges()
        for k in np.flatnonzero(given):
            kept.add(edges.tails[k], edges.heads[k], edges.costs[k], edges.places[k])
        edges, request = kept, replace(request, directed=False)
    cities = key_names(map(str, index))
    return Instance(edge_matrix(edges, cities, request), cities)


def _check_priced(unpriced: list[str], edges: Edges) -> None:
    if 0 < len(unpriced) < len(edges.costs):
        raise FileError("this edge has no cost, though others do", unpriced[0])
