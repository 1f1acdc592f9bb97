import copy

import pytest

from pl_tsp import Problem
from tests.helpers.samples import INF, TOWNS
from tests.helpers.services import (
    METRES,
    PAIRS,
    REPLIES,
    SECONDS,
    SPOTS,
    distance_matrix,
    route_matrix,
)


@pytest.mark.parametrize("service", REPLIES)
def test_a_reply_gives_distances_unless_durations_are_asked_for(read, service):
    reply = REPLIES[service]
    assert read(reply) == read(reply, weight="distance") == Problem(METRES, 0)
    assert read(reply, weight="duration") == Problem(SECONDS, 0)
    with pytest.raises(ValueError, match='the weight option is "toll", but nothing has that name'):
        read(reply, weight="toll")


@pytest.mark.parametrize(
    "reply", [route_matrix("duration condition"), {"times": SECONDS, "info": {"copyrights": []}}]
)
def test_durations_count_where_there_are_no_distances(read, reply):
    assert read(reply) == Problem(SECONDS, 0)
    with pytest.raises(ValueError, match='the weight option is "distance"'):
        read(reply, weight="distance")


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"code": "TooBig", "message": "Too many coordinates"}, "TooBig: Too many coordinates"),
        ({"code": "NoTable"}, "NoTable"),
        ({"error_code": 154, "error": "Path too long", "status_code": 400}, "Path too long"),
        ({"message": "Bad Request", "hints": [{"message": "No point 1"}]}, "Request: No point 1"),
        ({"rows": [], "status": "REQUEST_DENIED", "error_message": "No key"}, "DENIED: No key"),
        ([{"error": {"code": 400, "message": "No field mask"}}], "400: No field mask"),
        ([*route_matrix()[:5], {"error": {"message": "Deadline"}}], "incomplete.*Deadline"),
    ],
)
def test_an_error_is_refused_with_the_services_message(read, reply, message):
    with pytest.raises(ValueError, match=message):
        read(reply)


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([{"status": {"code": 14, "message": "busy"}}], '0 to destination 1 failed: "14: busy"'),
        ([{}], "no result for origin 0 to destination 1"),
        ([], "no result for origin 0 to destination 1"),
        ([{"distanceMeters": 1}, {"distanceMeters": 2}], "two different elements"),
    ],
)
def test_a_failed_or_absent_element_is_no_missing_road(read, elements, message):
    reply = route_matrix()
    reply[1:2] = [{"originIndex": 0, "destinationIndex": 1} | element for element in elements]
    with pytest.raises(ValueError, match=message):
        read(reply)


def test_a_route_matrix_without_conditions_warns_of_an_element_without_a_cost(read):
    reply = route_matrix("distanceMeters")
    del reply[1]["distanceMeters"]
    with pytest.warns(UserWarning, match="0 to 1 was read as a missing edge"):
        assert read(reply).costs[0, 1] == INF


def test_an_address_that_was_not_found_is_warned_of(read):
    reply = distance_matrix(TOWNS)
    reply["rows"][0]["elements"][1] = {"status": "NOT_FOUND"}
    with pytest.warns(UserWarning, match='"NOT_FOUND" of "Ash" to "Elm"'):
        assert read(reply).costs[0, 1] == INF


def test_repeated_and_empty_addresses_get_names(read):
    with pytest.warns(UserWarning, match="repeated or empty names"):
        problem = read(distance_matrix(["Ash", "", "Ash", "Ash (2)"]))
    assert problem == Problem(METRES, "Ash", ["Ash", "city 2", "Ash (3)", "Ash (2)"])


def test_only_a_slightly_negative_distance_is_read_as_zero(read):
    reply = copy.deepcopy(REPLIES["OSRM"])
    reply["distances"][0][1] = -0.3
    with pytest.warns(UserWarning, match=r"down to -0\.3, were read as 0"):
        assert read(reply).costs[0].tolist() == [0, 0, 500, 400]
    reply["distances"][0][1] = -300
    with pytest.raises(ValueError, match='the cost "-300" is negative'):
        read(reply)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"distances": METRES[::-1]}, "origins and destinations seem to differ"),
        ({"fallback_speed_cells": [[0, 1]]}, "their costs are estimates"),
        ({"hints": [{"message": "No connection", "point_pairs": [[0, 1]]}]}, "No connection"),
    ],
)
def test_a_doubtful_reply_is_warned_of(read, change, warning):
    with pytest.warns(UserWarning, match=warning):
        assert len(read(REPLIES["OSRM"] | change).cities) == 4


def test_replies_between_other_places_are_refused(read):
    for reply in (
        REPLIES["Valhalla"] | {"targets": SPOTS[::-1]},
        {"code": "Ok", "times": METRES[1:]},
    ):
        with pytest.raises(ValueError, match="must be the same places"):
            read(reply)


def test_an_edge_list_with_googles_names_for_its_ends_may_be_sparse(read):
    edges = [{"originIndex": k, "destinationIndex": (k + 1) % 4, "duration": 2} for k in range(4)]
    assert read(edges).costs[0].tolist() == [0, 2, INF, 2]


def test_the_spelling_of_googles_python_client(read):
    elements = [
        {"origin_index": i, "destination_index": j, "distance_meters": metres, "condition": 1}
        for row in PAIRS
        for i, j, metres, _ in row
    ]
    assert read(elements) == Problem(METRES, 0)
    elements[1] |= {"distance_meters": 0, "status": {"code": 14, "message": "Try again"}}
    with pytest.raises(ValueError, match="origin 0 to destination 1 failed"):
        read(elements)


def test_a_route_that_takes_time_but_has_no_distance_is_warned_of(read):
    elements = route_matrix()
    del elements[1]["distanceMeters"]
    with pytest.warns(UserWarning, match='0 to 1 has no "distanceMeters", and was read as free'):
        read(elements)


def test_a_plain_list_of_edges_may_have_googles_keys(read):
    keys = "originIndex", "destinationIndex", "distanceMeters"
    edges = [dict(zip(keys, edge)) for edge in [(0, 1, 4), (1, 2, 5), (0, 2, 6)]]
    assert read(edges).cost(range(3)) == 15


def test_a_measure_that_was_not_asked_for_may_be_null(read):
    assert read({"code": "Ok", "durations": SECONDS, "distances": None}) == Problem(SECONDS, 0)


def test_any_matrix_between_other_places_is_refused(read):
    with pytest.raises(ValueError, match="must be the same places, in the same order"):
        read({"sources": TOWNS, "destinations": TOWNS[::-1], "distances": METRES})
    assert read({"sources": ["a map"], "targets": ["a shop"], "costs": METRES}) == Problem(
        METRES, 0
    )
