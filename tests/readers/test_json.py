import json

import networkx as nx
import pytest

from pl_tsp import Problem
from tests.helpers.documents import DOCUMENTS, RECORDS
from tests.helpers.samples import COSTS, INF, NAMES, POINTS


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
