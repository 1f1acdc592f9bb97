"""Numbers, names and tables as text."""

import html
import math
import shutil
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any


def magnitude(count: int) -> str:
    """A count in full while it is readable, then to three digits. It may exceed a float."""
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.2e}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{magnitude(count)} {noun}s"


def number(value: float) -> str:
    """A cost without the noise of binary floats: 3323, 12.5."""
    return f"{value:.12g}"


def with_error(value: float | None, error: float | None) -> str:
    """A value to the second digit of its standard error: 48.41 +/- 0.62."""
    if value is None or not (error and error > 1e-12 * abs(value)):
        return "unknown" if value is None else f"{value:.6g}"
    digits = max(1 - math.floor(math.log10(error)), 0)
    form = f".{digits}f" if 1e-9 < error < 1e9 else ".6g"
    return f"{value:{form}} +/- {error:{form}}"


def duration(seconds: float) -> str:
    """A time to three digits, in the largest unit of which it has at least two."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def printable(name: object) -> str:
    """A user's text with its control characters escaped, so that a terminal only shows it."""
    control = "Cc", "Cs", "Zl", "Zp"
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in control else c for c in str(name))


def plain_table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns: the first ``left`` of them flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    pads = [str.ljust if index < left else str.rjust for index in range(len(widths))]
    padded = ([pad(cell, width) for pad, cell, width in zip(pads, row, widths)] for row in rows)
    return "\n".join("  ".join(row).rstrip() for row in padded)


def html_table(rows: Sequence[Sequence[str]], header: bool = True) -> str:
    """A table for notebooks. Its classes stop MathJax from reading ``$`` in a name."""
    lines = []
    for index, row in enumerate(rows):
        tag = "th" if header and index == 0 else "td"
        cells = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        lines.append(f"<tr>{cells}</tr>")
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


class Tabular:
    """A value that shows its ``_rows`` as a table, in a terminal and in a notebook."""

    _has_header = False

    def __repr__(self: Any) -> str:
        return plain_table(self._rows(), left=2)

    def _repr_html_(self: Any) -> str:
        return html_table(self._rows(), self._has_header)


def html_facts(facts: Mapping[str, object]) -> str:
    """A table for notebooks with a row for each name and its value, which may be a user's text."""
    return html_table([(name, printable(value)) for name, value in facts.items()], header=False)


def status(line: str) -> None:
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        print(f"\r\x1b[K{line[: width - 1]}", end="", file=sys.stderr, flush=True)
