import networkx as nx
import numpy as np
import pytest

import pl_tsp
from pl_tsp import Problem
from tests.conftest import needs
from tests.helpers.files import PLANE, workbook
from tests.helpers.samples import INF, PLACES, TOWN_COSTS, TOWNS, as_text

MINUTES = (10 * np.array(TOWN_COSTS).T).tolist()
HEADINGS = ["from", "to", "cost", "minutes"]
ROWS = [
    [a, b, TOWN_COSTS[i][j], MINUTES[i][j]]
    for i, a in enumerate(TOWNS)
    for j, b in enumerate(TOWNS)
    if i != j
]
RECORDS = [dict(zip(HEADINGS, row)) for row in ROWS]
GRAPH = nx.DiGraph([(a, b, {"cost": cost, "minutes": minutes}) for a, b, cost, minutes in ROWS])
FILES = {
    "CSV": as_text([HEADINGS, *ROWS]),
    "other headings": as_text([["FROM", "TO", "Cost", "Minutes (by car)"], *ROWS], ";"),
    "records": RECORDS,
    "records under a key": {"distances": RECORDS},
    "columns": dict(zip(HEADINGS, zip(*ROWS))),
    "matrices": {"cities": TOWNS, "minutes": MINUTES, "costs": TOWN_COSTS},
    "node-link": nx.node_link_data(GRAPH),
    "adjacency": nx.adjacency_data(GRAPH),
    "dict of dicts": nx.to_dict_of_dicts(GRAPH),
    "edge list": "\n".join(nx.generate_edgelist(GRAPH)),
    "GraphML": "\n".join(nx.generate_graphml(GRAPH)),
}


@pytest.mark.parametrize("kind", FILES)
def test_weight_chooses_among_several_costs(read, kind):
    assert read(FILES[kind]) == Problem(TOWN_COSTS, "Ash", TOWNS)
    assert read(FILES[kind], weight="minutes") == Problem(MINUTES, "Ash", TOWNS)
    with pytest.raises(ValueError, match=r'(?i)weight option is "toll", .* only .*"minutes'):
        read(FILES[kind], weight="toll")


def test_weight_chooses_in_workbooks_and_frames(read):
    expected, frame = Problem(MINUTES, "Ash", TOWNS), needs("pandas").DataFrame(RECORDS)
    assert read(workbook(roads=[HEADINGS, *ROWS]), weight="minutes") == expected
    pivot = frame.pivot(index="from", columns="to")
    for source in frame, pivot, needs("polars").DataFrame(RECORDS):
        assert pl_tsp.load(source, weight="minutes") == expected


def test_a_matrix_beside_points_is_used_or_warned_of(read):
    document = {"points": [place[1:] for place in PLACES], "minutes": MINUTES}
    assert read(document, weight="minutes") == Problem(MINUTES, 0)
    with pytest.warns(UserWarning, match='"minutes" is ignored; the weight option'):
        assert read(document).costs[0, 1] == 1.5


def test_an_edge_without_the_cost_does_not_take_another_attribute(read):
    records = [*RECORDS[:2], {"from": "Ash", "to": "Yew", "minutes": 90}, *RECORDS[3:]]
    with pytest.raises(ValueError, match=r'edge 3: this edge has no cost under "cost".*weight'):
        read(records)
    assert read(records, weight="minutes") == Problem(MINUTES, "Ash", TOWNS)


def test_an_empty_cost_beside_another_measure_is_warned_of(read):
    with pytest.warns(UserWarning, match='line 2 has "minutes" but no cost, so it is missing'):
        assert read(as_text([HEADINGS, ["Ash", "Elm", "", 20], *ROWS[1:]])).costs[0, 1] == INF


def test_the_letter_case_of_an_attribute_may_vary(read):
    edges = [["a", "b", {"km": 1}], ["b", "c", {"KM": 2}], ["c", "a", {"Km": 3}]]
    assert read(edges).cost("abc") == read(edges, weight="KM").cost("abc") == 6


@pytest.mark.parametrize(
    "content",
    [
        as_text(TOWN_COSTS),
        as_text(PLACES),
        "a,b,1\nb,c,2\nc,a,3",
        {"edges": [["a", "b", 1]]},
        PLANE,
    ],
    ids=range(5),
)
def test_weight_is_refused_where_there_is_nothing_to_choose(read, content):
    with pytest.raises(ValueError, match="the weight option does not apply"):
        read(content, weight="km")


def test_a_unit_in_the_weight_must_be_the_columns(read):
    text = as_text([["from", "to", "Distance (km)", "Time (min)"], *ROWS])
    for weight in "time", "TIME (min)", "min":
        assert read(text, weight=weight) == Problem(MINUTES, "Ash", TOWNS)
    with pytest.raises(ValueError, match="nothing has that name"):
        read(text, weight="Time (h)")


def test_times_beside_edges_are_used_or_warned_of(read):
    document = {"edges": [row[:3] for row in ROWS], "times": MINUTES}
    assert read(document, weight="times") == Problem(MINUTES, 0)
    with pytest.warns(UserWarning, match='"times" is ignored; the weight option'):
        assert read(document) == Problem(TOWN_COSTS, "Ash", TOWNS)
