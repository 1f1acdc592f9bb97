"""What an input says beside its costs is used, or named in a warning."""

import networkx as nx
import pytest

import pl_tsp
from tests.helpers.files import PLANE
from tests.helpers.samples import COSTS


def with_line(line):
    return PLANE.replace("NODE_COORD_SECTION", f"{line}\nNODE_COORD_SECTION")


@pytest.mark.parametrize("line", ["SALESMEN : 2", "VEHICLES: 3", "DISTANCE 50", "SCALE : 100"])
def test_a_tsplib_keyword_that_is_not_used_is_named(read, line):
    with pytest.warns(UserWarning, match=f'ignored here: "{line.split()[0].rstrip(":")}"'):
        assert read(with_line(line)) == read(PLANE)


def test_the_depot_is_the_start_unless_the_caller_names_one(read):
    text = PLANE.replace("EOF", "DEPOT_SECTION\n9\n-1\nEOF")
    assert (read(PLANE).start, read(text).start, read(text, start=2).start) == (5, 9, 2)
    with pytest.warns(UserWarning, match='ignored here: "DEPOT_SECTION"'):
        read(PLANE.replace("EOF", "DEPOT_SECTION\n9 2\n-1\nEOF"))


@pytest.mark.parametrize("codec", ["cp1251", "shift_jis", "utf-8"])
def test_a_comment_may_be_in_any_encoding(read, codec):
    assert read(with_line("COMMENT : города").encode(codec)) == read(PLANE)


@pytest.mark.parametrize("directed", [False, True])
def test_a_rustworkx_graph_is_read_as_one_of_networkx(directed):
    import rustworkx  # PennyLane depends on it

    graph = (nx.DiGraph if directed else nx.Graph)()
    graph.add_weighted_edges_from([("a", "b", 2), ("b", "c", 3), ("c", "a", 5)])
    converted = rustworkx.networkx_converter(graph)
    assert pl_tsp.Problem.from_graph(converted) == pl_tsp.Problem.from_graph(graph)


def test_a_one_way_mark_on_an_undirected_graph_is_warned_of():
    graph = nx.cycle_graph(4)
    graph.edges[0, 1]["oneway"] = False
    pl_tsp.Problem.from_graph(graph)
    graph.edges[1, 2]["oneway"] = True
    with pytest.warns(UserWarning, match="the attribute 'oneway' is ignored"):
        pl_tsp.Problem.from_graph(graph)


def test_a_top_level_origin_is_warned_of(read):
    with pytest.warns(UserWarning, match='ignored here: "origin"'):
        read({"costs": COSTS, "origin": 2})


def test_googles_durations_may_be_objects(read):
    reply = [
        {"originIndex": i, "destinationIndex": j, "condition": "ROUTE_EXISTS"}
        | {"duration": {"seconds": 900, "nanos": 5 * 10**8 * (i < j)} if i != j else {}}
        for i in range(3)
        for j in range(3)
    ]
    assert read(reply).costs[:2, :2].tolist() == [[0, 900.5], [900, 0]]
