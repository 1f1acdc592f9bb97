import copy
import json

import numpy as np
import pytest

from pl_tsp import Problem
from tests.helpers.maps import GEOMETRIES, PATH, POINTS, REPLY
from tests.helpers.samples import INF, TOWN_COSTS, TOWNS


def feature(geometry):
    return {"type": "Feature", "properties": None, "geometry": geometry}


def is_oslo_to_paris(problem):
    return (len(problem.cities), problem.costs[0, 1].round(1)) == (4, 1341.2) and problem.geographic


@pytest.mark.parametrize("kind", GEOMETRIES)
@pytest.mark.parametrize("metric", [None, "haversine"])
def test_every_geometry_has_longitude_first(read, kind, metric):
    geometry = GEOMETRIES[kind]
    for document in (geometry, feature(geometry), {"features": [feature(geometry)]}):
        assert is_oslo_to_paris(read(document, metric=metric))


@pytest.mark.parametrize(
    "document",
    [
        POINTS,
        "\n".join(json.dumps(feature(point)) for point in POINTS),
        [{"name": name, "location": point} for name, point in zip(TOWNS, POINTS)],
        dict(zip(TOWNS, POINTS)),
        {"points": GEOMETRIES["MultiPoint"]},
    ],
    ids=range(5),
)
def test_geojson_inside_other_json_has_longitude_first(read, document):
    assert is_oslo_to_paris(read(document))


def test_a_feature_without_a_geometry_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="left out 1 feature without a geometry"):
        assert is_oslo_to_paris(read({"features": [*map(feature, [None, *POINTS])]}))
    with pytest.raises(ValueError, match="no GeoJSON feature has a geometry"):
        read({"features": [feature(None)]})


def test_several_lines_are_not_taken_for_points(read):
    with pytest.raises(ValueError, match="must hold points, or one line or polygon"):
        read({"type": "MultiLineString", "coordinates": [PATH[:2], PATH[1:]]})


def test_a_reply_gives_metres_whatever_the_order_of_its_destinations(read):
    reply, towns = copy.deepcopy(REPLY), Problem(1000 * np.array(TOWN_COSTS), "Ash", TOWNS)
    assert read(reply) == towns
    for items in (reply["destination_addresses"], *(row["elements"] for row in reply["rows"])):
        items.reverse()
    assert read(reply) == towns


def test_a_pair_without_a_route_is_a_missing_edge(read):
    reply = copy.deepcopy(REPLY)
    reply["rows"][0]["elements"][1] = {"status": "ZERO_RESULTS"}
    assert read(reply).costs[:2, :2].tolist() == [[0, INF], [2000, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origin_addresses": list("abcd")}, "origins and the destinations must be the same"),
        ({"rows": REPLY["rows"][:3]}, "same places, but there are 3 rows of 4 costs"),
        ({"rows": [], "status": "REQUEST_DENIED"}, 'the service says "REQUEST_DENIED"'),
        ({"rows": [{"elements": [{"status": "OK"}] * 4}] * 4}, "no element has a distance"),
        ({"rows": [{"elements": [{"status": "NOT_FOUND"}] * 4}] * 4}, 'statuses are "NOT_FOUND"'),
    ],
)
def test_a_faulty_reply_is_named(read, change, message):
    with pytest.raises(ValueError, match=message):
        read(REPLY | change)


def test_a_reply_of_the_javascript_client_keeps_its_names_and_order(read):
    rows = [{"elements": row["elements"][::-1]} for row in REPLY["rows"]]
    reply = {"originAddresses": TOWNS, "destinationAddresses": TOWNS[::-1], "rows": rows}
    assert read(reply) == read(REPLY)


def test_a_route_matrix_gives_metres(read):
    reply = [
        {"originIndex": i, "destinationIndex": j, "duration": "9s", "condition": "ROUTE_EXISTS"}
        | ({"distanceMeters": metres} if metres else {})
        for i, row in enumerate(TOWN_COSTS)
        for j, metres in enumerate(row)
    ]
    assert read(reply[::-1]) == Problem(TOWN_COSTS, 0)
    reply[1]["condition"] = "ROUTE_NOT_FOUND"
    assert read(reply).costs[:2, :2].tolist() == [[0, INF], [2, 0]]
    with pytest.raises(ValueError, match="must be the same places"):
        read(reply[:12])


def test_a_table_between_different_places_is_refused(read):
    places = [{"location": position} for position in PATH]
    reply = {"durations": TOWN_COSTS, "sources": places, "destinations": places}
    assert read(reply) == Problem(TOWN_COSTS, 0)
    with pytest.raises(ValueError, match="the same places, in the same order"):
        read(reply | {"destinations": places[::-1]})
