"""Plain arrays from what users hold in memory, with its labels and masks taken into account."""

import re
import sys
import unicodedata
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._support import checks
from pl_tsp._support.arrays import readable

LATITUDE = "latitude lat lats latitudes breite breitengrad latitud latitudine"
LONGITUDE = "longitude lon lng long lons longitudes länge längengrad longitud longitudine"


class Frame(NamedTuple):
    """A data frame of any library. Where it has no labels, they count from 0."""

    rows: list[Any]
    columns: list[Any]
    values: np.ndarray

    def with_columns(self, order: list[int]) -> "Frame":
        return Frame(self.rows, [self.columns[k] for k in order], self.values[:, order])


def is_pandas(value: Any, kinds: tuple[str, ...] = ("DataFrame",)) -> bool:
    # Whoever holds a frame has imported pandas, so it need not be installed for the others.
    pandas = sys.modules.get("pandas")
    return pandas is not None and any(isinstance(value, getattr(pandas, kind)) for kind in kinds)


def as_frame(value: Any) -> Any:
    """Turn any library's data frame into a ``Frame``. Any other value stays as it is."""
    if is_pandas(value):
        gaps = value.isna().any(axis=None)
        values = value.to_numpy(object, copy=True, na_value=np.nan) if gaps else value.to_numpy()
        return Frame(list(value.index), list(value.columns), values)
    if isinstance(value, Frame) or not hasattr(type(value), "columns"):
        return value
    import narwhals.stable.v2 as nw

    frame = nw.from_native(value, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        return value
    if is_pandas(frame.to_native()):  # from Dask
        return as_frame(frame.to_native())
    rows, columns = list(range(len(frame))), frame.columns
    # Having no index, a pivoted frame keeps the labels of its rows in its first column.
    if len(columns) == len(rows) + 1 and _positions(_keys(frame[:, 0]), _keys(columns[1:])):
        rows, columns, frame = frame[:, 0].to_list(), columns[1:], frame[:, 1:]
    unnamed = columns == [f"column_{k}" for k in range(len(columns))]
    return Frame(rows, [*(range(len(columns)) if unnamed else columns)], _values(frame))


def _values(frame: Any) -> np.ndarray:
    """A narwhals frame as an array. Each column keeps its type, as no float holds a long id."""
    kinds = frame.schema.dtypes()
    if all(kind == kinds[0] and kind.is_numeric() for kind in kinds):
        return frame.to_numpy()
    return np.column_stack([np.fromiter(part.to_list(), object) for part in frame.iter_columns()])


def real_array(name: str, values: Any, absent: float = np.nan) -> np.ndarray:
    """The values copied as floats, with ``absent`` in the cells that are masked or not stored."""
    if isinstance(values := as_frame(readable(values)), Frame):
        values = values.values
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex ones")
        if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(values):
            return _dense(values, absent)
        rows = values if isinstance(values, list | tuple) else [values]
        if any(isinstance(row, np.ma.MaskedArray) for row in rows):
            values = np.ma.array(values, dtype=float).filled(absent)
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        cause = "its rows differ in length" if "inhomogeneous" in str(error) else error
        shape = "a square matrix" if name == "costs" else "an array"
        raise ValueError(f"{name} must be {shape} of real numbers, but {cause}") from None


def _dense(sparse: Any, absent: float) -> np.ndarray:
    stored = sparse.tocoo(copy=True)
    stored.sum_duplicates()
    if sparse.format == "bsr":
        stored.eliminate_zeros()  # they pad its blocks
    array = np.full(stored.shape, absent)
    array[stored.coords] = stored.data
    return array


def square_matrix(costs: Any) -> np.ndarray:
    """Costs with ``inf`` for a missing edge, and a frame's columns in the order of its rows."""
    if checks.is_graph(costs):
        raise ValueError(
            "costs must be a square matrix, but is a graph; use Problem.from_graph(graph)"
        )
    matrix = real_array("costs", costs := as_frame(costs), absent=np.inf)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"costs must be a square matrix, but has shape {matrix.shape}")
    if not isinstance(costs, Frame):
        return matrix
    by_label = matrix[:, _column_order(costs)]
    # Rows that only count from 0 may follow the columns instead, which the diagonal then shows.
    follow = costs.rows == list(range(len(matrix))) and _is_hollow(matrix)
    return matrix if follow and not _is_hollow(by_label) else by_label


def edge_values(costs: np.ndarray) -> np.ndarray:
    """The costs of the edges that exist, in a matrix by city."""
    return costs[np.isfinite(costs) & ~np.eye(len(costs), dtype=bool)]


def _is_hollow(matrix: np.ndarray) -> bool:
    return not np.nan_to_num(matrix.diagonal(), posinf=0).any()


def _column_order(frame: Frame) -> list[int]:
    rows, columns = _keys(frame.rows), _keys(frame.columns)
    if order := _positions(rows, columns):
        return order
    if _keys(range(len(rows))) not in (rows, columns):
        for label, row, column in zip(frame.rows, rows, columns):
            if row != column and row in columns:
                raise ValueError(
                    "the rows and columns of costs must have the same labels, once each, but "
                    f"they differ, and the column {label!r} is not in the place of its row"
                )
    return list(range(len(rows)))


def row_order(frame: Frame, cities: Sequence[Hashable]) -> list[int]:
    """The row of each city: by label if the cities are the frame's labels, or else by position."""
    rows, numbers = _keys(frame.rows), list(range(len(cities)))
    if rows != _keys(numbers):
        return _positions(_keys(cities), rows) or numbers
    columns = _keys(frame.columns)
    if set(columns) != set(rows) and _positions(_keys(cities), columns) not in (None, numbers):
        raise ValueError(
            "cities are the frame's columns in another order, and its rows have no labels to say "
            "which order they follow; give it an index"
        )
    return numbers


def _keys(labels: Iterable[Hashable]) -> list[str]:
    """Labels as text, since ``read_csv`` makes numbers of an index and text of a header."""
    texts = [re.sub(r"^(\d+)\.0$", r"\1", str(label).strip()) for label in labels]
    folded = [unicodedata.normalize("NFKC", text).casefold() for text in texts]
    return folded if len(set(folded)) == len(folded) else texts


def _positions(wanted: list[str], labels: list[str]) -> list[int] | None:
    position = {label: index for index, label in enumerate(labels)}
    if len(position) < len(labels) or set(wanted) != set(labels):
        return None
    return [position[label] for label in wanted]


def words(heading: str) -> list[str]:
    """The words of "Distance (km)", "from_city" or "fromCity", without the unit."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", heading[:80])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).lower())


def warn_of_other_columns(frame: Frame) -> None:
    """Warn that a column beside x and y counts as an axis, as it is likely an id or a demand."""
    headings = [str(heading).lower() for heading in frame.columns]
    others = [heading for heading in headings if heading not in ("x", "y", "z")]
    if others and {"x", "y"} <= set(headings):
        advice = 'if it is none, pass points[["x", "y"]]'
        warnings.warn(f"the column {others[0]!r} counts as a coordinate; {advice}", stacklevel=3)


def latitude_first(frame: Any) -> Any:
    """Pick (latitude, longitude) from a frame or a list of its rows, if headings tell them."""
    if isinstance(frame, list) and frame and all(is_pandas(row, ("Series",)) for row in frame):
        return [latitude_first(row.to_frame().T).values[0] for row in frame]
    if not isinstance(frame := as_frame(frame), Frame):
        return frame
    split = [set(words(str(heading))) for heading in frame.columns]
    # Maps have the longitude on the x axis.
    for of_north, of_east in ((LATITUDE.split(), LONGITUDE.split()), (["y"], ["x"])):
        north = [column for column, parts in enumerate(split) if parts.intersection(of_north)]
        east = [column for column, parts in enumerate(split) if parts.intersection(of_east)]
        if len(north) == len(east) == 1 and north != east:
            return frame.with_columns(north + east)
        if len(split) == 2 and (north == [1] or east == [0]) and north != east:
            return frame.with_columns([1, 0])
    return frame
