import gzip
import json
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_tsp
from tests.helpers.documents import DOCUMENTS
from tests.helpers.files import DIGRAPH, PLANE, explicit
from tests.helpers.maps import GEOMETRIES, REPLY
from tests.helpers.samples import TABLES, as_text
from tests.helpers.services import REPLIES

POINTS = as_text(TABLES["points"][0])


def test_start_is_found_as_typed(read):
    assert read(POINTS, start="new york").start == "New York"
    assert read(as_text(TABLES["full, bare"][0]), start="2").start == 2
    with pytest.raises(ValueError, match=r"cities.csv: start must be one of .*'Oslo'.* 'Rome'"):
        read(POINTS, start="Rome")


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(ValueError, match=r"gone\.csv: cannot read the file: No such file"):
        pl_tsp.load(tmp_path / "gone.csv")
    with pytest.raises(ValueError, match="cannot read the file"):
        pl_tsp.load(tmp_path)
    with pytest.raises(ValueError, match="path must be the name of a file, but is a list"):
        pl_tsp.load([[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (bytes(range(256)), "binary data"),
        (b"\xd0\xcf\x11\xe0\x00", "old or locked Excel workbook; save its table as CSV"),
        (gzip.compress(POINTS.encode(), mtime=0)[:-9], "the gzip file is damaged or cut off"),
        (POINTS.encode("utf-16")[:-1], "line 5: the file is cut off"),
    ],
    ids=range(6),
)
def test_files_that_hold_no_text(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize(
    "option",
    [
        {"layout": "grid"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"delimiter": ";;"},
        {"decimal": ";"},
        {"directed": "no"},
        {"metric": "taxi"},
        {"weight": 3},
    ],
)
def test_bad_options_are_named(read, option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must"):
        read(POINTS, **option)


def test_an_option_without_effect_is_refused(read):
    with pytest.raises(ValueError, match="the metric option does not apply to a TSPLIB file"):
        read(PLANE, metric="haversine")


def test_the_delimiter_option(read):
    assert read(POINTS.replace(",", "~"), delimiter="~") == read(POINTS)
    assert read(POINTS.replace(",", "\t"), delimiter="tab") == read(POINTS)


def test_long_blank_lines_are_skipped(read):
    assert read(" " * 100_000 + "\n" + "," * 100_000 + "\n" + POINTS) == read(POINTS)


def test_a_thousand_cities_load(read):
    line = np.arange(1000)
    costs = np.abs(line[:, None] - line)
    matrix = "\n".join(",".join(map(str, row)) for row in costs.tolist())
    assert np.array_equal(read(matrix).costs, costs)
    assert np.array_equal(read("x,y\n" + "".join(f"{k},0\n" for k in line)).costs, costs)
    edges = "".join(f"{a},{b},{b - a}\n" for a in line for b in line[a + 1 : a + 6])
    assert read(edges).costs[994, 999] == 5


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n" + "1,2\n" * 2001,
        "1," * 5000,
        "from,to\n" + "".join(f"{k},{k + 1}\n" for k in range(2000)),
        [[k, 0] for k in range(2001)],
        {"nodes": list(range(2001)), "edges": []},
    ],
    ids=["points", "matrix", "edges", "JSON points", "JSON graph"],
)
def test_too_many_cities_are_refused(read, content):
    with pytest.raises(ValueError, match="more cities than the limit of 2,000"):
        read(content)


def test_too_large_a_file_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(100 * 10**6 + 1)
    with pytest.raises(ValueError, match="larger than the limit of 100 MB"):
        pl_tsp.load(tmp_path / "large.csv")


def test_the_size_limit_holds_for_unpacked_bytes(read):
    with pytest.raises(ValueError, match="larger than the limit of 100 MB"):
        read(gzip.compress(b" " * 10**6) * 101)


def test_reading_imports_no_heavy_library(tmp_path):
    (tmp_path / "a.tsp").write_text(PLANE)
    code = "import sys, pl_tsp; pl_tsp.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.tsp"], text=True)
    assert not {"pennylane", "jax", "pandas", "networkx", "scipy"} & set(modules.split())


TEXTS = [
    *(as_text(rows) for rows, _ in TABLES.values()),
    *(json.dumps(document) for document, _ in DOCUMENTS.values()),
    *(json.dumps(document) for document in (REPLY, *REPLIES.values(), *GEOMETRIES.values())),
    "\n".join(nx.generate_edgelist(DIGRAPH)),
    PLANE,
    explicit("UPPER_ROW", "1 2 3 4 5 6"),
]


@settings(max_examples=300)
@given(
    st.sampled_from(TEXTS),
    st.integers(0, 200),
    st.integers(0, 30),
    st.text(',;"\n 0.-[]{}a\x1b', max_size=3),
)
def test_a_damaged_file_loads_or_gets_one_line_that_names_it(read, text, at, length, filler):
    at %= len(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            outcome = repr(read(text[:at] + filler + text[at + length :]))
    except ValueError as error:
        outcome = str(error)
    assert outcome.isprintable()
    assert outcome.startswith("Problem(") or "cities.csv" in outcome
