import json

import networkx as nx
import pytest

from pl_tsp import Problem
from tests.readers.samples import COSTS, EDGES, GRIDS, INF, NAMES, NUMBERS, PLACES, POINTS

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


@pytest.mark.parametrize("shape", DOCUMENTS)
def test_each_shape_gives_the_same_problem(read, shape):
    document, cities = DOCUMENTS[shape]
    assert read(document) == Problem(COSTS, cities[0], cities)


def test_json_lines(read):
    assert read("\n".join(map(json.dumps, RECORDS)), "a.jsonl") == Problem(COSTS, NAMES[0], NAMES)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_node_link_data_equals_its_graph(read, kind):
    graph = kind()
    graph.add_nodes_from([(0, 1), "7", 7, "alone"])
    graph.add_weighted_edges_from([((0, 1), "7", 4), ("7", 7, 0), (7, (0, 1), 2), ((0, 1), "7", 3)])
    assert read(nx.node_link_data(graph)) == Problem.from_graph(graph, start=(0, 1))


def test_a_graph_without_weights_has_unit_costs_and_keeps_its_positions(read):
    graph = nx.cycle_graph(4)
    nx.set_node_attributes(graph, dict(enumerate(POINTS)), "pos")
    problem = read(nx.node_link_data(graph))
    assert problem.costs[0].tolist() == [0, 1, INF, 1]
    assert problem.coordinates.tolist() == POINTS


def test_null_and_infinity_are_missing_edges(read):
    problem = read({"costs": [[0, None, 1], [2, 0, INF], ["inf", 3, 0]], "start": 2})
    assert problem == Problem([[0, INF, 1], [2, 0, INF], [INF, 3, 0]], 2)


def test_geojson_has_longitude_first(read):
    features = [
        {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in [("A", [0, 0]), ("B", [90, 0]), ("Pole", [120, 90])]
    ]
    problem = read({"type": "FeatureCollection", "features": features})
    assert problem.cost(["A", "B", "Pole"]) == pytest.approx(3 * 10_007.56)
    assert problem.geographic


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[0, 1, 2],\n[1, 0", "line 2: the JSON ends early"),
        ("[[0, 1, 2],\n[1 0]]", "line 2: not valid JSON"),
        ('{"A": [0, 0], "A": [1, 1]}', 'the key "A" is repeated'),
        ('{"costs": [[0,1,2],[1,0,NaN],[2,3,0]]}', 'entry 2: "NaN" is not a number'),
        ('{"costs": [[0,1,2],[1,0,true],[2,3,0]]}', 'entry 2: "True" is not a number'),
        ('{"costs": [[0,1,2],[1,0,1e999],[2,3,0]]}', "entry 2: .* too large"),
        ('{"costs": [[0,1,2],[1,0,3],[2,3,0]], "cities": ["a","b"]}', "must be square"),
        ('{"costs": [[0]], "edges": []}', "both a matrix and edges; set the layout"),
        ('{"nodes": ["a","b","c"], "edges": [["a","d",1]]}', 'edge 1: .*"d", which is not a city'),
        ('{"edges": [["a","b",1], ["b","c"]]}', "edge 2: this edge has no cost"),
        ('{"points": [[0,0],[1,1],[2,2]], "metric": "taxi"}', '"metric" must be'),
        ('{"a": {"b": null, "c": null}, "b": {"c": null}, "c": {}}', "found no cost between any"),
        ('{"0": [1, 2], "1": [0, 2], "2": [0, 1]}', 'layout option to "edges" or "coordinates"'),
        ("[[1, 2], [2, 3], [3, 4], [4, 1]]", 'layout option to "edges" or "coordinates"'),
        ('{"hello": "world"}', "found no cities"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, "cities.json")
