import io
import re
import sys
import zipfile

import pytest

from pl_tsp import Problem
from tests.conftest import needs
from tests.helpers.files import workbook
from tests.helpers.samples import INF, TOWN_COSTS

SHEET = "xl/worksheets/sheet1.xml"
MARKED = [TOWN_COSTS[0], [2, 0, 777, 6], *TOWN_COSTS[2:]]
ODF = "urn:oasis:names:tc:opendocument:xmlns"


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return stream.getvalue()


def xlsx_parts(cell):
    """A workbook whose first sheet has this XML as its cell C2, and whose second is clean."""
    archive = zipfile.ZipFile(io.BytesIO(workbook(first=MARKED, clean=TOWN_COSTS)))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[SHEET] = re.sub(r'<c r="C2".*?</c>', cell, parts[SHEET])
    return parts


def ods(cell):
    """A sheet with two empty rows and columns before the costs, which has this XML as its E4."""
    needs("python_calamine")
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    margin = '<table:table-cell table:number-columns-repeated="2"/>'
    rows = f'<table:table-row table:number-rows-repeated="2">{margin}</table:table-row>'
    for row in MARKED:
        rows += f"<table:table-row>{margin}{''.join(map(number, row))}</table:table-row>"
    spaces = " ".join(f'xmlns:{name}="{ODF}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces} xmlns:calcext="
        '"urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">'
        '<office:body><office:spreadsheet><table:table table:name="first">'
        f"{rows.replace(number(777), cell)}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


@pytest.mark.parametrize(
    "cell",
    [
        '<c r="C2" t="e"><v>#N/A</v></c>',
        "<c t='e' r='C2'><f>1/0</f><v>#DIV/0!</v></c>",
        '<c t="e"><v>#REF!</v></c>',
        '<c r="C2"><f t="shared" si="0"/></c>',
        '<c r="C2"><f t="shared" si="0"/><v></v></c>',
    ],
)
@pytest.mark.parametrize("prefixed", [False, True])
def test_an_error_cell_is_refused_however_its_xml_is_written(read, cell, prefixed):
    parts = xlsx_parts(cell)
    if prefixed:
        parts[SHEET] = re.sub(r"<(/?)(?=\w)", r"<\1x:", parts[SHEET]).replace("xmlns=", "xmlns:x=")
    with pytest.raises(ValueError, match="cell C2 holds an error, or a formula with no result"):
        read(zipped(parts))


def test_errors_are_found_in_their_own_sheet_when_sheets_were_moved(read):
    parts = xlsx_parts('<c r="C2" t="e"><v>#N/A</v></c>')
    book = parts["xl/workbook.xml"]
    parts["xl/workbook.xml"] = re.sub(r"(<sheet .*?>)(<sheet .*?>)", r"\2\1", book)
    assert read(zipped(parts)) == Problem(TOWN_COSTS, 0)
    with pytest.raises(ValueError, match="cell C2 holds an error"):
        read(zipped(parts), sheet="first")


def test_a_formulas_result_counts_even_if_it_is_empty_text(read):
    assert read(zipped(xlsx_parts('<c r="C2"><f>2+2</f><v>4</v></c>'))).costs[1, 2] == 4
    assert read(zipped(xlsx_parts('<c r="C2" t="str"><f>""</f><v></v></c>'))).costs[1, 2] == INF
    empty = '<table:table-cell table:formula="of:=T(0)"><text:p/></table:table-cell>'
    assert read(ods(empty)).costs[1, 2] == INF


@pytest.mark.parametrize(
    "cell",
    [
        '<table:table-cell table:formula="of:=NA()" office:value-type="string" '
        'office:string-value="" calcext:value-type="error"><text:p>#N/A</text:p>'
        "</table:table-cell>",
        '<table:table-cell table:formula="of:=1+2"/>',
    ],
    ids=["error", "no result"],
)
def test_an_error_cell_in_opendocument_is_refused(read, cell):
    with pytest.raises(ValueError, match="cell E4 holds an error"):
        read(ods(cell))


def test_only_a_workbook_in_doubt_needs_openpyxl(read, monkeypatch):
    book = zipped(xlsx_parts('<c r="C2"><f>2+2</f></c>'))
    calculated = zipped(xlsx_parts('<c r="C2"><f>2+2</f><v>4</v></c>'))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert read(calculated) == Problem(TOWN_COSTS, 0)
    with pytest.raises(ImportError, match='needs the "xlsx" extra'):
        read(book)
