"""Places as GeoJSON, and a routing service's reply with waypoints."""

from tests.helpers.samples import TOWN_COSTS, TOWNS

PATH = [[10.75, 59.91], [2.35, 48.86], [12.5, 41.9], [-3.7, 40.42]]  # Oslo, Paris, Rome, Madrid
RING = [*PATH, PATH[0]]
POINTS = [{"type": "Point", "coordinates": [*position, 120]} for position in PATH]
GEOMETRIES = {
    "MultiPoint": {"type": "MultiPoint", "coordinates": PATH},
    "LineString": {"type": "LineString", "coordinates": PATH},
    "closed line": {"type": "MultiLineString", "coordinates": [RING]},
    "Polygon": {"type": "Polygon", "coordinates": [RING]},
    "MultiPolygon": {"type": "MultiPolygon", "coordinates": [[RING]]},
    "GeometryCollection": {"type": "GeometryCollection", "geometries": POINTS},
}
REPLY = {
    "destination_addresses": list(TOWNS),
    "origin_addresses": list(TOWNS),
    "rows": [
        {
            "elements": [
                {"distance": {"value": 1000 * km}, "duration": {"value": 60}, "status": "OK"}
                for km in row
            ]
        }
        for row in TOWN_COSTS
    ],
    "status": "OK",
}
