"""Argument checks whose errors give the argument, the requirement and the value."""

import math
import operator
import sys
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from pl_tsp._support.arrays import readable


def one_of(name: str, value: Any, choices: Collection[Any]) -> Any:
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, but is {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not any(value is choice for choice in (True, False, np.True_, np.False_)):
        raise ValueError(f"{name} must be True or False, but is {value!r}")
    return bool(value)


def is_graph(value: Any) -> bool:
    # Whoever holds a graph has imported its library, which takes long to import for the others.
    kinds = ("networkx", "Graph"), ("rustworkx", "PyGraph"), ("rustworkx", "PyDiGraph")
    return any(isinstance(value, getattr(sys.modules.get(name), kind, ())) for name, kind in kinds)


def whole(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = least - 1
    if number < least or isinstance(value, bool):
        raise ValueError(f"{name} must be a whole number of at least {least}, but is {value!r}")
    if number > most:
        raise ValueError(f"{name} must be at most {most:,}, but is {number:,}")
    return number


def real(name: str, value: Any, *, finite: bool = True) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes) else float(readable(value))
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number) or (finite and math.isinf(number)):
        kind = "a finite number" if finite else "a number"
        raise ValueError(f"{name} must be {kind}, but is {value!r}")
    return number


def number_that_is(requirement: str, holds: Callable[[float], bool]) -> Callable[[str, Any], float]:
    def check(name: str, value: Any) -> float:
        if not holds(number := real(name, value)):
            raise ValueError(f"{name} must be {requirement}, but is {value!r}")
        return number

    return check


positive = number_that_is("positive", lambda x: x > 0)
fraction = number_that_is("above 0 and below 1", lambda x: 0 < x < 1)
up_to_one = number_that_is("above 0 and at most 1", lambda x: 0 < x <= 1)
probability = number_that_is("a probability, from 0 to 1", lambda x: 0 <= x <= 1)


def instance(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        fault = f"{name} must be a pl_tsp.{kind.__name__}, but has type {type(value).__name__}"
        if kind.__name__ == "Problem" and is_graph(value):
            fault += "; use Problem.from_graph(graph)"
        raise ValueError(fault)
