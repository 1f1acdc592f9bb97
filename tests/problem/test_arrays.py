import math

import numpy as np
import pytest
from scipy import sparse

from pl_tsp import Problem
from tests.conftest import needs

pd = needs("pandas")

TOWNS = ["Ash", "Elm", "Oak", "Yew"]
COSTS = np.array([[0, 3, 5, 4], [2, 0, 4, 6], [7, 8, 0, 3], [9, 1, 2, 0]])
SHUFFLED = [2, 0, 3, 1]
PLACES = {"lat": [52.52, 48.86, 41.9], "lon": [13.4, 2.35, 12.5]}


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (TOWNS, TOWNS),
        (TOWNS, [f" {town.upper()}" for town in TOWNS]),
        (range(4), range(4)),
        ([7, 8, 9, 10], ["7", "8", "9", "10"]),
        (["a", "A", "b", "B"], ["a", "A", "b", "B"]),
    ],
)
def test_a_frames_columns_are_matched_to_its_rows_and_cities_count_from_zero(rows, columns):
    assert Problem(pd.DataFrame(COSTS, rows, columns).iloc[:, SHUFFLED]) == Problem(COSTS)


@pytest.mark.parametrize(
    ("rows", "columns"), [(None, TOWNS), (TOWNS, None), (None, [1, 2, 3, 4]), (TOWNS, [*"abcd"])]
)
def test_labels_on_one_side_or_unrelated_ones_leave_the_order_alone(rows, columns):
    assert Problem(pd.DataFrame(COSTS, rows, columns)) == Problem(COSTS)


def test_labels_that_partly_match_out_of_place_are_refused():
    with pytest.raises(ValueError, match="the column 'Ash' is not in the place of its row"):
        Problem(pd.DataFrame(COSTS, TOWNS, ["Elm", "Ash", "Oak", "Fir"]))


def test_cities_that_are_a_frames_labels_keep_their_own_rows():
    frame = pd.DataFrame(COSTS, TOWNS, TOWNS).iloc[:, SHUFFLED]
    assert Problem(frame, cities=frame.columns).cost(TOWNS) == 19
    points = pd.DataFrame({"x": [0, 3, 3], "y": [0, 0, 4]}, [*"abc"])
    assert Problem.from_coordinates(points, cities="cab").costs[0].tolist() == [0, 5, 4]


@pytest.mark.parametrize(
    "headings", [("lon", "lat"), ("Longitude (deg)", "Latitude (deg)"), ("x", "y"), ("lng", "b")]
)
def test_latitude_is_taken_from_its_heading(headings):
    frame = pd.DataFrame(dict(zip(headings, (PLACES["lon"], PLACES["lat"]))))
    problem = Problem.from_coordinates(frame, "haversine")
    assert problem == Problem.from_coordinates(list(zip(*PLACES.values())), "haversine")
    assert (problem.costs[0, 1].round(), problem.coordinates[0, 0]) == (877, 52.52)
    assert Problem(problem.costs, coordinates=frame, geographic=True).coordinates[0, 0] == 52.52


@pytest.mark.parametrize(
    "hide",
    [
        lambda costs: np.ma.masked_equal(costs, 0),
        lambda costs: list(np.ma.masked_equal(costs, 0)),
        lambda costs: sparse.bsr_array(costs, blocksize=(2, 2)),
        sparse.csr_matrix,
        sparse.dok_array,
        sparse.dia_array,
    ],
)
def test_masked_and_absent_cells_are_missing_edges(hide):
    assert Problem(hide(COSTS * (COSTS != 4))) == Problem(np.where(COSTS == 4, math.inf, COSTS))


def test_a_zero_that_a_sparse_matrix_stores_is_a_free_edge():
    assert Problem(sparse.coo_array(([0, 1, 2], ([0, 1, 2], [1, 2, 0])))).cost([0, 1, 2]) == 3


def test_a_masked_coordinate_is_refused():
    with pytest.raises(ValueError, match="coordinates must be finite"):
        Problem.from_coordinates(np.ma.masked_equal([[1, 1], [2, 0], [3, 3]], 0))


def test_cities_that_shuffle_the_columns_of_unlabelled_rows_are_refused():
    with pytest.raises(ValueError, match="its rows have no labels"):
        Problem(pd.DataFrame(COSTS, columns=TOWNS), cities=TOWNS[::-1])


def test_a_frame_of_positions_is_matched_to_the_cities_by_label():
    places = pd.DataFrame({"x": range(4), "y": 0}, TOWNS).iloc[SHUFFLED]
    for costs, cities in (COSTS, TOWNS), (pd.DataFrame(COSTS, TOWNS, TOWNS), None):
        problem = Problem(costs, cities=cities, coordinates=places)
        assert problem.coordinates[:, 0].tolist() == [0, 1, 2, 3]


def test_the_rows_of_a_frame_keep_their_headings():
    rows = dict(pd.DataFrame(PLACES)[["lon", "lat"]].iterrows())
    assert Problem.from_coordinates(rows, "haversine").costs[0, 1].round() == 877


def test_a_column_beside_x_and_y_is_warned_of():
    with pytest.warns(UserWarning, match="'demand' counts as a coordinate"):
        Problem.from_coordinates(pd.DataFrame({"x": [0, 3, 3], "y": [0, 0, 4], "demand": 1}))


def test_a_nullable_frames_gap_is_named():
    with pytest.raises(ValueError, match="the cost from 0 to 2 is nan"):
        Problem(pd.DataFrame(COSTS, dtype="Int64").mask(COSTS == 5))


def test_the_headings_of_a_polars_frame_count_as_those_of_pandas():
    frame = needs("polars").DataFrame(PLACES).select("lon", "lat")
    for points in frame, frame.lazy():
        assert Problem.from_coordinates(points, "haversine").costs[0, 1].round() == 877


def test_a_pivoted_polars_frame_is_matched_by_label():
    roads = [(i, j, COSTS[i, j]) for i in range(4) for j in range(4) if i != j]
    edges = needs("polars").DataFrame(roads, ["from", "to", "km"], orient="row")
    pivot = edges.pivot("to", index="from")
    assert pivot.columns == ["from", "1", "2", "3", "0"]
    assert Problem(pivot) == Problem(pivot.drop("from")) == Problem(COSTS)
    assert Problem(pivot.reverse(), cities=range(4)) == Problem(COSTS)


def test_a_pandas_pivot_may_leave_its_diagonal_empty():
    roads = pd.DataFrame([(i, j, COSTS[i, j]) for i in range(4) for j in range(4) if i != j])
    assert Problem(roads.pivot(index=0, columns=1, values=2)) == Problem(COSTS)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_rows_without_labels_follow_the_columns_if_the_diagonal_says_so(library):
    frame = needs(library).DataFrame(dict(zip("2031", COSTS.T)))
    assert Problem(frame) == Problem(COSTS)
