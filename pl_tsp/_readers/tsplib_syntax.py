"""A TSPLIB file as its keywords and its sections of numbers."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from pl_tsp._readers import numbers
from pl_tsp._readers.errors import MAX_CITIES, FileError, quoted
from pl_tsp._readers.request import Request

_SIGNS = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:?[ \t]*\d+[ \t]*$|EDGE_WEIGHT_TYPE\b|[A-Z_]+_SECTION[ \t:]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_FIRST_KEYWORD = re.compile(r"\s*(NAME|TYPE|COMMENT|DIMENSION)\s*:", re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*([:=]?)\s*(.*)")
_KEYWORDS = {
    "NAME",
    "TYPE",
    "COMMENT",
    "DIMENSION",
    "CAPACITY",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "EDGE_DATA_FORMAT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
}


@dataclass
class Section:
    name: str
    line: int
    tokens: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)  # the index of each line's first token

    def add(self, line: int, text: str) -> None:
        self.lines.append(line)
        self.starts.append(len(self.tokens))
        self.tokens += text.split()

    def line_of(self, index: int) -> int:
        return self.lines[bisect_right(self.starts, index) - 1] if self.lines else self.line

    def values(self, request: Request) -> np.ndarray:
        values = numbers.parse(self.tokens, self.line_of, request)
        for index in np.flatnonzero(np.isnan(values))[:1]:
            raise FileError(f"{quoted(self.tokens[index])} is not a number", self.line_of(index))
        return values


@dataclass
class Document:
    keywords: dict[str, tuple[str, int]] = field(default_factory=dict)
    sections: dict[str, Section] = field(default_factory=dict)
    size: int = 0
    closed: bool = False

    def word(self, keyword: str) -> str:
        """A keyword's value without any remark after it, or "" if it is absent."""
        return "".join(self.keywords.get(keyword, ("", 0))[0].upper().split()[:1])

    def line(self, keyword: str) -> int | None:
        return self.keywords[keyword][1] if keyword in self.keywords else None

    def section(self, name: str) -> Section:
        if name not in self.sections:
            raise FileError(f"there is no {name}; is the file cut off?")
        return self.sections[name]


def is_tsplib(path: str, text: str) -> bool:
    if _SIGNS.search(text, 0, 20_000):
        return True
    return path.lower().endswith((".tsp", ".atsp", ".vrp")) and bool(_FIRST_KEYWORD.match(text))


def parse(text: str) -> Document:
    document, section = Document(), None
    for line, raw in enumerate(text.split("\n"), 1):
        content = raw.strip()
        if not content or content.startswith("#"):
            continue
        if document.closed:
            if _SIGNS.match(content) or numbers.is_number(content.split()[0]):
                raise FileError("there is more data after EOF", line)
            continue
        match = _KEYWORD.fullmatch(content)
        key = match[1].upper() if match else ""
        if key == "EOF":
            document.closed = True
        elif match and (key.endswith("_SECTION") or key == "FIXED_EDGES"):
            if key in document.sections:
                raise FileError(f"{key} is repeated", line)
            section = document.sections[key] = Section(key, line)
            section.add(line, match[3])
        elif match and (match[2] or key in _KEYWORDS):
            _set_keyword(document, key, match[3], line)
            section = None
        elif section:
            section.add(line, content)
        elif numbers.is_number(content.split()[0]) and document.keywords:
            raise FileError("these numbers are in no section, such as NODE_COORD_SECTION", line)
    if not document.size and not document.sections:
        raise FileError("there is no DIMENSION and no data; is the file cut off?")
    return document


def _set_keyword(document: Document, key: str, value: str, line: int) -> None:
    earlier, _ = document.keywords.setdefault(key, (value, line))
    if earlier.upper() != value.upper() and key not in ("COMMENT", "NAME"):
        raise FileError(f"{key} is given twice, as {quoted(earlier)} and {quoted(value)}", line)
    if key == "DIMENSION":
        if not re.fullmatch("0*[1-9][0-9]*", value):
            raise FileError(f"DIMENSION must be a number of cities, but is {quoted(value)}", line)
        if float(value) > MAX_CITIES:
            raise FileError(
                f"DIMENSION is {quoted(value)}, above the limit of {MAX_CITIES:,} cities", line
            )
        document.size = int(float(value))
