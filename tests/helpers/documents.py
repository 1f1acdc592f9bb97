"""One instance as JSON documents of every shape."""

import networkx as nx

from tests.helpers.samples import COSTS, EDGES, GRIDS, NAMES, NUMBERS, PLACES, POINTS

RECORDS = [{"name": name, "x": x, "y": y} for name, x, y in PLACES]
ROADS = [{"from": a, "to": b, "km": cost} for a, b, cost in EDGES]
GRAPH = nx.Graph([(a, b, {"weight": cost}) for a, b, cost in EDGES])
NULLS = [[cell if cell != "" else None for cell in row] for row in GRIDS["padded strict upper"]]
DOCUMENTS = {
    "matrix": (COSTS, NUMBERS),
    "triangle": (GRIDS["lower"], NUMBERS),
    "nulls": (NULLS, NUMBERS),
    "table": ([["name", "x", "y"], *PLACES], NAMES),
    "named matrix": ({"cities": NAMES, "costs": COSTS, "title": "Trip"}, NAMES),
    "camel case": ({"Names": NAMES, "distanceMatrix": COSTS}, NAMES),
    "OR-Tools": ({"distance_matrix": COSTS, "num_vehicles": 1, "depot": 0}, NUMBERS),
    "wrapped": ({"version": 2, "data": {"labels": NAMES, "matrix": COSTS}}, NAMES),
    "rows by name": (dict(zip(NAMES, COSTS)), NAMES),
    "nested": ({a: dict(zip(NAMES, row)) for a, row in zip(NAMES, COSTS)}, NAMES),
    "nested nulls": ({a: dict(zip(NAMES, row)) for a, row in zip(NAMES, NULLS)}, NAMES),
    "split": ({"columns": NAMES, "index": NAMES, "data": COSTS}, NAMES),
    "split under a key": ({"costs": {"columns": NAMES, "index": NAMES, "data": COSTS}}, NAMES),
    "nested, numbered": (dict(enumerate(dict(enumerate(row)) for row in COSTS)), NUMBERS),
    "edge rows": (EDGES, NAMES),
    "edge objects": (ROADS, NAMES),
    "edges under a key": ({"cities": NAMES, "edges": EDGES}, NAMES),
    "distances as edges": ({"cities": NAMES, "distances": ROADS}, NAMES),
    "node-link": (nx.node_link_data(GRAPH), NAMES),
    "adjacency data": (nx.adjacency_data(GRAPH), NAMES),
    "dict of dicts": (nx.to_dict_of_dicts(GRAPH), NAMES),
    "edges with data": (list(GRAPH.edges(data=True)), NAMES),
    "D3": (
        {
            "nodes": [{"name": name} for name in NAMES],
            "links": [
                {"source": NAMES.index(a), "target": NAMES.index(b), "value": cost}
                for a, b, cost in EDGES
            ],
        },
        NAMES,
    ),
    "pairs": (POINTS, NUMBERS),
    "point objects": (RECORDS, NAMES),
    "points under a key": ({"cities": RECORDS}, NAMES),
    "names beside points": ({"names": NAMES, "coordinates": POINTS}, NAMES),
    "closed": ({"names": [*NAMES, NAMES[0]], "coordinates": [*POINTS, POINTS[0]]}, NAMES),
    "edges by row": (dict(enumerate(ROADS)), NAMES),
    "split, columns in another order": (
        {"columns": NAMES[::-1], "index": NAMES, "data": [row[::-1] for row in COSTS]},
        NAMES,
    ),
    "points by name": (dict(zip(NAMES, POINTS)), NAMES),
    "point objects by name": ({name: {"x": x, "y": y} for name, x, y in PLACES}, NAMES),
    "points by number": (
        {k: {"name": name, "pos": [x, y]} for k, (name, x, y) in enumerate(PLACES)},
        NUMBERS,
    ),
    "nested positions": ([{"id": name, "pos": [x, y]} for name, x, y in PLACES], NAMES),
    "columns": (dict(zip(("city", "x", "y"), zip(*PLACES))), NAMES),
    "pandas columns": (
        {key: dict(enumerate(cells)) for key, cells in zip(("city", "x", "y"), zip(*PLACES))},
        NAMES,
    ),
    "pandas with named rows": (
        {key: dict(zip(NAMES, cells)) for key, cells in zip("xy", zip(*POINTS))},
        NAMES,
    ),
}
