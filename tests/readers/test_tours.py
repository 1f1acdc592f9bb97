import pytest

import pl_tsp
from pl_tsp._readers import read_tour
from tests.helpers.samples import COSTS


@pytest.fixture
def tour_of(tmp_path):
    def tour_of(stops, **options):
        path = tmp_path / "best.tour"
        path.write_text(f"NAME : best\nTYPE : TOUR\nTOUR_SECTION\n{stops}\nEOF\n")
        return read_tour(path, pl_tsp.Problem(COSTS, **options))

    return tour_of


@pytest.mark.parametrize(
    ("stops", "cities", "tour"),
    [
        ("2 1\n4 3\n-1", [4, 3, 2, 1], (2, 1, 4, 3)),
        ("2 1 4 3 2 -1 -1", "abcd", tuple("badc")),
        ("2 1 4 3", None, (1, 0, 3, 2)),
        ("2 1 0 3 -1", None, (2, 1, 0, 3)),
    ],
)
def test_numbers_are_names_or_else_count_from_one(tour_of, stops, cities, tour):
    assert repr(tour_of(stops, cities=cities)) == repr(tour)


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        ("1 2 3 -1", "best.tour: the tour has 3 cities, but the problem 4"),
        ("1 2\n2 4 -1", "visits 'b' 2 times"),
        ("1 2 3 9 -1", 'line 4: "9" is not one of the cities'),
        ("1 2 3 four", 'line 4: "four" is not a number'),
        ("1 2 3 4 -1\n4 3 2 1 -1", "line 5: there is more than one tour"),
        ("2 1 3 4", "best.tour: the route must start at 'a'"),
    ],
)
def test_faults_are_named(tour_of, stops, message):
    with pytest.raises(ValueError, match=message):
        tour_of(stops, cities="abcd", start="a", round_trip=False)


def test_a_problem_is_no_tour(tsplib):
    with pytest.raises(ValueError, match=r"gr24\.tsp: there is no TOUR_SECTION"):
        read_tour(tsplib / "gr24.tsp", pl_tsp.Problem(COSTS))
