"""Tables from grids of values: workbooks, data frames and NumPy files."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from pl_tsp._problem.arrays import is_pandas
from pl_tsp._readers import delimited, error_cells, weights
from pl_tsp._readers.decoding import check_size, visible
from pl_tsp._readers.table import FileError, Request, Row, Table, check_cities, quoted
from pl_tsp._support import extras


def from_workbook(data: bytes, request: Request) -> Table:
    request.refuse("a workbook", "encoding", "delimiter")
    calamine = extras.imported("python_calamine", "Reading a workbook", "xlsx")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(sum(part.file_size for part in archive.filelist))
        book = calamine.load_workbook(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets]
        shown = (s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible)
        sheet = next(shown, 0) if request.sheet is None else request.sheet
        index = names.index(sheet) if sheet in names else sheet
        if not isinstance(index, int) or not 0 <= index < len(names):
            raise FileError(f"there is no sheet {sheet!r}, only {', '.join(map(quoted, names))}")
        request.sheet = names[index]
        grid = _unmerged(book.get_sheet_by_name(names[index]))
    except (calamine.CalamineError, zipfile.BadZipFile, NotImplementedError) as error:
        raise FileError(f"this is a zip archive, or a damaged workbook: {error}") from None
    try:
        cell = error_cells.first_error_cell(data, names[index])
    except ImportError:
        raise
    except Exception as error:  # a faulty part raises whatever its parser does
        raise FileError(f"cannot check the workbook for error cells: {error}") from None
    if cell:
        raise FileError(f"cell {cell} holds an error, or a formula with no result")
    if "xl/workbook.bin" in archive.namelist():
        request.warnings.append("in .xlsb an error cell reads as empty; save the file as .xlsx")
    return _from_values(grid, request)


def _from_values(grid: list[list[Any]], request: Request) -> Table:
    rows = (Row(f"row {k}", [_spelled(v, request) for v in row]) for k, row in enumerate(grid, 1))
    return Table(delimited.without_comments(row for row in rows if any(row.cells)))


def _unmerged(sheet: Any) -> list[list[Any]]:
    """A sheet's values. A merged cell fills each of its rows, and a number its columns too."""
    grid = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in getattr(sheet, "merged_cell_ranges", None) or ():
        for row in grid[top : bottom + 1]:
            if left < len(row) and any(value != "" for value in row[:left] + row[right + 1 :]):
                value = grid[top][left]
                width = len(row[left : right + 1]) if isinstance(value, float) else 1
                row[left : left + width] = [value] * width
    return grid


def _spelled(value: Any, request: Request) -> str:
    """A value as text that leaves no doubt: 1.2340, where 1.234 might group thousands."""
    if not isinstance(value, float):
        return visible(str(value)).strip()
    text = str(value).removesuffix(".0").replace(".", request.decimal or ".")
    return f"{text}0" if text[-4:-3] in (".", ",") else text


def from_frame(frame: Any, request: Request) -> Table:
    request.refuse("a data frame", "encoding", "delimiter", "sheet")
    request.delimiter = ","
    if not frame.values.size:
        raise FileError("it is empty")
    if is_pandas(frame, ("DataFrame", "Series")):
        return _from_pandas(frame, request)
    rows, columns, values = frame
    # None and NaN are empty cells, as in pandas.
    grid = [["" if v is None or v != v else v for v in row] for row in values.tolist()]
    index, header = _labelled(rows, columns, request)
    if index:
        grid, columns = [[name, *row] for name, row in zip(rows, grid)], ["", *columns]
    return _from_values([columns, *grid] if header else grid, request)


def _labelled(rows: list[Any], columns: list[Any], request: Request) -> tuple[bool, bool]:
    """Whether a frame's rows, and its columns, have labels that are part of its table.

    Labels that only count from 0 are none, unless the frame is a matrix.
    """
    down, across = [*map(str, rows)], [*map(str, columns)]
    index, header = (labels != [*map(str, range(len(labels)))] for labels in (down, across))
    # Three rows of three cells without labels could be edges or points too.
    square = sorted(down) == sorted(across) and (index or header or len(down) > 3)
    if square and request.layout in (None, "matrix", "named-matrix"):
        request.layout = "named-matrix"
        return True, True
    return index, header


def _from_pandas(frame: Any, request: Request) -> Table:
    """A frame or series of pandas as the table that its ``to_csv`` writes."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if request.weight is not None and frame.columns.nlevels > 1:  # a pivot of several values
        measures = frame.columns.unique(0)
        frame = frame[measures[weights.take_weight([*map(str, measures)], request)]]
    columns = [re.sub(r"^Unnamed: \d+$", "", str(c)) for c in frame.columns.get_level_values(-1)]
    index, header = _labelled([*frame.index], columns, request)
    header = header or frame.index.nlevels > 1  # it names the levels too
    # Filtering or sorting a list leaves row numbers, which would pass for one more column.
    numbers = not header and index and frame.index.dtype.kind in "iu" and len(frame) != len(columns)
    points = numbers and len(columns) == 2 and request.layout != "edges"
    options = {"index": index and not numbers, "header": header, "decimal": request.decimal or "."}
    table = delimited.from_text(visible(frame.set_axis(columns, axis=1).to_csv(**options)), request)
    table.cities = frame.index.tolist() if points else None
    return table


def from_npy(data: bytes, request: Request) -> Table:
    request.refuse("a NumPy file", "encoding", "delimiter", "decimal")
    request.decimal = "."
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a faulty header raises whatever its parser does
        cause = "it holds pickles, which could run code" if "pickle" in str(error) else error
        raise FileError(f"cannot read the array: {cause}") from None
    if array.ndim != 2 or not array.size:
        raise FileError(f"the array must have rows and columns, but has shape {array.shape}")
    check_cities(array.shape[1] - 1)
    return Table(Row(f"row {k}", [*map(str, row.tolist())]) for k, row in enumerate(array, 1))
