import numpy as np
import pytest

import pl_tsp
from pl_tsp._readers import read_tour
from tests.helpers.files import PLANE, explicit
from tests.helpers.samples import INF

OPTIMA = {
    "att48": 10628,
    "bayg29": 1610,
    "bays29": 2020,
    "berlin52": 7542,
    "fri26": 937,
    "gr24": 1272,
    "ulysses22": 7013,
}
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize("name", OPTIMA)
def test_published_tours_have_their_published_length(tsplib, name):
    problem = pl_tsp.load(tsplib / f"{name}.tsp")
    assert problem.cost(read_tour(tsplib / f"{name}.opt.tour", problem)) == OPTIMA[name]


@pytest.mark.parametrize(
    ("name", "optimum"), [("burma14.tsp", 3323), ("gr17.tsp", 2085), ("br17.atsp", 39)]
)
def test_small_instances_have_their_published_optimum(tsplib, name, optimum):
    tour, cost = pl_tsp.held_karp(pl_tsp.load(tsplib / name))
    assert (tour[0], cost) == (1, optimum)


def test_published_asymmetric_and_routing_files(tsplib):
    costs = pl_tsp.load(tsplib / "ftv33.atsp").costs
    assert (costs[0, 1], costs[33, 32]) == (26, 143)
    with pytest.warns(UserWarning, match="eil7.vrp: this vehicle-routing file was read as a TSP"):
        assert pl_tsp.load(tsplib / "eil7.vrp").costs[0].tolist() == [0, 10, 20, 25, 25, 20, 10]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1\n9999 4 5 2 4 -1 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_matrix_layout(read, layout, weights):
    assert read(explicit(layout, weights)) == pl_tsp.Problem(MATRIX, 1, [1, 2, 3, 4])


def test_rows_of_a_full_matrix_are_where_edges_start(read):
    problem = read(explicit("FULL_MATRIX", " ".join(map(str, range(16))), "ATSP"))
    assert (problem.costs[0, 1], problem.costs[1, 0]) == (1, 4)


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # 2.5 goes up
        ("EUC_2D", "1 1", 1),
        ("CEIL_2D", "1 1", 2),
        ("FLOOR_2D", "1.5 2", 2),
        ("EXACT_2D", "1.5 2", 2.5),
        ("GEOM", "0 1.5", 166_986),  # 1.5 degrees of 111,323.87 m, plus 1, truncated
        ("EUC_3D", "2 3 6", 7),
        ("MAN_2D", "1.3 -1.3", 3),
        ("MAN_3D", "1 2 3", 6),
        ("MAX_2D", "1 -4.5", 5),
        ("MAX_3D", "1 2 3.4", 3),
        ("ATT", "10 0", 4),  # the root of 10, rounded up
        ("ATT", "30 10", 10),
        ("GEO", "0 -1.30", 167),  # 1.5 degrees of 111.32 km, plus 1, truncated
        ("XRAY1", "358 1 1.5", 200),
        ("XRAY2", "358 1 2.3", 200),
    ],
)
def test_every_distance_type(read, kind, point, distance):
    origin = " ".join("0" for _ in point.split())
    nodes = f"1 {origin}\n2 {point}\n3 {origin}\n"
    problem = read(f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{nodes}")
    assert problem.costs[0, 1] == problem.costs[1, 2] == distance


def test_cities_are_the_files_integers_and_start_may_be_text(read):
    assert (read(PLANE).cities, read(PLANE).start) == ((5, 2, 9), 5)
    assert read(PLANE, start="9").start == 9


def test_spacing_case_and_encoding_do_not_matter(read):
    text = PLANE.lower().replace(": ", " :\t").replace("\n", " \r\n\r\n").removesuffix("eof")
    assert read(text.encode("utf-16"), "three.txt") == read(PLANE)


def test_positions_are_kept_for_plots(read):
    globe = read(PLANE.replace("EUC_2D", "GEO").replace("9 3 4", "9 16.30 -96.45"))
    assert globe.geographic
    np.testing.assert_allclose(globe.coordinates[2], [16.5, -96.75])
    display = "1 2 3 4 5 6\nDISPLAY_DATA_SECTION\n2 1 0\n1 0 0\n3 1 1\n4 0 1"
    drawn = read(explicit("UPPER_ROW", display))
    assert drawn.coordinates.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    "edges",
    [
        "EDGE_DATA_FORMAT: EDGE_LIST\nEDGE_DATA_SECTION\n1 2\n2 3\n3 4\n1 4\n-1",
        "EDGE_DATA_FORMAT: ADJ_LIST\nEDGE_DATA_SECTION\n1 2 4 -1\n3 2 4 -1\n-1",
    ],
)
def test_edge_data_leaves_only_the_listed_edges(read, edges):
    problem = read(explicit("UPPER_ROW", f"1 2 3 4 5 6\n{edges}"))
    assert problem.costs[:2].tolist() == [[0, 1, INF, 3], [1, 0, 4, INF]]
    assert read(f"TYPE: HCP\nDIMENSION: 4\n{edges}\nEOF").costs[3].tolist() == [1, INF, 1, 0]
    with pytest.raises(ValueError, match="does not end with -1"):
        read(f"TYPE: HCP\nDIMENSION: 4\n{edges[:-3]}")


def test_a_routing_file_is_read_with_a_warning(read):
    text = PLANE.replace("TSP", "CVRP").replace("EOF", "DEMAND_SECTION\n5 0\n2 1\n9 1\nEOF")
    with pytest.warns(UserWarning, match="read as a TSP") as caught:
        assert read(text).cost([5, 2, 9]) == 12
    assert caught[0].filename.endswith("conftest.py")


def test_a_file_that_stops_in_a_number_gets_a_warning(read):
    with pytest.warns(UserWarning, match="may be cut off"):
        read(PLANE.removesuffix("\nEOF\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EOF", "FIXED_EDGES_SECTION\n5 2\n-1", "line 9: FIXED_EDGES_SECTION sets fixed edges"),
        ("EOF", "TIME_WINDOW_SECTION\n5 0 9", "line 9: TIME_WINDOW_SECTION cannot be honoured"),
        ("TSP", "SOP", "line 4: EDGE_WEIGHT_TYPE must be one of EXPLICIT"),
        ("TSP", "TOUR", "line 2: TYPE TOUR is a solution"),
        ("TSP", "GTSP", 'line 2: TYPE must be one of .* "GTSP"'),
        ("EUC_2D", "SPECIAL", 'line 4: EDGE_WEIGHT_TYPE must be one of .* "SPECIAL"'),
        ("9 3 4\nEOF\n", "", "line 7: NODE_COORD_SECTION has 6 numbers, .* cut off"),
        ("9 3 4", "9 3 4\n1 1 1", "line 9: NODE_COORD_SECTION has 12 numbers"),
        ("2 3 0", "2 3", "line 7: expected a city's number and 2 coordinates"),
        ("2 3 0", "2 3 o", 'line 7: "o" is not a number'),
        ("2 3 0", "5 3 0", 'line 7: the city "5" is repeated'),
        ("DIMENSION: 3\n", "", "there is no DIMENSION"),
        (": 3", ": three", "line 3: DIMENSION must be a number"),
        (": 3", ": 999999999999", "line 3: there are more cities than the limit of 2,000"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(PLANE.replace(old, new), "three.tsp")


SOP = """TYPE: SOP
DIMENSION: 5
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
5
 0  1  5  5 1000000
-1  0 -1  1  5
-1  1  0  5  5
-1  5  5  0  1
-1 -1 -1 -1  0
EOF
"""


@pytest.mark.parametrize("text", [SOP, SOP.replace("SECTION\n5\n", "SECTION\n")])
def test_an_sop_file_gives_a_one_way_route_with_precedences(read, text):
    problem = read(text, "five.sop")
    assert (problem.start, problem.end, problem.round_trip) == (1, 5, False)
    assert [pair for pair in problem.before if pair[0] != 1 and pair[1] != 5] == [(3, 2)]
    assert pl_tsp.held_karp(problem) == ((1, 3, 2, 4, 5), 8)
    assert problem.cost((1, 2, 4, 3, 5)) == INF


def test_the_callers_rules_join_those_of_the_file(read):
    problem = read(SOP, "five.sop", before=[("4", 2)], places={"4": 1})
    assert pl_tsp.held_karp(problem) == ((1, 4, 3, 2, 5), 16)
    with pytest.raises(ValueError, match=r"five\.sop: before must not go round in a circle"):
        read(SOP, "five.sop", before=[(2, 3)])
    with pytest.raises(ValueError, match="1 cannot come before 2, since 2 is the start"):
        read(SOP, "five.sop", start=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 -1  1", "0 -2  1", 'line 8: "-2" is neither a cost nor the -1 of a precedence'),
        ("-1  1  0", "-1 -1  0", "circle, but has 2 before 3 before 2"),
        ("-1  0\nEOF", "-1\nEOF", "has 25 numbers, but DIMENSION needs 26; is the file cut off"),
        ("FULL_MATRIX", "UPPER_ROW", "line 4: EDGE_WEIGHT_FORMAT must be one of FULL_MATRIX"),
    ],
)
def test_faults_of_an_sop_file_are_named(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(SOP.replace(old, new), "five.sop")
