import numpy as np
import pytest

from pl_tsp import Problem
from tests.helpers.samples import COSTS, INF, POINTS, TABLES, as_text


def test_rows_are_where_edges_start_and_gaps_are_missing_edges(read):
    problem = read(",a,B,c\nA,0,1,\nb,INF,0,0\nC,5,-,0\n")
    assert problem == Problem([[0, 1, INF], [INF, 0, 0], [5, INF, 0]], "A", "AbC")


@pytest.mark.parametrize("text", ["0,1,2\n1,0,3\n2,3,0\n", "1\n2,3\n", "1,2\n3\n", "0\n1,0\n2,3,0"])
def test_three_cities_are_not_taken_for_a_list(read, text):
    assert read(text).costs.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize("names", ["XYZ", "uvw", ("NA", "None", "Inf2"), ("007", "08", "9")])
def test_names_that_look_like_something_else(read, names):
    costs = [[0, 1, 2], [4, 0, 3], [5, 6, 0]]
    rows = [["", *names], *([name, *row] for name, row in zip(names, costs))]
    assert read(as_text(rows)) == Problem(costs, names[0], names)


def test_files_from_numpy(tmp_path, read):
    costs = np.random.RandomState(42).uniform(size=(5, 5))
    np.savetxt(tmp_path / "a", costs, header="five random cities")
    assert read((tmp_path / "a").read_text()) == Problem(costs, 0)
    np.savetxt(tmp_path / "a", costs, header="a,b,c,d,e", delimiter=",")
    assert read((tmp_path / "a").read_text()) == Problem(costs, "a", "abcde")
    np.savetxt(tmp_path / "a", POINTS, header="x y")
    assert read((tmp_path / "a").read_text()) == Problem(COSTS, 0)


def test_an_edge_listed_once_goes_both_ways_unless_directed(read):
    ring = "a,b,1\nb,c,2\nc,a,3\n"
    assert read(ring).costs.tolist() == [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
    assert read(ring, directed=True).costs.tolist() == [[0, 1, INF], [INF, 0, 2], [3, INF, 0]]


def test_different_costs_there_and_back_make_a_list_directed(read):
    problem = read("a,b,1\nb,a,7\nb,c,2\nc,a,3\n")
    assert problem.costs.tolist() == [[0, 1, INF], [7, 0, 2], [3, INF, 0]]


def test_first_edges_without_a_number_are_not_titles(read):
    assert read("a,b,\nb,c,inf\nc,d,3\nd,e,4\n").cities == tuple("abcde")


def test_edges_without_costs_cost_one(read):
    assert read("from,to\na,b\nb,c\nc,a\n").cost("abc") == 3


def test_two_spellings_of_a_city_are_one_unless_an_edge_joins_them(read):
    with pytest.warns(UserWarning, match='"ROME" was read as "Rome"'):
        assert read("Rome,b,1\nb,c,2\nc,ROME,3\n").cities == ("Rome", "b", "c")
    assert read("a,A,1\nA,c,2\nc,a,3\n").cities == ("a", "A", "c")


@pytest.mark.parametrize(
    "text",
    [
        "city,lat,lon\nLondon,51.507,-0.128\nParis,48.857,2.352\nSydney,-33.868,151.209",
        "Longitude (°);Latitude (°)\n-0,128;51,507\n2,352;48,857\n151,209;-33,868",
        "lat,lng\n51.507° N,0.128° W\n48.857°,2.352°\n33.868 S,151.209 E",
    ],
)
def test_degrees_give_great_circle_kilometres(read, text):
    problem = read(text)
    assert problem.costs[0, 1:] == pytest.approx([343.5, 16_994], rel=1e-3)
    assert problem.geographic
    assert problem.coordinates[2].tolist() == [-33.868, 151.209]


def test_one_known_heading_tells_which_degrees_come_first(read):
    text = "lon,breedte\n-0.128,51.507\n2.352,48.857\n4.9,52.37\n"
    problem = read(text, layout="coordinates", metric="haversine")
    assert problem.costs[0, 1] == pytest.approx(343.5, rel=1e-3)


@pytest.mark.parametrize("text", ["0,0\n1,0\n1,1\n0,1", "1,0\n0,-1\n-1,0\n0,1", "1,2\n3,4\n5,6"])
def test_whole_pairs_that_form_no_graph_are_points(read, text):
    assert read(text).coordinates.shape == (text.count(","), 2)


@pytest.mark.parametrize("heading", ["name", ",name", "id,name"])
def test_a_list_may_return_to_its_first_city(read, heading):
    rows = ["Ash,0,0", "Elm,3,0", "Oak,3,4", "ASH,0,0"]
    numbered = [f"{k},{row}" for k, row in enumerate(rows)]
    problem = read("\n".join([f"{heading},x,y", *(numbered if "," in heading else rows)]))
    assert problem.cost(["Ash", "Elm", "Oak"]) == 12


def test_a_third_axis_counts(read):
    assert read("x,y,z\n0,0,0\n1,2,2\n2,3,6\n").costs[0].tolist() == [0, 3, 7]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234", 1234),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
        ("1,5E+3", 1500),
        ("∞", INF),
    ],
)
def test_spellings_of_a_number(read, cell, value):
    assert read(f"a;b;{cell}\nb;c;2\nc;a;3\n").costs[0, 1] == value


@pytest.mark.parametrize(
    ("text", "option", "readings"),
    [
        ("a;b;1.234\nb;c;2\nc;a;3", "decimal", {".": 1.234, ",": 1234}),
        ("a\tb\t1.234\nb\tc\t2\nc\ta\t3", "decimal", {".": 1.234, ",": 1234}),
        ('a,b,"1,234"\nb,c,2\nc,a,3', "decimal", {".": 1234, ",": 1.234}),
        ("a,b,1\nb,a,1\nb,c,2\nc,a,3", "directed", {True: 1, False: 1}),
        ("0,0,0\n4,0,0\n5,6,0", "directed", {True: 0, False: 4}),
        ("1,2,5\n2,3,6\n3,1,9", "layout", {"edges": 5, "matrix": 2, "coordinates": 2**0.5}),
        ("1 2\n2 3\n3 4\n4 5\n5 1\n", "layout", {"edges": 1, "coordinates": 2**0.5}),
        ("10,20\n20,30\n20,40", "layout", {"edges": 1, "coordinates": 200**0.5}),
        ("1,2,7\n2,3,4\n3,4,9\n4,10,3", "layout", {"edges": 7, "coordinates": 10**0.5}),
        ("a b\nb c\nc a", "layout", {"edges": 1}),
        (",1,2,3\n1,,5,6\n2,5,,7\n3,6,7,", "layout", {"matrix": 1, "named-matrix": 5}),
        ("Start,Mill,End\n0,1,2\n1,0,3\n2,3,0", "layout", {"matrix": 1}),
        ("town,p,q\na,0,0\nb,3,4\nc,9,9", "layout", {"coordinates": 5}),
        ("a,0.5,2.5\nb,1.5,2.5\nc,3.5,7.5", "metric", {"euclidean": 1, "haversine": 111.195}),
        (
            "x,y,lat,lon\n0,0,0,0\n3,4,1,0\n9,9,5,5",
            "metric",
            {"euclidean": 5, "haversine": 111.195},
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, option, readings):
    with pytest.raises(ValueError, match=f"the {option} option"):
        read(text)
    for value, cost in readings.items():
        assert read(text, **{option: value}).costs[0, 1] == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,km\n\na,b,1\nb,c,12 km\n", 'cities.csv, line 4: "12 km" is not a number$'),
        ("a,b,12 km\nb,c,2\nc,a,3\n", 'line 1: "12 km" is not a number'),
        ("a,b,far\nb,c,2\nc,a,3\n", 'line 1: "far" is not a number'),
        ("a,?,?\nb,1,2\nc,3,4\nd,5,6\n", "line 1: "),
        ("a,b,1\nb,c,1_0\nc,a,3\n", 'line 2: "1_0" is not a number'),
        ("a;b;1.5\nb;c;2,5\nc;a;3\n", 'line 2: "2,5" is not a number with the decimal mark "."'),
        ("from,to,km\na,b,1,5\nb,c,2\n", "line 2: expected 3 cells, but found 4"),
        ("a,b,1\nb,c,2\nc,a,3\na,b,4\n", 'line 4: "a" to "b" costs 4 here, but 1 at line 1'),
        ("a,b,1\nb,c,-2\nc,a,3\n", 'line 2: the cost "-2" is negative'),
        ("from,to,km,minutes\na,b,1,2\n", 'the cost may be "km" or "minutes"'),
        ("from,to,km\na,b,1\n", "at least 3 cities, but has 2"),
        ("from,km\na,1\nb,2\nc,3\nd,4\n", "line 2: each row has one number"),
        ("from,to,km\na,b,inf\nb,c,-\nc,a,\n", "found no cost between any two cities"),
        ("from,to,km\n", "line 1: there are no rows of data"),
        ("0,1,2\n1,0,nan\n2,3,0\n", 'line 2: "nan" is not a number'),
        ("0,1,2\n1,0,-3\n2,3,0\n", 'line 2: the cost "-3" is negative'),
        ("0,1,2,3\n1,0,4,5\n2,4,0,6\n", "square, but has 3 rows and 4 columns; is the file cut"),
        ("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5", "line 4: the matrix must be square"),
        (",a,b,c\na,0,1,2\nb,1,0,3\n", 'the column "c" has no row'),
        (",a,b,c\na,0,1,2\nb,1,0,3\nd,2,3,0\n", 'line 4: the row "d" has no column'),
        (",d,a,b,c\na,,0\nb,,1,0\nc,,2,3,0\n", 'the column "d" has no row'),
        (",b,a,b\na,0,1,2\nb,1,0,3\nb,2,3,0\n", 'the city "b" is repeated'),
        ("name,x,y\na,0,0\nb,1,1\na,2,2\n", r'line 4: the city "a" is repeated \(first at line 2'),
        ("name,x,y\na,0,0\nb,1,\nc,2,2\n", "line 3: a coordinate is missing"),
        ("name,x,y\na,0,0\nb,1,1\nc,2,2\nTotal,3,3\n", 'line 5: "Total" is a summary'),
        ('x,y,note\n0,0,a\n1,1,b\n2,2,"c\n3,3,d\n', "line 4: a quoted cell is not closed"),
        ("lat,lon\n0,0\n120,1\n2,2\n", "line 3: a latitude must be within 90 degrees"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("shape", ["full, bare", "full, named", "lower, named", "full, row names"])
def test_a_cut_off_matrix_is_refused(read, shape):
    text = as_text(TABLES[shape][0])
    for end in range(text.rindex(",") - 3):
        with pytest.raises(ValueError, match=r"cities\.csv"):
            read(text[:end])


@pytest.mark.parametrize(
    ("text", "cities"),
    [
        ("0,1,2\nA,100,200\nB,300,400\nC,500,100\nD,600,900\n", "ABCD"),
        ("0,1,2\nA,B,3\nB,C,4\nC,A,5\n", "ABC"),
        (",0,1\n0,637.0,269.8\n1,41.0,16.5\n2,813.3,912.8\n3,606.6,729.5\n", range(4)),
        ("index,0,1\nA,100,200\nB,300,400\nC,500,100\nD,600,900\n", "ABCD"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0\nSource: an atlas\n", "ABC"),
    ],
)
def test_column_numbers_and_footers_are_no_cities(read, text, cities):
    assert read(text).cities == tuple(cities)


@pytest.mark.parametrize(
    ("text", "count", "doubt"),
    [
        ("0,1\n637.0,269.8\n41.0,16.5\n813.3,912.8\n", 3, "read as column numbers"),
        ("0,1\n637,269\n41,16\n813,912\n", 4, "read as data"),
        ("0,1,2,3\n1,0,3,5\n2,3,0,4\n3,5,4,0\n", 4, "read as costs"),
        ("Roads,Kent,2024\nA,B,3\nB,C,4\nC,A,5\n", 5, "if theirs is a title"),
        (",PAR,BER,ROM\nParis,0,1,2\nBerlin,1,0,3\nRome,2,3,0\n", 3, "in the rows' order"),
    ],
)
def test_a_doubtful_reading_is_warned_of(read, text, count, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert len(read(text).cities) == count


@pytest.mark.parametrize(
    "text",
    [
        "from_name,from_id,to_id,to_name,km\na,1,2,b,5\nb,2,3,c,6\nc,3,1,a,7",
        "from_lat,from_name,to_lat,to_name,km\n50,a,50,b,5\n50,b,51,c,6\n51,c,50,a,7",
        "from,to,km,lat,lon\na,b,5,0,0\nb,c,6,0,1\nc,a,7,1,1",
    ],
)
def test_the_ends_of_an_edge_come_from_columns_of_one_kind(read, text):
    assert read(text) == Problem([[0, 5, 7], [5, 0, 6], [7, 6, 0]], "a", "abc")


def test_opening_hours_beside_positions_are_not_taken_for_edges(read):
    rows = [["name", "x", "y", "start", "end", "duration"]]
    rows += [[name, *point, k, k + 1, 30] for k, (name, point) in enumerate(zip("abcd", POINTS))]
    for content in as_text(rows), [dict(zip(rows[0], row)) for row in rows[1:]]:
        with pytest.raises(ValueError, match='layout option to "edges" or "coordinates"'):
            read(content)
        assert read(content, layout="coordinates") == Problem(COSTS, "a", "abcd")


def test_a_first_column_of_ids_is_not_silently_an_axis(read):
    assert read("1,0,0\n2,3,0\n3,3,4\n1,0,0", layout="coordinates").cost([1, 2, 3]) == 12
    with pytest.warns(UserWarning, match="read as x, y and z"):
        read("101,0,0\n205,3,0\n307,3,4", layout="coordinates")


def test_a_curly_apostrophe_makes_no_other_city(read):
    with pytest.warns(UserWarning, match="was read as"):
        assert len(read("L'Aquila,b,1\nb,c,2\nc,L\u2019Aquila,3").cities) == 3


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_name_may_recur_where_the_columns_follow_the_rows(read, delimiter):
    names = ["Ash", "Depot", "Oak", "Depot"]
    rows = [["", *names], *([name, *row] for name, row in zip(names, COSTS))]
    with pytest.warns(UserWarning, match="repeated or empty names"):
        problem = read(as_text(rows, delimiter))
    assert problem == Problem(COSTS, "Ash", ["Ash", "Depot", "Oak", "Depot (2)"])


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("heading", "cell"), [("Coordinates", "{0}, {1}"), ("GPS", "({0} {1})"), ("lon/lat", "{1},{0}")]
)
def test_a_position_may_stand_in_one_cell(read, delimiter, heading, cell):
    places = {"London": (51.507, -0.128), "Paris": (48.857, 2.352), "Oslo": (59.91, 10.75)}
    rows = [[k, name, "North", cell.format(*places[name])] for k, name in enumerate(places)]
    text = as_text([["No", "Customer", "Area", heading], *rows], delimiter)
    assert read(text, metric="haversine") == Problem.from_coordinates(places, "haversine", "London")
    first = as_text([[heading, "Customer"], *([row[3], row[1]] for row in rows)], delimiter)
    assert read(first, metric="haversine") == read(text, metric="haversine")
    if heading != "lon/lat":
        with pytest.raises(ValueError, match='set the metric option to "haversine"'):
            read(text)


def test_zeros_that_seem_to_mean_no_road_are_warned_of(read):
    ring = [[5 * (abs(i - j) in (1, 5)) for j in range(6)] for i in range(6)]
    with pytest.warns(UserWarning, match='18 costs are 0, and zeros are free edges.*write "inf"'):
        assert read(as_text(ring)).costs.tolist() == ring


def test_zeros_between_twins_or_at_a_dummy_city_need_no_warning(read):
    line = np.array([0, 0, 0, 4, 4, 9])
    twins = np.abs(line[:, None] - line)
    for costs in twins, np.pad(COSTS, (0, 1)):
        assert read(as_text(costs.tolist())).costs.tolist() == costs.tolist()


@pytest.mark.parametrize("other", ["555 0101", "114 55", '"8, 17"'])
def test_not_every_cell_of_two_numbers_is_a_position(read, other):
    text = "name,note,east,north\n" + "".join(
        f"{name},{other},{x},{y}\n" for name, x, y in [("a", 0, 0), ("b", 3, 0), ("c", 3, 4)]
    )
    assert read(text, layout="coordinates").cost("abc") == 12


def test_hours_and_minutes_are_no_position(read):
    with pytest.raises(ValueError, match='"1 30" is not a number'):
        read("Start,Ziel,Dauer\na,b,1 30\nb,c,2 15\nc,a,3 45")


def test_positions_may_name_the_rows_of_a_triangle(read):
    assert read("60.1, 10.0;0\n60.2, 10.5;3;0\n60.3, 10.1;4;5;0").costs[2].tolist() == [4, 5, 0]


@pytest.mark.parametrize("heading", ["lonlat", "lng_lat_wgs84", "Position (lon, lat) [deg]"])
def test_a_heading_gives_the_order_within_a_cell(read, heading):
    text = f"name;{heading}\nBerlin;13.405, 52.52\nParis;2.352, 48.857\nRome;12.5, 41.9"
    assert read(text).costs[0, 1].round() == 877


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\na,0,0\nb,3,0\n#N/A,#N/A,#N/A\nd,3,4",
        "from,to,km\na,b,1\nb,c,1\nc,a,1\n#REF!,a,#REF!",
        "from,to,km\na,b,1\nb,c,1\nc,a,1\n#BEZUG!,a,4",
        ",a,b,c,d\na,0,1,2,#N/A\nb,1,0,3,#N/A\nc,2,3,0,#N/A\n#N/A,#N/A,#N/A,#N/A,#N/A",
    ],
)
def test_a_spreadsheets_error_is_neither_a_comment_nor_a_city(read, text):
    with pytest.raises(ValueError, match=r'"#(N/A|REF!|BEZUG!)" is'):
        read(text)


def test_names_that_move_the_zeros_off_the_diagonal_are_warned_of(read):
    with pytest.warns(UserWarning, match="the diagonal suggests that they are in one order"):
        read(",c,a,b\na,0,5,7\nb,5,0,9\nc,7,9,0")


def test_a_row_below_headings_is_data_even_if_pandas_could_have_written_it(read):
    points = [(0, 1), (0.5, 2), (3.5, 1), (2.5, 7)]
    assert read(as_text([("x", "y"), *points])) == Problem.from_coordinates(points, start=0)
    assert read("from,to,km\nA,B,0\nC,D,1\nD,E,2\nE,C,3\n").cities == tuple("ABCDE")
    with pytest.raises(ValueError, match="line 2: a coordinate is missing"):
        read("name,x,y\nA,,0\nB,1,2\nC,3,4\nD,5,9\n")
