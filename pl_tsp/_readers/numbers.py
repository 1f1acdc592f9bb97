"""Numbers as people write them, with one decimal mark for the whole file."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from pl_tsp._readers.errors import FileError, Place, quoted
from pl_tsp._readers.request import Request

MINUS = "\N{MINUS SIGN}"
BLANKS = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "null", "none"}
INFINITIES = {sign + word for sign in ("", "+") for word in ("inf", "infinity", "∞")}

_SPACERS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
_OTHER = {".": ",", ",": "."}
_SPELLINGS = {
    mark: re.compile(
        rf"[-+{MINUS}]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_TO_PYTHON = {
    mark: str.maketrans(mark + MINUS, ".-", other + _SPACERS) for mark, other in _OTHER.items()
}


def is_number(cell: str) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def is_missing(cell: str) -> bool:
    return cell.lower() in BLANKS or cell.lower() in INFINITIES


def is_word(cell: str) -> bool:
    """Whether a cell can be neither a cost nor a missing edge."""
    return not (is_number(cell) or is_missing(cell))


def whole_number(cell: str) -> int | None:
    """The value of "7", "7.0" or "7e0". A code such as "007" is a name and has none."""
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})([.,]0{1,2})?", cell):
        return int(re.split("[.,]", cell)[0])
    if re.fullmatch(r"[0-9]\.[0-9]+e\+0[0-9]", cell) and float(cell).is_integer():
        return int(float(cell))
    return None


def parse(cells: Sequence[str], place: Callable[[int], Place], request: Request) -> np.ndarray:
    """The cells' values, with NaN for a blank. ``place`` locates a cell by its index."""
    joined = "".join(cells)
    mark = request.decimal or _decimal_mark(cells, joined, place, request)
    # float() is several times faster than the full grammar, but would accept "1_000".
    if _OTHER[mark] not in joined and "_" not in joined:
        try:
            values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        except ValueError:
            pass
        else:
            unusual = {cells[index] for index in np.flatnonzero(~np.isfinite(values)).tolist()}
            if all(map(is_missing, unusual)):
                return values
    known: dict[str, float] = {}
    for index, cell in enumerate(cells):
        if cell not in known:
            known[cell] = _value(cell, mark, place(index))
    return np.array([known[cell] for cell in cells])


def _value(cell: str, mark: str, place: Place) -> float:
    if _SPELLINGS[mark].fullmatch(cell):
        value = float(cell.translate(_TO_PYTHON[mark]))
        if math.isinf(value):
            raise FileError(f"{quoted(cell)} is too large a number", place)
        return value
    if is_missing(cell):
        return math.nan if cell.lower() in BLANKS else math.inf
    cause = f"{quoted(cell)} is not a number"
    if is_number(cell):
        cause += f' with the decimal mark "{mark}"; use one mark throughout (the decimal option)'
    elif cell.lower() == "nan":
        cause += '; if it stands for a missing edge, write "inf"'
    raise FileError(cause, place)


def _decimal_mark(
    cells: Sequence[str], joined: str, place: Callable[[int], Place], request: Request
) -> str:
    if "," not in joined and "." not in joined:
        return "."
    doubtful = None
    for index, cell in enumerate(cells):
        if "," in cell or "." in cell:
            marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and doubtful is None:
                doubtful = index
    if doubtful is None:
        return "."
    cell = cells[doubtful]
    if "," not in joined:
        # Where the point groups thousands, spreadsheets separate by semicolons or tabs.
        if request.delimiter in (",", " "):
            return "."
        if request.delimiter != ";" and not any(whole_number(cell) for cell in cells):
            request.warnings.append(
                f"{quoted(cell)} was read with a decimal point; "
                'if the point groups thousands, set the decimal option to ","'
            )
            return "."
    raise FileError(
        f"{quoted(cell)} may be {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}; "
        'set the decimal option to the decimal mark, "." or ","',
        place(doubtful),
    )
