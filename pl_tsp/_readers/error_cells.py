"""Finding a workbook's errors and formulas without a result, which calamine reads as empty."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from pl_tsp._support import extras

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def first_error_cell(data: bytes, sheet: str) -> str | None:
    """The address, such as "C2", of the sheet's first cell that holds an error or no result."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        cells = _in_ods(archive, sheet)
    else:
        parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        # openpyxl takes ten times as long as calamine, so it skips plainly clean workbooks.
        if all(_is_plainly_clean(xml) for xml in parts if b"sheetData" in xml):
            return None
        cells = _in_xlsx(data, sheet)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it would not save
        return next(cells, None)


def _is_plainly_clean(xml: bytes) -> bool:
    """Whether no cell has the type "e", for error, and a value follows each formula at once.

    XML that is spelled in any other way fails this, and so goes to openpyxl.
    """
    formulas = len(re.findall(rb"<f\b", xml)) + len(re.findall(rb":f\b", xml))
    results = xml.count(b"</f><v>") + xml.count(b"/><v>") - xml.count(b"<v></v>")
    return b'"e"' not in xml and b"'e'" not in xml and formulas <= max(results, 0)


def _in_xlsx(data: bytes, sheet: str) -> Iterator[str]:
    empty = set()
    for cell in _stored_cells(data, sheet, results=True):
        if cell.data_type == "e":
            yield cell.coordinate
        elif cell.value is None and cell.data_type != "str":  # a formula's result may be ""
            empty.add(cell.coordinate)
    for cell in _stored_cells(data, sheet, results=False) if empty else ():
        if cell.data_type == "f" and cell.coordinate in empty:
            yield cell.coordinate


def _stored_cells(data: bytes, name: str, results: bool) -> Iterator[Any]:
    """A sheet's cells, with either their formulas or their results: openpyxl cannot give both."""
    openpyxl = extras.imported("openpyxl", "Reading this workbook", "xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)[name]
    sheet.reset_dimensions()  # some programs state a wrong size
    return (cell for row in sheet.rows for cell in row if hasattr(cell, "row"))


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[str]:
    """The address of each faulty cell, found by counting, since OpenDocument stores none."""
    name, row = None, 1
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            name, row = element.get(f"{_TABLE}name"), 1
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            column = 1
            for cell in element if name == sheet else ():
                no_result = cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type")
                kinds = cell.get(f"{_LIBREOFFICE}value-type"), cell.get(f"{_OFFICE}value-type")
                # LibreOffice writes an empty paragraph for a formula whose result is "".
                if "error" in kinds or (no_result and (not len(cell) or any(cell.itertext()))):
                    utils = extras.imported("openpyxl.utils", "Reading this workbook", "xlsx")
                    yield f"{utils.get_column_letter(column)}{row}"
                column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            row += int(element.get(f"{_TABLE}number-rows-repeated", 1))
            element.clear()
