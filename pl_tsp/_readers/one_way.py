"""Finding and reading the column that says whether each edge goes one way or both."""

import re
from collections.abc import Sequence

import numpy as np

from pl_tsp._problem.graphs import NO, ONE_WAY, TWO_WAY, YES
from pl_tsp._readers import weights
from pl_tsp._readers.cells import BLANKS, is_number
from pl_tsp._readers.names import spoken
from pl_tsp._readers.table import Request

_TWO_WAY_HEADING = f"{TWO_WAY}|symmetric"  # beside a matrix, "symmetric" is no constraint
SAMPLE = 100  # the edges that show what a column holds


def way_column(headings: Sequence[str], rows: Sequence[list[str]], request: Request) -> int | None:
    """The column of one-way marks, told by its heading or by cells such as Gephi's "Directed"."""
    chosen = weights.named(request.weight, headings) if request.weight else []
    for k, heading in enumerate(headings):
        if not heading or k in chosen:
            continue
        cells = {row[k].lower() for row in rows if k < len(row)} - BLANKS
        if _says(heading, ONE_WAY, _TWO_WAY_HEADING):
            # "One way (km)" is a cost.
            if not any(is_number(cell) and np.isnan(_way(heading, cell)) for cell in cells):
                return k
        elif cells and all(_says(cell, ONE_WAY, TWO_WAY) for cell in cells):
            return k
    return None


def ways_of(heading: str, marks: Sequence[str]) -> np.ndarray:
    """Each edge's direction: 1 for forward only, -1 for backward only, 0 for both, or else NaN."""
    meanings = {mark: _way(heading, mark.lower()) for mark in set(marks)}
    return np.array([meanings[mark] for mark in marks])


def _way(heading: str, mark: str) -> float:
    if mark in BLANKS or _says(mark, TWO_WAY):
        return 0
    if _says(mark, ONE_WAY):
        return 1
    if mark in (*YES, *NO):
        return float((mark in YES) != _says(heading, _TWO_WAY_HEADING))
    # OpenStreetMap writes -1 for a road that runs against the order of its ends.
    return -1 if mark in ("-1", "-1.0") and _says(heading, ONE_WAY) else np.nan


def _says(text: str, *patterns: str) -> bool:
    return bool(re.fullmatch("|".join(patterns), spoken(text)))
