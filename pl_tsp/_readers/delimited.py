"""Splitting CSV and other delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from pl_tsp._readers.cells import is_error, is_number, is_word
from pl_tsp._readers.names import layouts_of
from pl_tsp._readers.points import is_pair
from pl_tsp._readers.table import MAX_CITIES, FileError, Request, Row, Table, check_cities

_DECLARATION = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_RULE = re.compile(r"(:?-{2,}:?)?")  # a cell of the line below the headings in Markdown
_UNGROUPED = re.compile(r"[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?")


def from_text(text: str, request: Request) -> Table:
    """A table of the text's rows that are neither empty nor comments, read lazily."""
    if declared := _DECLARATION.match(text):
        request.assume("delimiter", declared[1])
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    request.delimiter = delimiter = request.delimiter or _find_delimiter(text)
    return Table(without_comments(_rows(text, delimiter), spaced=delimiter == " "))


def _find_delimiter(text: str) -> str:
    """The delimiter that leaves the most digits in cells that are numbers."""
    starts = (match[0][:2000] for match in re.finditer(".+", text))
    lines = list(islice((line for line in starts if re.search(r"\w", line)), 40))

    def score(delimiter: str) -> tuple[int, int]:
        digits = divided = 0
        for line in lines:
            if delimiter == " ":
                cells = _split_at_spaces(line)
                # Names hold spaces and digits too, so any sign of another delimiter outweighs them.
                marked = [cell for cell in cells if re.search(r"[,;|]", cell)]
                if "\t" in line.strip() or not all(map(_UNGROUPED.fullmatch, marked)):
                    continue
                if marked and len(cells) == 2 and is_word(cells[0]):
                    continue
            else:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if len(cells) > 1:
                divided += 1
                digits += sum(len(cell.strip()) for cell in cells if is_number(cell.strip()))
                if delimiter in "\t;|":
                    digits += sum(len(cell) for cell in cells if is_pair(cell.strip()))
        return digits, divided

    scores = {delimiter: score(delimiter) for delimiter in "\t;,| "}
    # A title's spaces must not outvote a table that has few numbers or none.
    if any(scores[other][1] > scores[" "][1] and scores[other][0] == 0 for other in "\t;|"):
        del scores[" "]
    return max(scores, key=lambda delimiter: scores[delimiter])


def _split_at_spaces(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [inner or bare for inner, bare in re.findall(r'"([^"]*)"|([^ \t\n]+)', line)]


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        records: Iterable[list[str]] = map(_split_at_spaces, io.StringIO(text))
    else:
        if '" ' in text:
            text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|\Z)', '"', text)
        # Unless it is strict, the reader lets an unclosed quote swallow the rows after it.
        lines = io.StringIO(text)
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for record in records:
            cells = [*map(str.strip, record)]
            if len(cells) > MAX_CITIES:
                check_cities(len(cells) - cells.count("") - 2, f"line {line}")
            if any(cells) and not (delimiter == "|" and all(map(_RULE.fullmatch, cells))):
                yield Row(f"line {line}", cells)
            line = getattr(records, "line_num", line) + 1
    except csv.Error as error:
        cause = "a quoted cell is not closed where it should end"
        if "limit" in str(error) and '"' not in text:
            cause = "a cell is too long; set the delimiter option"
        raise FileError(cause, f"line {line}") from None


def without_comments(rows: Iterable[Row], spaced: bool = False) -> Iterator[Row]:
    comment, begun = None, False
    for row in rows:
        if row.cells[0].startswith("#") and _is_comment(row.cells, spaced):
            comment = row
            continue
        if comment and not begun:
            # numpy.savetxt writes its header as a comment.
            first = comment.cells[0].lstrip("# ")
            cells = [first, *comment.cells[1:]] if first else comment.cells[1:]
            names = not spaced and len(cells) > 2 and not any(map(is_word, row.cells))
            fits = len(cells) == len(row.cells) and not any(map(is_number, cells))
            if fits and (names or layouts_of(cells)):
                yield Row(comment.place, cells)
        begun = True
        yield row


def _is_comment(cells: list[str], spaced: bool) -> bool:
    first = cells[0]
    if first == "#":
        return spaced or not any(cells[1:])
    # "#1" may be a city's name.
    data = first[1].isdigit() or is_error(first) or any(map(is_number, cells))
    return first[1] in " #" or not data
