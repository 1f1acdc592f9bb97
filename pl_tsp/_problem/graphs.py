"""The cost matrix of a graph of networkx or rustworkx."""

import re
import warnings
from collections.abc import Hashable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from pl_tsp._problem.arrays import words
from pl_tsp._support import checks

# These match the words of a heading, an attribute or a cell, joined.
ONE_WAY = "(is)?(oneway(street|road|flag)?|directed|unidirectional)"
TWO_WAY = "(is)?(twoway(street|road|flag)?|undirected|bidirectional|both(ways|directions))"
YES, NO = ("yes", "y", "true", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")

Edge = tuple[int, int, Mapping[Any, Any]]  # the rows of its tail and head, and its attributes


def cities_and_costs(graph: Any, weight: str | None) -> tuple[list[Hashable], np.ndarray]:
    if not checks.is_graph(graph):
        kind = type(graph).__name__
        raise ValueError(f"graph must be a networkx graph or a rustworkx graph, but is a {kind}")
    read = _of_networkx if hasattr(graph, "is_directed") else _of_rustworkx
    cities, edges, directed = read(graph)
    edges = [edge for edge in edges if edge[0] != edge[1]]
    if weight == "weight" and not any(weight in data for _, _, data in edges):
        weight = None
        _warn_of_unused_costs(edges)
    costs = np.full((len(cities), len(cities)), np.inf)
    for tail, head, data in edges:
        edge = f"edge ({cities[tail]!r}, {cities[head]!r})"
        if weight is not None and weight not in data:
            raise ValueError(f"{edge} has no attribute {weight!r}; name the cost with weight=")
        value = 1 if weight is None else data[weight]
        cost = checks.real(f"the cost of {edge}", value, finite=False)
        costs[tail, head] = min(cost, costs[tail, head])
    costs = costs if directed else np.minimum(costs, costs.T)
    _warn_of_one_way_marks(edges, weight, costs, directed)
    return cities, costs


def _of_networkx(graph: Any) -> tuple[list[Hashable], list[Edge], bool]:
    row = {node: k for k, node in enumerate(graph)}
    edges = [(row[tail], row[head], data) for tail, head, data in graph.edges(data=True)]
    return list(graph), edges, graph.is_directed()


def _of_rustworkx(graph: Any) -> tuple[list[Hashable], list[Edge], bool]:
    """Read a rustworkx graph. Payloads name its nodes, as in ``qml.qaoa``, or else indices do."""
    import rustworkx

    row = {index: k for k, index in enumerate(graph.node_indices())}
    named = len({node for node in graph.nodes() if isinstance(node, Hashable)}) == len(row)
    edges = []
    for tail, head, payload in graph.weighted_edge_list():
        data = {} if payload is None or payload == "" else {"weight": payload}
        edges.append((row[tail], row[head], payload if isinstance(payload, Mapping) else data))
    return list(graph.nodes() if named else row), edges, isinstance(graph, rustworkx.PyDiGraph)


def _warn_of_unused_costs(edges: list[Edge]) -> None:
    """Warn that edges without a weight cost 1, if another of their attributes may be the cost."""
    numeric = {
        key: None
        for _, _, data in edges
        for key, value in data.items()
        if (isinstance(value, Number) and not isinstance(value, bool))
        or (isinstance(value, str) and value.replace(".", "", 1).isdigit() and key != "id")
    }
    if numeric:
        choices = " or ".join(f"weight={key!r}" for key in list(numeric)[:4])
        advice = f"pass {choices} to use that attribute, or weight=None if they should cost 1"
        warnings.warn(f"no edge has a 'weight', so each costs 1; {advice}", stacklevel=4)


def _warn_of_one_way_marks(edges: list[Edge], weight: Any, costs: Any, directed: bool) -> None:
    """Warn of ignored one-way attributes: only the kind of graph decides how an edge goes."""
    for key in dict.fromkeys(key for _, _, data in edges for key in data if key != weight):
        spoken = "".join(words(str(key)))
        if not re.fullmatch(f"{ONE_WAY}|{TWO_WAY}", spoken):
            continue
        single, both = ((*YES, "-1"), NO) if re.fullmatch(ONE_WAY, spoken) else (NO, YES)
        for tail, head, data in edges:
            mark = str(data.get(key)).lower()
            if (mark in both and costs[head, tail] == np.inf) if directed else mark in single:
                advice = "use a directed graph, with an edge for each way that a road may be taken"
                warnings.warn(f"the attribute {key!r} is ignored; {advice}", stacklevel=4)
                return
