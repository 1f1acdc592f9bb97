"""The table of cells that every format becomes, and the options with which it is read."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._problem.distances import METRICS
from pl_tsp._support import checks
from pl_tsp._support.text import printable

MAX_CITIES = 2_000
LAYOUTS = ("matrix", "named-matrix", "edges", "coordinates")
DECIMALS = (".", ",")

_CHOICES = {"layout": LAYOUTS, "decimal": DECIMALS, "directed": (True, False), "metric": METRICS}
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

Place = str | None  # such as "line 7" or "entry 3"


class FileError(ValueError):
    """A fault in the file. ``load`` puts the file's name in front."""

    def __init__(self, cause: str, place: Place = None) -> None:
        super().__init__(cause)
        self.place = place


def quoted(value: object, limit: int = 40) -> str:
    text = str(value)
    return f'"{printable(text if len(text) <= limit else text[: limit - 3] + "...")}"'


def ambiguous(place: Place, *layouts: str) -> FileError:
    advice = f"set the layout option to {' or '.join(map(quoted, layouts))}"
    return FileError(f"no known headings show what the numbers mean; {advice}", place)


def check_cities(count: float, place: Place = None) -> None:
    if count > MAX_CITIES:
        raise FileError(f"there are more cities than the limit of {MAX_CITIES:,}", place)


class Index(int):
    """A city's place in a list, as opposed to a number that is a city's name."""


class Row(NamedTuple):
    place: Place
    cells: list[Any]  # text, but for the names in an exact table

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        """The cells up to the last one that is not empty."""
        end = len(self.cells)
        while end and self.cells[end - 1] == "":
            end -= 1
        return self.cells[:end]

    def after(self, count: int) -> "Row":
        return Row(self.place, self.cells[count:])

    def indented(self, count: int) -> "Row":
        return Row(self.place, [""] * count + self.cells)

    def without(self, column: int) -> "Row":
        return Row(self.place, self.cells[:column] + self.cells[column + 1 :])


@dataclass
class Table:
    """Rows of cells, and what their format says about them. The readers infer the rest."""

    rows: Iterable[Row]
    layout: str | None = None  # if it is unknown, the rows include any titles and headings
    header: Row | None = None
    cities: Sequence[Hashable] | None = None  # names that are given apart from the rows
    exact: bool = False  # whether the names in an edge list are values, so that "7" is not 7
    parallel: bool = False  # whether an edge may be repeated, and the cheapest counts
    positions: "Table | None" = None  # for plots only
    reply: bool = False  # whether a map service computed the costs


class Instance(NamedTuple):
    """The costs, cities and positions that were read from a file."""

    costs: np.ndarray
    cities: Sequence[Hashable]
    coordinates: np.ndarray | None = None
    geographic: bool = False


@dataclass
class Request:
    """The options of one call to ``load``, and the warnings that it collects."""

    layout: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    directed: bool | None = None
    metric: str | None = None
    sheet: str | int | None = None
    weight: str | None = None
    start: Hashable | None = None  # the file's own start and end, which the caller's replace
    end: Hashable | None = None
    round_trip: bool = True
    before: list[tuple[Any, Any]] = field(default_factory=list)  # the file's precedences
    stops: list[Any] | None = None  # the rows to visit, if the file lists them
    ignored: list[str] = field(default_factory=list)  # keys and columns that ask for more
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), choices)
        if self.weight is not None and not (isinstance(self.weight, str) and self.weight.strip()):
            raise ValueError(f"weight must name a column, key or attribute, but is {self.weight!r}")
        try:
            "".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            wanted = 'a text encoding such as "cp1252"'
            raise ValueError(f"encoding must name {wanted}, but is {self.encoding!r}") from None
        if self.delimiter is not None:
            mark = _DELIMITER_WORDS.get(str(self.delimiter).lower(), self.delimiter)
            if not isinstance(mark, str) or len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
                raise ValueError(
                    'delimiter must be one punctuation mark, "tab" or "space", '
                    f"but is {self.delimiter!r}"
                )
            self.delimiter = mark

    def assume(self, option: str, value: Any) -> None:
        """Take the file's word for an option that the caller left open."""
        if getattr(self, option) is None:
            setattr(self, option, value)

    def refuse(self, subject: str, *options: str) -> None:
        """Stop on an option that would have no effect, since its user expects one."""
        for option in options:
            if getattr(self, option) is not None:
                raise FileError(f"the {option} option does not apply to {subject}")
