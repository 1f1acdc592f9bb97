"""The JSON format of a result. docs/file-formats.md describes it."""

import dataclasses
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pl_tsp._results.tally import Tally
from pl_tsp._support.text import printable

FORMAT = "pl_tsp.Result"
VERSION = 5
_NO_TOUR = "inf"  # as a lower bound; JSON has no infinity, and null is for no bound
_MATRICES = "angles", "greed"

_Loaded = TypeVar("_Loaded")


def added_in(version: int, default: Any, **options: Any) -> Any:
    """A field of a dataclass that files of earlier versions lack."""
    return dataclasses.field(default=default, metadata={"version": version}, **options)


def encode(result: Any, **derived: Any) -> str:
    fields = _stored(result)
    for name in fields["tour"] or ():
        _check_name(name)
    history = [_stored(job) for job in fields.pop("history")]  # last, as it is long
    fields["cost"] = None if math.isinf(result.cost) else result.cost
    fields["tally"] = result.tally and tally_as_json(result.tally)
    content = {"format": FORMAT, "format_version": VERSION, **fields, **derived, "history": history}
    return json.dumps(content, indent=1, allow_nan=False, default=int)


def tally_as_json(tally: Tally) -> dict[str, Any]:
    """A tally's fields. Each tour is one line of indices into "cities", which keeps files small."""
    fields = {name.lstrip("_"): value for name, value in vars(tally).items()}
    cities = list(dict.fromkeys(tally.tours[0][0])) if tally.tours else []
    lines = {" ".join(str(cities.index(city)) for city in tour): n for tour, n in tally.tours}
    return fields | {"cities": cities, "tours": lines}


def _tally(data: dict[str, Any]) -> Tally:
    fields = _fields(data, Tally, VERSION, tours=dict)
    try:
        cities, lines = _as_tuples("cities", data["cities"]), fields["tours"]
        tours = (tuple(cities[int(at)] for at in line.split()) for line in lines)
        fields["tours"] = tuple(zip(tours, map(int, lines.values())))
        fields |= {f"_{name}": tuple(map(float, data[name])) for name in ("costs", "quantiles")}
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f'"tally" is damaged: {error!r:.80}') from None
    return Tally(**fields)


def _public(kind: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(kind) if not field.name.startswith("_")]


def _stored(value: Any) -> dict[str, Any]:
    fields = {field.name: getattr(value, field.name) for field in _public(value)}
    return fields | {"lower_bound": _NO_TOUR} if value.lower_bound == math.inf else fields


def _check_name(name: Any) -> None:
    is_number = isinstance(name, float) and math.isfinite(name)
    if isinstance(name, tuple):
        for part in name:
            _check_name(part)
    elif not (is_number or isinstance(name, str | int | np.integer | None)):
        raise ValueError(
            f"JSON holds city names that are text, numbers or tuples of them, but one is {name!r}; "
            "rename the cities, or pickle the result"
        )


def decode(content: str | bytes, result: type, job: type) -> dict[str, Any]:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not a saved result, or a cut-off one: {error}") from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise ValueError(f'not a saved result: it lacks "format": "{FORMAT}"')
    version: Any = data.get("format_version")
    if version not in range(1, VERSION + 1):
        raise ValueError(
            f"the result has format version {version!r}, but this release "
            f"reads up to {VERSION}; upgrade pl_tsp"
        )
    if data.get("cost", 0) is None:
        data["cost"] = math.inf
    nested = "tour", "walk", *_MATRICES
    stored_as = {"history": list, "tally": dict | None, **dict.fromkeys(nested, list | None)}
    fields = _fields(data, result, version, **stored_as)
    fields["tally"] = _tally(fields["tally"]) if fields.get("tally") else None
    # A name is hashable, so a list can only have been a tuple.
    fields |= {name: _as_tuples(name, fields.get(name)) for name in nested}
    for name in _MATRICES:
        for row in fields[name] or ():
            if not isinstance(row, tuple) or not all(type(x) in (int, float) for x in row):
                raise ValueError(f'"{name}" must hold rows of numbers, but holds {row!r:.40}')
    jobs = (_fields(entry, job, version, counts=dict | None) for entry in fields["history"])
    fields["history"] = tuple(job(**entry) for entry in jobs)
    return fields


def _fields(data: Any, kind: type, version: int, **stored_as: Any) -> dict[str, Any]:
    fields = {}
    for field in _public(kind):
        if version < field.metadata.get("version", 1):
            continue
        if not isinstance(data, dict) or field.name not in data:
            raise ValueError(f'the result lacks "{field.name}"')
        value, wanted = data[field.name], stored_as.get(field.name, field.type)
        if field.name == "lower_bound" and value == _NO_TOUR:
            value = math.inf
        # Other programs write 3.0 back as 3, and a huge count as 1e+78.
        if type(value) is int and isinstance(0.0, wanted):
            value = float(value)
        elif type(value) is float and wanted is int and 2**53 <= value < math.inf:
            value = int(value)
        if not isinstance(value, wanted) or isinstance(value, bool) != (wanted is bool):
            raise ValueError(f'"{field.name}" has the wrong type: it is {value!r:.40}')
        fields[field.name] = value
    return fields


def _as_tuples(field: str, value: Any) -> Any:
    if isinstance(value, dict):
        wanted = "numbers" if field in _MATRICES else "city names"
        raise ValueError(f'"{field}" must hold {wanted}, but holds {value!r:.40}')
    return tuple(_as_tuples(field, part) for part in value) if isinstance(value, list) else value


def read(path: str | os.PathLike[str], parse: Callable[[bytes], _Loaded]) -> _Loaded:
    try:
        return parse(Path(path).read_bytes())
    except OSError as error:
        raise ValueError(printable(f"{path}: cannot read the file: {error.strerror}")) from None
    except ValueError as error:
        raise ValueError(printable(f"{path}: {error}")) from None
