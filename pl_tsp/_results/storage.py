"""The JSON format of a result. docs/file-formats.md describes it."""

import dataclasses
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pl_tsp._support.files import write_atomically
from pl_tsp._support.text import printable

FORMAT = "pl_tsp.Result"
VERSION = 1

_Loaded = TypeVar("_Loaded")


def encode(fields: dict[str, Any]) -> str:
    for name in fields["tour"] or ():
        _check_name(name)
    cost = None if math.isinf(fields["cost"]) else fields["cost"]
    content = {"format": FORMAT, "format_version": VERSION, **fields, "cost": cost}
    content["history"] = content.pop("history")  # last, as it is long
    return json.dumps(content, indent=1, allow_nan=False, default=int)


def _check_name(name: Any) -> None:
    if isinstance(name, tuple):
        for part in name:
            _check_name(part)
    elif not isinstance(name, str | int | np.integer | None) and not (
        isinstance(name, float) and math.isfinite(name)
    ):
        raise ValueError(
            f"JSON holds city names that are text, numbers or tuples of them, but one is {name!r}; "
            "rename the cities, or pickle the result"
        )


def decode(content: str | bytes, result: type, step: type) -> dict[str, Any]:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not a saved result, or a cut-off one: {error}") from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise ValueError(f'not a saved result: it lacks "format": "{FORMAT}"')
    if data.get("format_version") != VERSION:
        raise ValueError(
            f"the result has format version {data.get('format_version')!r}, but this release "
            f"reads up to {VERSION}; upgrade pl_tsp"
        )
    if data.get("cost", 0) is None:
        data["cost"] = math.inf
    fields = _fields(data, result, tour=list | None, history=list)
    # A name is hashable, so a list can only have been a tuple.
    fields["tour"] = _as_tuples(fields["tour"])
    fields["history"] = tuple(step(**_fields(entry, step)) for entry in fields["history"])
    return fields


def _fields(data: Any, kind: type, **stored_as: Any) -> dict[str, Any]:
    fields = {}
    for field in dataclasses.fields(kind):
        if not isinstance(data, dict) or field.name not in data:
            raise ValueError(f'the result lacks "{field.name}"')
        value, wanted = data[field.name], stored_as.get(field.name, field.type)
        # Other programs write 3.0 back as 3.
        if type(value) is int and isinstance(0.0, wanted):
            value = float(value)
        if not isinstance(value, wanted) or isinstance(value, bool):
            raise ValueError(f'"{field.name}" has the wrong type: it is {value!r:.40}')
        fields[field.name] = value
    return fields


def _as_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError(f'"tour" must hold city names, but holds {value!r:.40}')
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def write(path: str | os.PathLike[str], content: str) -> None:
    write_atomically(path, f"{content}\n".encode())


def read(path: str | os.PathLike[str], parse: Callable[[bytes], _Loaded]) -> _Loaded:
    try:
        return parse(Path(path).read_bytes())
    except OSError as error:
        raise ValueError(printable(f"{path}: cannot read the file: {error.strerror}")) from None
    except ValueError as error:
        raise ValueError(printable(f"{path}: {error}")) from None
