"""The same table gives the same problem, however it was saved."""

import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pl_tsp import Problem
from tests.helpers.documents import DOCUMENTS
from tests.helpers.samples import COSTS, NAMES, TABLES, as_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]


def padded(rows):
    return [[*row, *[""] * (7 - len(row))] for row in rows]


WAYS = {
    **{name: lambda rows, name=name: as_text(rows).encode(name) for name in ENCODINGS},
    "gzipped": lambda rows: gzip.compress(as_text(rows).encode("utf-16")),
    "semicolons": lambda rows: as_text(rows, ";"),
    "tabs": lambda rows: as_text(rows, "\t"),
    "bars": lambda rows: as_text(rows, "|"),
    "declared separator": lambda rows: "sep=:\n" + as_text(rows, ":"),
    "decimal commas": lambda rows: as_text(rows, ";", ","),
    "decimal commas and tabs": lambda rows: as_text(rows, "\t", ","),
    "quoted decimal commas": lambda rows: as_text(rows, ",", ","),
    "all quoted": lambda rows: as_text(rows, quote_all=True),
    "spaces around cells": lambda rows: as_text(rows, " , ", quote_all=True),
    "CRLF": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_text(rows).replace("\n", "\r"),
    "no last line end": lambda rows: as_text(rows).rstrip("\n"),
    "blank rows": lambda rows: "\n" + as_text(rows).replace("\n", "\n,,\n \n"),
    "title": lambda rows: "Road distances 2024\n\n" + as_text(rows),
    "padded title": lambda rows: as_text(padded([["Distances, in km"], [], *rows]), ";"),
    "comments": lambda rows: "# made 2024-05-01, by hand\n" + as_text(rows) + "# end\n",
    "empty columns": lambda rows: as_text(padded([["", *row] for row in rows])),
    "decomposed accents": lambda rows: as_text(rows).replace("ü", "u\u0308"),
}


@pytest.mark.parametrize("shape", TABLES)
def test_a_table_reads_the_same_however_it_is_saved(read, shape):
    rows, cities = TABLES[shape]
    for way, save in WAYS.items():
        assert read(save(rows)) == Problem(COSTS, cities[0], cities), way


@pytest.mark.parametrize("shape", TABLES)
def test_letter_case_changes_only_the_names(read, shape):
    rows, cities = TABLES[shape]
    problem = read(as_text(rows).upper())
    assert problem.costs.tolist() == COSTS
    assert list(map(str, problem.cities)) == [str(city).upper() for city in cities]


@pytest.mark.parametrize(
    "shape", [shape for shape, (rows, _) in TABLES.items() if not any("" in r[1:] for r in rows)]
)
@pytest.mark.parametrize("decimal", ".,")
def test_spaces_separate_cells(read, shape, decimal):
    rows, cities = TABLES[shape]
    text = "Table of the distances\n" + as_text(rows, " ", decimal).replace("5 ", "5   ")
    assert read(text, "cities.txt") == Problem(COSTS, cities[0], cities)


@pytest.mark.parametrize("shape", DOCUMENTS)
def test_json_reads_the_same_however_it_is_saved(read, shape):
    document, cities = DOCUMENTS[shape]
    text = "\n" + json.dumps(document, indent=2, ensure_ascii=False).replace("\n", "\r\n\r\n")
    for encoding in ENCODINGS:
        assert read(text.encode(encoding), "data.txt") == Problem(COSTS, cities[0], cities)


def test_a_western_code_page_is_read_with_a_warning(read):
    data = as_text(TABLES["points"][0]).encode("cp1252")
    with pytest.warns(UserWarning, match='cities.csv: .*cp1252.*"Zürich".*encoding option'):
        assert read(data).cities == NAMES
    assert read(data, encoding="cp1252").cities == NAMES


@pytest.mark.parametrize(("name", "page"), [("Москва", "cp1251"), ("Łódź", "cp1250")])
def test_other_code_pages_must_be_named(read, name, page):
    data = f"name,x,y\nA,0,0\n{name},3,0\nC,3,4\n".encode(page)
    with pytest.raises(ValueError, match=r"line 3: the text is not UTF-8; set the encoding"):
        read(data)
    assert read(data, encoding=page).cities == ("A", name, "C")


cost = st.one_of(st.integers(0, 999), st.floats(0, 1e20), st.just(float("inf")))
name = st.text("abcé ,;'\"$", min_size=1, max_size=6).map(lambda text: "Q" + "_".join(text.split()))


@pytest.mark.filterwarnings("ignore:.*zeros are free edges")
@given(st.data(), st.lists(name, min_size=3, max_size=6, unique=True), st.sampled_from(",;\t"))
def test_any_named_matrix_survives_a_round_trip(read, data, names, delimiter):
    row = st.lists(cost, min_size=len(names), max_size=len(names))
    costs = data.draw(st.lists(row, min_size=len(names), max_size=len(names)))
    decimal = data.draw(st.sampled_from(".,"))
    cells = [name.replace('"', '""') for name in names]
    rows = [["", *cells], *([cell, *row] for cell, row in zip(cells, costs))]
    text = as_text(rows, delimiter, decimal, quote_all=True)
    assert read(text, decimal=decimal, directed=True) == Problem(costs, names[0], names)
