"""Tables with notes beside their costs, and positions as mapping programs write them."""

import numpy as np
import pytest

from pl_tsp import Problem
from tests.helpers.samples import as_text

NAMES = ["Mill", "Bank", "Dock", "Fort"]
STREETS = ["4 Weir Lane", "18 Coin St", "2 Quay Rd", "70 Hill St"]
COSTS = np.array([[0, 6.5, 2, 9], [6.5, 0, 4, 3], [2, 4, 0, 8], [9, 3, 8, 0]])
HALVES = {
    "square": lambda i, j: True,
    "lower": lambda i, j: j <= i,
    "lower without diagonal": lambda i, j: j < i,
    "upper": lambda i, j: j >= i,
}
PLACES = {"Lyon": (45.76, 4.84), "Nice": (43.7, 7.27), "Brest": (48.39, -4.49)}


def cost_rows(half):
    return [[COSTS[i, j] if HALVES[half](i, j) else "" for j in range(4)] for i in range(4)]


@pytest.mark.parametrize("half", HALVES)
@pytest.mark.parametrize("top", ["", "Name,Address\n"])
def test_addresses_may_stand_between_names_and_costs_without_headings(read, half, top):
    rows = [[name, street, *row] for name, street, row in zip(NAMES, STREETS, cost_rows(half))]
    assert read(top + as_text(rows)) == Problem(COSTS, "Mill", NAMES)


def test_addresses_may_have_gaps_but_a_stray_row_is_no_city(read):
    streets = [STREETS[0], "", "", ""]
    rows = [[name, street, *row] for name, street, row in zip(NAMES, streets, cost_rows("lower"))]
    assert read(as_text(rows)) == Problem(COSTS, "Mill", NAMES)
    with pytest.raises(ValueError, match="line"):
        read(as_text([*rows[:2], ["Page two", *[""] * 5], *rows[2:]]))


def with_empty_column(heading, half):
    rows = [[name, *row, ""] for name, row in zip(NAMES, cost_rows(half))]
    return as_text([["Town", *NAMES, heading], *rows])


@pytest.mark.parametrize("half", HALVES)
def test_a_column_of_notes_may_be_empty(read, half):
    assert read(with_empty_column("Notes", half)) == Problem(COSTS, "Mill", NAMES)


def test_an_empty_column_that_could_be_a_city_is_never_dropped_in_silence(read):
    with pytest.warns(UserWarning, match='the column "Kiln" is empty'):
        assert read(with_empty_column("Kiln", "square")) == Problem(COSTS, "Mill", NAMES)
    with pytest.raises(ValueError, match='"Kiln" has no row; is the file cut off'):
        read(with_empty_column("Kiln", "lower"))


@pytest.mark.parametrize(
    ("top", "line"),
    [
        ("WKT,name,description\n", '"POINT ({lon} {lat})",{name},\n'),
        ("name;geom\n", "{name};POINT Z ({lon} {lat} 120)\n"),
        ("", "{name}\tPoint({lon} {lat})\n"),
    ],
)
def test_a_point_in_well_known_text_has_the_longitude_first(read, top, line):
    rows = [line.format(name=name, lat=lat, lon=lon) for name, (lat, lon) in PLACES.items()]
    problem = read(top + "".join(rows))
    assert (problem.cities, problem.geographic) == (tuple(PLACES), True)
    assert problem.coordinates.tolist() == [*map(list, PLACES.values())]


@pytest.mark.parametrize(
    ("x", "options"), [(0, {}), (500000.5, {}), (0.5, {"metric": "euclidean"})]
)
def test_such_points_may_lie_in_a_plane(read, x, options):
    corners = {"A": (x, x), "B": (x + 3, x), "C": (x + 3, x + 4)}
    rows = [["name", "geometry"], *([name, f"POINT ({a} {b})"] for name, (a, b) in corners.items())]
    assert read(as_text(rows), **options).cost("ABC") == 12


@pytest.mark.parametrize("root", ["gpx", "kml"])
@pytest.mark.parametrize("start", ["", '\ufeff<?xml version="1.0"?>\n<!-- a ride -->\n'])
def test_gpx_and_kml_are_refused_by_name(read, root, start):
    with pytest.raises(ValueError, match="GPX or KML; save its points as GeoJSON or CSV"):
        read(f'{start}<{root} version="1.1"></{root}>', f"ride.{root}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,NaN,1\nB,2,3\nC,4,5\n", "line 2: the latitude is missing"),
        ("name,lon,lat\nA,0,1\nB,n/a,3\nC,4,5\n", "line 3: the longitude is missing"),
        ("name,x,y\nA,0,1\nB,2,3\nC,4,nan\n", "line 4: a coordinate is missing"),
        (
            "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 nan 0\n2 1 1\n3 2 2\n",
            "line 4: a coordinate is missing",
        ),
    ],
)
def test_a_coordinate_that_is_nan_is_called_missing(read, text, message):
    with pytest.raises(ValueError, match=f"{message}$"):
        read(text)
