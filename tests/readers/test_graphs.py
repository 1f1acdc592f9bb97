import gzip
import json

import networkx as nx
import numpy as np
import pytest

from pl_tsp import Problem
from tests.helpers.files import DIGRAPH
from tests.helpers.samples import COSTS, EDGES, NAMES, TOWN_COSTS, TOWNS

FILES = {
    "a.graphml": lambda graph: (
        "<?xml version='1.0' encoding='utf-8'?>\n" + "\n".join(nx.generate_graphml(graph))
    ),
    "a.edgelist": lambda graph: "\n".join(nx.generate_edgelist(graph, "\t")),
    "a.csv": lambda graph: "# roads\n" + "\n".join(nx.generate_edgelist(graph, ",")),
}


@pytest.mark.parametrize("name", FILES)
def test_graph_files_read_the_same_however_they_are_saved(read, name):
    assert read(FILES[name](DIGRAPH), name) == Problem(TOWN_COSTS, "Ash", TOWNS)
    text = FILES[name](nx.Graph([(a, b, {"lanes": 2, "weight": cost}) for a, b, cost in EDGES]))
    for data in (
        *(text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("\n" + text + "\n").replace("\n", " \r\n\r\n"),
        text.replace("ü", "u\u0308"),
        gzip.compress(text.encode()),
    ):
        assert read(data, "graph") == Problem(COSTS, NAMES[0], NAMES)


@pytest.mark.parametrize("data", [True, False, ["weight"]])
@pytest.mark.parametrize("weight", [None, 2, np.float64(1.125)])
def test_networkx_edge_lists_of_numbered_cities(read, data, weight):
    ring = nx.cycle_graph(5)
    if weight:
        nx.set_edge_attributes(ring, weight, "weight")
    problem = read("\n".join(nx.generate_edgelist(ring, data=data)), "ring.edgelist")
    assert problem.cost(range(5)) == 5 * (weight if data and weight else 1)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_graphml_keeps_directions_lone_cities_numbers_and_positions(read, kind):
    graph = kind()
    graph.add_nodes_from((city, {"x": city, "y": 0}) for city in (3, 1, 2, 9))
    graph.add_weighted_edges_from([(3, 1, 4), (1, 2, 0), (2, 3, 2), (3, 1, 5)], "length")
    problem = read(FILES["a.graphml"](graph))
    assert problem == Problem.from_graph(graph, "length", start=3)
    assert problem.coordinates[:, 0].tolist() == [3, 1, 2, 9]


@pytest.mark.parametrize("scope", ['for="edge"', 'for="all"'])
def test_graphml_gives_edges_its_default_cost(read, scope):
    ring = nx.cycle_graph("abc")
    ring.graph["edge_default"] = {"weight": 7}
    ring.edges["a", "b"]["weight"] = 1
    assert read(FILES["a.graphml"](ring).replace('for="edge"', scope)).cost("abc") == 15


def test_lists_of_neighbours_are_edges(read):
    assert read(nx.to_dict_of_lists(nx.cycle_graph("abcd"))).cost("abcd") == 4
    assert read(nx.to_dict_of_lists(nx.cycle_graph(4)), layout="edges").cost(range(4)) == 4


@pytest.mark.parametrize(
    "shape",
    [
        lambda edges: edges,
        lambda edges: {"nodes": ["Köln", "b", "c"], "edges": edges},
        lambda edges: [dict(zip(("from", "to", "km"), edge)) for edge in edges],
        lambda edges: {tail: {head: cost} for tail, head, cost in edges},
    ],
)
def test_two_unicode_forms_of_a_name_are_one_city(read, shape):
    edges = [["Köln", "b", 1], ["b", "c", 2], ["c", "Ko\u0308ln", 3]]
    assert read(shape(edges)).cost(["Köln", "b", "c"]) == 6


def test_ligatures_and_case_make_no_second_city(read):
    for content in (
        "So\ufb01a,b,1\nb,c,2\nc,Sofia,3",
        {"edges": [["Sofia", "b", 1], ["b", "c", 2], ["c", "SOFIA", 3]]},
    ):
        with pytest.warns(UserWarning, match="was read as"):
            assert len(read(content).cities) == 3


def test_a_missing_first_cost_does_not_hide_the_others(read):
    edges = [{"u": u, "v": v, "fare": fare} for u, v, fare in zip("abc", "bca", (None, 2, 3))]
    assert read(edges).costs[1].tolist() == [np.inf, 0, 2]


@pytest.mark.parametrize("fare", ["12 km", {"weight": 3}])
def test_costs_that_were_not_understood_are_warned_of(read, fare):
    with pytest.warns(UserWarning, match='each edge costs 1, as "fare" is no plain number'):
        read([{"from": tail, "to": head, "fare": fare} for tail, head in zip("abc", "bca")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES["a.graphml"](DIGRAPH)[:-20], "not valid GraphML: .*line"),
        ("<?xml version='1.0'?><gexf/>", "not valid GraphML"),
        ("a b {'weight': 1}\nb c {}\nc a {'weight': 1}", "edge 2: this edge has no cost"),
        ("a b {'weight': 1}\nb c {'weight': 1}\nc a {'wei", "line 3: .* is not a number"),
        ("a b {'weight': 1}\nb c {'weight': 1}\nc New York {'weight': 1}", "line 3: expected 3"),
        ("a b {'km': 1, 'time': 2}", 'the cost may be "km" or "time"'),
        (json.dumps({"nodes": ["a", "b", "a"], "edges": [["a", "b"]]}), "'a' is repeated"),
    ],
    ids=range(7),
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "write", [nx.write_adjlist, nx.write_multiline_adjlist, nx.write_gml, nx.write_pajek]
)
def test_other_graph_formats_are_refused_with_the_one_to_use(read, tmp_path, write):
    write(nx.complete_graph(5), tmp_path / "graph")
    with pytest.raises(ValueError, match=r"(?i)the file is .*graphml"):
        read((tmp_path / "graph").read_bytes())
