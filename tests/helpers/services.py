"""One instance as the replies of routing services."""

import numpy as np

from tests.helpers.samples import TOWN_COSTS

METRES = (100 * np.array(TOWN_COSTS)).tolist()
SECONDS = (10.5 * np.array(TOWN_COSTS).T).tolist()
SPOTS = [{"lat": 60 + k, "lon": 10} for k in range(4)]
PAIRS = [[(i, j, METRES[i][j], SECONDS[i][j]) for j in range(4)] for i in range(4)]


def route_matrix(mask="status condition distanceMeters duration"):
    """Google sends only the fields of the mask, and no distance of 0."""
    elements = [
        {"originIndex": i, "destinationIndex": j, "status": {}, "condition": "ROUTE_EXISTS"}
        | {"duration": f"{seconds:g}s"}
        | ({"distanceMeters": metres} if metres else {})
        for row in PAIRS
        for i, j, metres, seconds in row
    ]
    return [{k: e[k] for k in e if k in mask.split() or "Index" in k} for e in elements]


def distance_matrix(addresses=range(4)):
    rows = [
        [{"status": "OK", "distance": {"value": m}, "duration": {"value": s}} for *_, m, s in row]
        for row in PAIRS
    ]
    places = {"origin_addresses": [*addresses], "destination_addresses": [*addresses]}
    return places | {"rows": [{"elements": row} for row in rows], "status": "OK"}


REPLIES = {
    "OSRM": {"code": "Ok", "durations": SECONDS, "distances": METRES},
    "GraphHopper": {"times": SECONDS, "distances": METRES, "info": {"copyrights": ["A"]}},
    "Valhalla": {
        "sources": SPOTS,
        "targets": SPOTS,
        "units": "kilometers",
        "sources_to_targets": [
            [{"from_index": i, "to_index": j, "time": s, "distance": m} for i, j, m, s in row]
            for row in PAIRS
        ],
    },
    "Valhalla, concise": {"sources_to_targets": {"durations": SECONDS, "distances": METRES}},
    "Distance Matrix": distance_matrix(),
    "Route Matrix": route_matrix(),
    "Route Matrix without conditions": route_matrix("status distanceMeters duration"),
}
