"""Parsing a TSPLIB file into its keywords and its sections of numbers."""

import re

import numpy as np

from pl_tsp._readers.cells import Cells, is_number
from pl_tsp._readers.table import FileError, Place, Request, check_cities, quoted

_SIGNS = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:?[ \t]*\d+[ \t]*$|EDGE_WEIGHT_TYPE\b|[A-Z_]+_SECTION[ \t:]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_FIRST_KEYWORD = re.compile(r"\s*(NAME|TYPE|COMMENT|DIMENSION)\s*:", re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*([:=]?)\s*(.*)")
_BARE = re.compile(r"[A-Z_]{4,}\s+\S+|(?i:CAPACITY\b.*)")  # a keyword without its colon
# The keywords that are read, or that say nothing of costs and routes.
UNDERSTOOD = re.compile(
    "NAME|COMMENT|DIMENSION|EDGE_(WEIGHT|DATA)_FORMAT|(EDGE_WEIGHT_|NODE_COORD_|DISPLAY_DATA_)?TYPE"
    "|(NODE_COORD|EDGE_WEIGHT|EDGE_DATA|DISPLAY_DATA|DEPOT|TOUR)_SECTION"
)
_REMARK = re.compile(rb"(?<![^\r\n])([ \t]*(?:NAME|COMMENT))\b[^\r\n]*", re.IGNORECASE)


def without_remarks(data: bytes) -> bytes:
    """Empty a TSPLIB file's name and comments before decoding, as they may be in any encoding."""
    signed = _SIGNS.search(data[:20_000].decode("latin-1").replace("\r", "\n"))
    return _REMARK.sub(rb"\1:", data) if signed and not data.isascii() else data


def is_tsplib(suffix: str, text: str) -> bool:
    named = suffix in (".tsp", ".atsp", ".sop", ".vrp") and _FIRST_KEYWORD.match(text)
    return bool(named or _SIGNS.search(text, 0, 20_000))


class Document:
    def __init__(self, text: str, request: Request) -> None:
        request.assume("decimal", ".")
        self.request, self.size, self.closed = request, 0, False
        self.keywords: dict[str, str] = {}
        self.sections: dict[str, Cells] = {}
        self.places: dict[str, Place] = {}  # of the keywords and the sections
        section = None
        for count, raw in enumerate(text.split("\n"), 1):
            line, place = raw.strip(), f"line {count}"
            if not line or line.startswith("#"):
                continue
            match = _KEYWORD.fullmatch(line)
            key, mark, value = (match[1].upper(), match[2], match[3]) if match else ("", "", "")
            if self.closed and (_SIGNS.match(line) or is_number(line.split()[0])):
                raise FileError("there is more data after EOF", place)
            if self.closed or key == "EOF":
                self.closed = True
            elif key.endswith("_SECTION") or key == "FIXED_EDGES":
                if self.places.setdefault(key, place) != place:
                    raise FileError(f"{key} is repeated", place)
                section = self.sections[key] = Cells()
                section.add(place, value.split())
            elif mark or UNDERSTOOD.fullmatch(key) or (self.keywords and _BARE.fullmatch(line)):
                self._set(key, value, place)
                section = None
            elif section:
                section.add(place, line.split())
            elif is_number(line.split()[0]) and self.keywords:
                raise FileError("these numbers are outside any section", place)

    def _set(self, key: str, value: str, place: Place) -> None:
        self.places.setdefault(key, place)
        earlier = self.keywords.setdefault(key, value)
        if earlier.upper() != value.upper() and key not in ("COMMENT", "NAME"):
            raise FileError(f"{key} is both {quoted(earlier)} and {quoted(value)}", place)
        if key == "DIMENSION":
            if not re.fullmatch("0*[1-9][0-9]*", value):
                raise FileError(f"DIMENSION must be a number of cities, not {quoted(value)}", place)
            check_cities(float(value), place)
            self.size = int(float(value))

    def word(self, keyword: str, choices: list[str] | None = None) -> str:
        """A keyword's value without any remark after it, or "" if it is absent."""
        value = "".join(self.keywords.get(keyword, "").upper().split()[:1])
        if choices and value not in choices:
            found = quoted(value) if value else "missing"
            cause = f"{keyword} must be one of {', '.join(choices)}, but is {found}"
            raise FileError(cause, self.places.get(keyword))
        return value

    def section(self, name: str) -> tuple[Cells, np.ndarray]:
        if name not in self.sections:
            raise FileError(f"there is no {name}; is the file cut off?")
        values = self.sections[name].numbers(self.request)
        self.sections[name].refuse(np.isnan(values), "{} is not a number")
        return self.sections[name], values

    def check_count(self, name: str, needed: int) -> None:
        places = self.sections[name].places
        if len(places) != needed:
            cause = f"{name} has {len(places):,} numbers, but DIMENSION needs {needed:,}"
            advice = "; is the file cut off?" if len(places) < needed else ""
            raise FileError(cause + advice, [self.places[name], *places[: needed + 1]][-1])
