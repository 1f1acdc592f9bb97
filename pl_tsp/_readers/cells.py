"""Reading numbers from cells as people write them, with one decimal mark for the whole file."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np

from pl_tsp._readers.table import FileError, Place, Request, Row, quoted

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


def is_error(cell: str) -> bool:
    """Whether a cell is a spreadsheet's failed formula: "#N/A", "#REF!" or a translation."""
    return cell.isupper() and bool(re.fullmatch(r"#(N/?[ABDV]|\S{3,12}[!?])", cell))


def is_lone_word(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) == 1 and is_word(filled[0])


def whole(cell: str) -> int | None:
    """The whole number in a cell such as "7" or "7.0". A code such as "007" is a name: None."""
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})([.,]0{1,2})?", cell):
        return int(re.split("[.,]", cell)[0])
    if re.fullmatch(r"[0-9]\.[0-9]+e\+0[0-9]", cell) and float(cell).is_integer():
        return int(float(cell))
    return None


def are_consecutive(cells: Sequence[str]) -> bool:
    """Whether the cells count upward, as row numbers do."""
    first = whole(cells[0]) if cells else None
    return first is not None and all(whole(c) == k for k, c in enumerate(cells, first))


def is_text(rows: Sequence[Row], column: int) -> bool:
    """Whether most of a column is words, so that one bad cell does not change the layout."""
    return 2 * sum(is_word(row.cell(column)) for row in rows) > len(rows)


def as_cell(value: Any) -> str:
    """A value as a table would spell it, so that all formats follow the same rules."""
    if type(value) is float and math.isinf(value):
        return "1e999"  # JSON's Infinity stays text, so this is a number that overflowed
    return "" if value is None else str(value).strip()


class Cells:
    """Cells that should hold numbers, each with its place in the file."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.texts: list[str] = []
        self.places: list[Place] = []
        for row in rows:
            self.add(*row)

    def add(self, place: Place, texts: list[str]) -> None:
        self.texts += texts
        self.places += [place] * len(texts)

    def fault(self, index: int, cause: str) -> FileError:
        """An error in one cell, whose text goes where ``cause`` has braces."""
        return FileError(cause.format(quoted(self.texts[index])), self.places[index])

    def refuse(self, wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise self.fault(int(wrong.argmax()), cause)

    def require(self, *subjects: str) -> None:
        """Refuse a blank or NaN. ``subjects`` name what the cells hold, in turn."""
        for index, text in enumerate(self.texts):
            if text.lower() in (*BLANKS, "nan"):
                raise self.fault(index, f"{subjects[index % len(subjects)]} is missing")

    def numbers(self, request: Request) -> np.ndarray:
        """The number in each cell, with NaN for a blank."""
        joined = "".join(self.texts)
        mark = request.decimal or self._decimal_mark(joined, request)
        # float() is several times faster than the full grammar, but would accept "1_000".
        if _OTHER[mark] not in joined and "_" not in joined:
            with suppress(ValueError):
                values = np.array([float(text.replace(",", ".") or "nan") for text in self.texts])
                if all(map(is_missing, set(compress(self.texts, ~np.isfinite(values))))):
                    return values
        known = {text: self._value(text, mark) for text in dict.fromkeys(self.texts)}
        return np.array([known[text] for text in self.texts])

    def _value(self, text: str, mark: str) -> float:
        if _SPELLINGS[mark].fullmatch(text):
            if math.isinf(value := float(text.translate(_TO_PYTHON[mark]))):
                raise self.fault(self.texts.index(text), "{} is too large a number")
            return value
        if is_missing(text):
            return math.nan if text.lower() in BLANKS else math.inf
        cause = "{} is not a number"
        if is_number(text):
            cause += f' with the decimal mark "{mark}"; use one throughout (the decimal option)'
        elif text.lower() == "nan":
            cause += '; if it stands for a missing edge, write "inf"'
        raise self.fault(self.texts.index(text), cause)

    def _decimal_mark(self, joined: str, request: Request) -> str:
        doubtful = None
        for text in self.texts:
            if "," in text or "." in text:
                marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
                if len(marks) == 1:
                    return marks[0]
                doubtful = doubtful or (text if marks else None)
        # Where the point groups thousands, spreadsheets separate by semicolons or tabs.
        if doubtful is None or ("," not in joined and request.delimiter in (",", " ")):
            return "."
        if "," in joined or request.delimiter == ";" or any(map(whole, self.texts)):
            raise self.fault(
                self.texts.index(doubtful),
                f"{{}} may be {doubtful.replace(',', '.')} or {re.sub('[.,]', '', doubtful)}; "
                'set the decimal option to the decimal mark, "." or ","',
            )
        advice = 'if the point groups thousands, set the decimal option to ","'
        request.warnings.append(f"{quoted(doubtful)} was read with a decimal point; {advice}")
        return "."
