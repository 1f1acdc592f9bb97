"""The options of one call to ``load``, and the warnings that it collects."""

from dataclasses import dataclass, field

from pl_tsp._problem import distances
from pl_tsp._readers.errors import FileError
from pl_tsp._support import checks

LAYOUTS = ("matrix", "named-matrix", "edges", "coordinates")
METRICS = tuple(distances.METRICS)
DECIMALS = (".", ",")

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Request:
    layout: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    directed: bool | None = None
    metric: str | None = None
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name, choices in (
            ("layout", LAYOUTS),
            ("decimal", DECIMALS),
            ("directed", (True, False)),
            ("metric", METRICS),
        ):
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), choices)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise ValueError(
                    f'encoding must name a text encoding such as "cp1252", but is {self.encoding!r}'
                ) from None
        if self.delimiter is not None:
            mark = _DELIMITER_WORDS.get(str(self.delimiter).lower(), self.delimiter)
            if not isinstance(mark, str) or len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
                raise ValueError(
                    'delimiter must be one punctuation mark, "tab" or "space", '
                    f"but is {self.delimiter!r}"
                )
            vars(self)["delimiter"] = mark

    def refuse(self, subject: str, *options: str) -> None:
        """Stop on an option that would have no effect, since its user expects one."""
        for option in options:
            if getattr(self, option) is not None:
                raise FileError(f"the {option} option does not apply to {subject}")
