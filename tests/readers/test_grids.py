import gzip
import io
import sys

import numpy as np
import pytest

import pl_tsp
from pl_tsp import Problem
from tests.conftest import needs
from tests.helpers.files import workbook
from tests.helpers.samples import (
    COSTS,
    EDGES,
    INF,
    NAMES,
    PLACES,
    POINTS,
    TABLES,
    TOWN_COSTS,
    TOWNS,
)

pd = needs("pandas")

MATRIX = pd.DataFrame(TOWN_COSTS, TOWNS, TOWNS)
NUMBERED = pd.DataFrame(TOWN_COSTS, [7, 3, 9, 4], [7, 3, 9, 4])
NAMED_AXES = MATRIX.rename_axis(index="depart", columns="arrive")
FRAMES = {
    "labelled": (MATRIX, TOWNS),
    "columns in another order": (MATRIX.iloc[:, ::-1], TOWNS),
    "numbered": (NUMBERED.iloc[:, ::-1], (7, 3, 9, 4)),
    "no labels": (pd.DataFrame(TOWN_COSTS), range(4)),
    "reset_index": (MATRIX.reset_index(), TOWNS),
    "reset_index, numbered": (NUMBERED.reset_index(), (7, 3, 9, 4)),
    "stack": (MATRIX.stack(), TOWNS),
    "stack, numbered from 0": (pd.DataFrame(TOWN_COSTS).stack(), range(4)),
    "stack, named axes": (NAMED_AXES.stack(), TOWNS),
    "stack, to and from": (MATRIX.T.rename_axis(index="to", columns="from").stack(), TOWNS),
    "stack and reset_index": (MATRIX.stack().reset_index(), TOWNS),
    "stack and reset_index, numbered": (NUMBERED.stack().reset_index(name="km"), (7, 3, 9, 4)),
    "stack and reset_index, named axes": (NAMED_AXES.stack().reset_index(), TOWNS),
    "stack without the diagonal": (MATRIX.stack().reset_index().iloc[np.arange(16) % 5 > 0], TOWNS),
    "melt": (MATRIX.reset_index().melt("index"), TOWNS),
}


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize("shape", FRAMES)
def test_a_frame_reads_as_its_file_does(read, shape):
    frame, cities = FRAMES[shape]
    expected = Problem(TOWN_COSTS, cities[0], cities)
    assert pl_tsp.load(frame) == expected
    assert read(frame.to_csv()) == expected
    assert pl_tsp.load(pd.read_csv(io.StringIO(frame.to_csv()))) == expected


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(COSTS, columns=NAMES),
        pd.DataFrame(COSTS, NAMES),
        pd.DataFrame(EDGES),
        pd.DataFrame(PLACES),
        pd.DataFrame(POINTS, NAMES, ["x", "y"]),
        pd.DataFrame(EDGES, columns=["from", "to", "km"]).convert_dtypes(),
        pd.DataFrame(COSTS, NAMES, NAMES).where(np.tri(4, dtype=bool)),
        pd.concat({"km": pd.DataFrame(COSTS, NAMES, NAMES)}, axis=1),
    ],
)
def test_frames_of_every_layout_keep_their_names(frame):
    assert pl_tsp.load(frame) == Problem(COSTS, NAMES[0], NAMES)


def test_a_frames_numbers_and_labels_are_never_in_doubt():
    frame = pd.DataFrame([[None, 1.234, None], [2, None, 3], [4, 5, None]], [1, 2, 3], [1, 2, 3])
    for options in ({}, {"layout": "matrix"}, {"decimal": ","}):
        assert pl_tsp.load(frame, **options).costs[0].tolist() == [0, 1.234, INF]
    with pytest.raises(ValueError, match=r'the data frame, line 3: the cost "-2\.0" is negative'):
        pl_tsp.load(frame.replace(2, -2))


def test_every_table_reads_from_a_sheet_with_titles_and_margins(read):
    def framed(rows):
        return [["Road distances 2024"], [], ["# by hand"], *(["", *r] for r in rows)]

    books = [
        workbook(**{f"s{k}": save(rows) for k, (rows, _) in enumerate(TABLES.values())})
        for save in (list, framed)
    ]
    for k, (shape, (_, cities)) in enumerate(TABLES.items()):
        for book in books:
            assert read(book, sheet=k) == Problem(COSTS, cities[0], cities), shape


def test_the_first_sheet_is_read_unless_another_is_named(read):
    book = workbook(towns=[TOWNS, *TOWN_COSTS], roads=EDGES)
    assert read(book) == read(gzip.compress(book)) == Problem(TOWN_COSTS, "Ash", TOWNS)
    assert read(book, sheet="roads") == Problem(COSTS, NAMES[0], NAMES)
    with pytest.raises(ValueError, match='there is no sheet \'Rails\', only "towns", "roads"'):
        read(book, sheet="Rails")
    with pytest.raises(ValueError, match="set the sheet option"):
        read(workbook(notes=[["Made by hand"]], roads=EDGES))
    with pytest.raises(ValueError, match="the sheet option does not apply"):
        read("a,b,1", sheet="roads")


def test_a_sheets_numbers_are_never_taken_for_thousands(read):
    book = workbook(roads=[["a", "b", 1.234], ["b", "c", "2,5"], ["c", "a", 3]])
    with pytest.raises(ValueError, match=r'row 2: "2,5" is not a number .*the decimal option'):
        read(book)
    assert read(book, decimal=",").cost("abc") == 6.734


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#N/A", "cell B1 holds an error"),
        ("=1+2", "cell B1 holds .* a formula with no result"),
        (True, 'row 1: "True" is not a number'),
    ],
)
def test_a_cell_without_a_number_is_no_missing_edge(read, cell, message):
    with pytest.raises(ValueError, match=message):
        read(workbook(towns=[[0, cell, 5, 4], *TOWN_COSTS[1:]]))


def test_a_workbook_that_cannot_be_read_says_why(read, monkeypatch):
    book = workbook(roads=EDGES)
    with pytest.raises(ValueError, match="a zip archive, or a damaged workbook"):
        read(book[:-50])
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match='needs the "xlsx" extra'):
        read(book)


def test_npy_files_hold_a_matrix_points_or_edges(read):
    costs = np.random.default_rng(0).random((5, 5))
    costs[0, 1] = INF
    assert (
        read(npy(costs)) == read(gzip.compress(npy(np.asfortranarray(costs)))) == Problem(costs, 0)
    )
    assert read(npy(np.array(TOWN_COSTS, ">i2"))) == Problem(TOWN_COSTS, 0)
    assert read(npy(POINTS)) == read(npy(TABLES["edges, numbered"][0])) == Problem(COSTS, 0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.array(COSTS, object)), "it holds pickles"),
        (npy(COSTS)[:-8], "cannot read the array"),
        (npy(COSTS)[:30], "cannot read the array"),
        (npy(np.ones(6)), r"rows and columns, but has shape \(6,\)"),
        (npy(np.array(COSTS) + 1j), "no row holds numbers|is not a number"),
    ],
    ids=range(5),
)
def test_a_faulty_array_is_named(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table"])
@pytest.mark.parametrize("frame", [MATRIX.reset_index(names="town"), MATRIX.stack().reset_index()])
def test_reset_index_reads_from_every_kind_of_json(read, frame, orient):
    frame = frame.rename(columns=str)
    text = frame.to_json(orient=orient, **({"index": False} if orient == "table" else {}))
    assert read(text) == Problem(TOWN_COSTS, "Ash", TOWNS)


def test_a_pivot_reads_and_its_margins_are_refused(read):
    roads = NAMED_AXES.stack().reset_index(name="km")
    pivot = roads.pivot(index="depart", columns="arrive")
    assert read(pivot.to_csv()) == Problem(TOWN_COSTS, "Ash", TOWNS)
    with pytest.raises(ValueError, match='"All" is a summary'):
        pl_tsp.load(roads.pivot_table("km", "depart", "arrive", margins=True))


def test_the_row_numbers_of_a_filtered_list_are_no_column():
    roads = pd.DataFrame([[0, 1, 5], [1, 2, 6], [2, 3, 7], [3, 0, 8], [0, 2, 9]]).drop(2)
    assert pl_tsp.load(roads).costs[0].tolist() == [0, 5, 9, 8]
    assert pl_tsp.load(pd.DataFrame(POINTS, [4, 0, 7, 2])) == Problem(COSTS, 4, [4, 0, 7, 2])


def test_hidden_sheets_are_passed_over_and_merged_cells_count_in_each_row(read):
    needs("python_calamine")
    needs("openpyxl")
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as writer:
        (10 * MATRIX).to_excel(writer, sheet_name="old")
        MATRIX.stack().to_excel(writer, sheet_name="roads")
        writer.book["old"].sheet_state, writer.book.active = "hidden", 1
        writer.book["old"].merge_cells("D2:E2")
    assert read(stream.getvalue()) == Problem(TOWN_COSTS, "Ash", TOWNS)
    assert read(stream.getvalue(), sheet=0).costs[0].tolist() == [0, 30, 50, 50]


def test_a_polars_frame_reads_as_one_of_pandas_does():
    pl = needs("polars")
    for cities in TOWNS, (7, 3, 9, 4):
        roads = [
            (a, b, km) for a, row in zip(cities, TOWN_COSTS) for b, km in zip(cities, row) if km
        ]
        edges = pl.DataFrame(roads, ["from", "to", "km"], orient="row")
        for frame in edges, edges.lazy(), edges.pivot("to", index="from"):
            assert pl_tsp.load(frame) == Problem(TOWN_COSTS, cities[0], cities)
    assert pl_tsp.load(pl.DataFrame(np.array(TOWN_COSTS))) == Problem(TOWN_COSTS, 0)
    places = {"city": ["a", "b", "c"], "lon": [13.4, 2.352, 12.5], "lat": [52.52, 48.86, 41.9]}
    assert pl_tsp.load(pl.DataFrame(places)) == pl_tsp.load(pd.DataFrame(places))
    with pytest.raises(ValueError, match="the data frame: it is empty"):
        pl_tsp.load(pl.DataFrame())


def test_each_column_of_a_polars_frame_keeps_its_type():
    ids = [10**17 + k for k in range(3)]
    roads = {"from": ids, "to": [*ids[1:], ids[0]], "km": [1.5, 2, 3]}
    for columns in roads, roads | {"tags": [["a", "b"]] * 3}:
        frame = needs("polars").DataFrame(columns, strict=False)
        assert pl_tsp.load(frame) == pl_tsp.load(pd.DataFrame(columns))
