import networkx as nx
import pytest

from pl_tsp import Problem
from tests.helpers.samples import INF, TOWN_COSTS, TOWNS, as_text

JOBS = [{"id": k, "location_index": k} for k in (0, 1, 3)]
ROADS = [["a", "b", 1], ["b", "c", 2], ["c", "a", 3]]
ONE_WAY = [[0, 1, 3], [INF, 0, 2], [3, 2, 0]]


def vroom(**vehicle):
    matrices = {"bike": {"durations": ONE_WAY}, "car": {"durations": TOWN_COSTS}}
    return {"vehicles": [{"id": 7, **vehicle}], "jobs": JOBS, "matrices": matrices}


@pytest.mark.parametrize(
    "document",
    [
        {"costs": TOWN_COSTS, "start": 2, "end": 1},
        {"Start": 2.0, "END": "1", "data": {"costs": TOWN_COSTS}},
        {"distance_matrix": TOWN_COSTS, "num_vehicles": 1, "starts": [2], "ends": [1]},
        {"time_matrix": TOWN_COSTS, "starts": [2.0], "ends": ["1"]},
        {"matrix": TOWN_COSTS, "vehicles": [{"start_index": 2, "end_index": 1}], "jobs": JOBS},
        vroom(start_index=2, end_index=1, start=[2.3, 48.8], end=[2.4, 48.9]),
    ],
)
def test_a_files_start_and_end_hold_unless_the_caller_names_others(read, document):
    assert read(document) == Problem(TOWN_COSTS, 2, end=1)
    assert read(document, start=0, end=3) == Problem(TOWN_COSTS, 0, end=3)
    assert read(document, end=2) == Problem(TOWN_COSTS, 2)


def test_ends_are_names_or_indices(read):
    document = {"cities": TOWNS, "costs": TOWN_COSTS, "start": "elm", "ends": [0]}
    assert read(document) == Problem(TOWN_COSTS, "Elm", TOWNS, end="Ash")


def test_a_files_round_trip_may_start_elsewhere(read):
    assert read(vroom(start_index=2, end_index=2), start=1) == Problem(TOWN_COSTS, 1)


def test_a_route_without_a_return_ends_anywhere(read):
    expected = Problem(TOWN_COSTS, 2, round_trip=False)
    assert read(vroom(start_index=2)) == expected
    assert read({"costs": TOWN_COSTS, "depot": 2, "round_trip": False}) == expected


@pytest.mark.parametrize(
    ("document", "warning"),
    [
        ({"num_vehicles": 4}, "of the 4 vehicles, the first one visits every city"),
        ({"time_windows": [[0, 5]] * 4, "vehicle_capacities": [9]}, '"time_windows", "vehicle_c'),
        ({"pickups_deliveries": [[1, 2]]}, 'ignored here: "pickups_deliveries"'),
        ({"depot": {"x": 1, "y": 2}}, 'ignored here: "depot"'),
        ({"start": [1.5, 2.5]}, 'ignored here: "start"'),
        ({"end": "17:00"}, 'the end "17:00" is ignored'),
        ({"jobs": JOBS}, "no job is at location 2"),
        ({"jobs": [{"skills": [1]}]}, 'ignored here: "skills"'),
        ({"vehicles": [{"end_index": 2}]}, "may start anywhere"),
    ],
)
def test_what_cannot_be_honoured_is_warned_of(read, document, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read({"costs": TOWN_COSTS} | document).costs.tolist() == TOWN_COSTS


@pytest.mark.parametrize(
    "text",
    [
        "source,target,cost,reverse_cost\na,b,1,9\nb,c,2,9\nc,a,3,9",
        "name,x,y,Due date\na,0,0,5\nb,1,0,6\nc,0,1,7",
        "a b {'km': 1, 'oneway': True}\nb c {'km': 1}\nc a {'km': 1}",
    ],
)
def test_a_column_that_could_change_the_route_is_warned_of(read, text):
    with pytest.warns(UserWarning, match='ignored here: "(reverse_cost|Due date|oneway)"'):
        assert read(text).costs[1, 0] == 1


@pytest.mark.parametrize(
    ("heading", "marks"),
    [
        ("oneway", ["yes", "no", ""]),
        ("One-way", [True, False, False]),
        ("is_directed", [1, 0, 0]),
        ("bidirectional", ["N", "Y", "Y"]),
        ("oneway", ["TRUE", "NA", "-"]),
        ("Type", ["Directed", "Undirected", "Undirected"]),
    ],
)
def test_a_one_way_column_is_honoured(read, heading, marks):
    rows = [["from", "to", "km", heading], *([*road, mark] for road, mark in zip(ROADS, marks))]
    records = [dict(zip(rows[0], row)) for row in rows[1:]]
    for content in as_text(rows), as_text(rows, ";").encode("utf-16"), records:
        assert read(content).costs.tolist() == ONE_WAY


def test_one_way_marks_are_no_costs_and_minus_one_goes_backward(read):
    costs = read("from,to,oneway\na,b,-1\nb,c,0\nc,a,1").costs
    assert costs.tolist() == [[0, INF, INF], [1, 0, 1], [1, 1, 0]]


def test_a_two_way_road_may_list_its_own_way_back(read):
    graph = nx.DiGraph([(a, b, {"length": km, "oneway": False}) for a, b, km in ROADS])
    graph.add_edges_from([(b, a, {"length": 2 * km, "reversed": True}) for a, b, km in ROADS])
    expected = Problem.from_graph(graph, "length", start="a")
    assert read("\n".join(nx.generate_graphml(graph))) == expected
    assert read(nx.to_dict_of_dicts(graph)) == expected


def test_an_unknown_mark_is_refused_and_the_directed_option_overrules_all(read):
    text = "from,to,km,oneway\na,b,1,yes\nb,c,2,no\nc,a,3,at night"
    with pytest.raises(ValueError, match='line 4: "at night" does not say which ways'):
        read(text)
    for directed, back in (True, INF), (False, 2):
        with pytest.warns(UserWarning, match="the one-way marks are ignored"):
            assert read(text, directed=directed).costs[2, 1] == back


def test_an_index_is_no_name_where_cities_are_numbers(read):
    for cities in [1, 2, 3, 4], [101, 102, 103, 104]:
        for ends in {"starts": [1], "ends": [3], "depot": 0}, {"start_index": 1, "end_index": 3}:
            document = {"cities": cities, "costs": TOWN_COSTS} | ends
            assert read(document) == Problem(TOWN_COSTS, cities[1], cities, end=cities[3])
    assert read({"edges": [[2, 0, 1], [0, 1, 1], [1, 2, 1]], "start_index": 1}).start == 1


def test_a_city_may_be_called_like_a_key(read):
    problem = read({"Depot": [3, 0], "Ends": [1, 0], "Starts": [2, 4]})
    assert (problem.start, problem.round_trip) == ("Depot", True)


@pytest.mark.parametrize("no", [0, "false", "No"])
def test_a_return_may_be_declined_in_any_spelling(read, no):
    assert not read({"costs": TOWN_COSTS, "round_trip": no}).round_trip


def test_a_files_end_gives_way_to_the_start_of_a_one_way_route(read):
    with pytest.warns(UserWarning, match='the end "1" is ignored, since it is the start'):
        problem = read({"costs": TOWN_COSTS, "start": 2, "end": 1}, start=1, round_trip=False)
    assert problem == Problem(TOWN_COSTS, 1, round_trip=False)


STOPS = [{"name": town, "x": k, "y": k * k, "time_window": [0, 5]} for k, town in enumerate(TOWNS)]
FEATURES = [
    {"type": "Feature", "properties": stop, "geometry": {"type": "Point", "coordinates": [k, 1]}}
    for k, stop in enumerate(STOPS)
]


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (STOPS, "time_window"),
        ({"locations": STOPS, "costs": TOWN_COSTS}, "time_window"),
        ({"type": "FeatureCollection", "features": FEATURES}, "time_window"),
        ({"start_location": "Oak", "data": {"costs": TOWN_COSTS}}, "start_location"),
        ({"costs": TOWN_COSTS, "depot_id": 2}, "depot_id"),
        ("\n".join(nx.generate_graphml(nx.Graph(["ab", "bc", "ca"], end="b"))), "end"),
        (",a,b,c,Deadline\na,0,1,2,noon\nb,1,0,3,dusk\nc,2,3,0,noon", "Deadline"),
    ],
    ids=range(7),
)
def test_a_constraint_is_warned_of_wherever_it_stands(read, content, key):
    with pytest.warns(UserWarning, match=f'ignored here: "{key}"$'):
        read(content)


def test_a_column_that_names_the_cities_is_not_ignored(read):
    assert read("depot,x,y\na,0,0\nb,1,0\nc,0,1").cities == ("a", "b", "c")


def test_a_cost_may_be_headed_one_way(read):
    rows = [["from", "to", "One way (km)"], *([a, b, 10 * km] for a, b, km in ROADS)]
    for content in as_text(rows), [dict(zip(rows[0], row)) for row in rows[1:]]:
        assert read(content).cost("abc") == read(content, directed=True).cost("abc") == 60
    assert read("from,to,one_way,km\na,b,1,5\nb,c,1,5\nc,a,1,5", weight="one_way").cost("cba") == 3


def test_marks_that_are_unknown_are_warned_of_even_if_edges_go_one_way(read):
    with pytest.warns(UserWarning, match="the one-way marks are ignored"):
        read("from,to,km,oneway\na,b,1,FT\nb,c,2,TF\nc,a,3,FT", directed=True)
