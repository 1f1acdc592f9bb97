"""What is wrong with a file, and where."""

from collections.abc import Iterator
from contextlib import contextmanager

from pl_tsp._support.text import printable

MAX_CITIES = 2_000
MAX_BYTES = 100 * 10**6

Place = int | str | None  # a line number, or words for a part of a JSON document


class FileError(ValueError):
    """A fault in the file. ``load`` puts the file's name in front."""

    def __init__(self, cause: str, place: Place = None) -> None:
        super().__init__(cause)
        self.place = place


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the file's name, and the place if it is known, in front of what goes wrong."""
    try:
        yield
    except ValueError as error:
        place = error.place if isinstance(error, FileError) else None
        where = source if place is None else f"{source}, {describe(place)}"
        raise ValueError(printable(f"{where}: {error}")) from None


def describe(place: Place) -> str:
    return f"line {place}" if isinstance(place, int) else str(place)


def quoted(value: object) -> str:
    text = str(value)
    return f'"{printable(text if len(text) <= 40 else text[:37] + "...")}"'


def check_cities(count: int, place: Place = None) -> None:
    if count > MAX_CITIES:
        raise FileError(f"there are more cities than the limit of {MAX_CITIES:,}", place)
