"""Make PennyLane know our templates by name, and warn of a user's class with such a name."""

import warnings
from collections.abc import Iterator
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

_OURS: dict[str, type] = {}
_stock_lookup = vars(qml.templates).get("__getattr__")


def count_as_template(kind: type) -> None:
    """List a class in ``qml.templates``, so that ``add_noise`` and ``insert`` look inside it."""
    _OURS.setdefault(kind.__name__, kind)


def _lookup(name: str) -> Any:
    if name not in _OURS:
        if _stock_lookup is not None:
            return _stock_lookup(name)
        raise AttributeError(f"module 'pennylane.templates' has no attribute {name!r}")
    _warn_of_namesakes(
        name,
        "add_noise and insert take it apart before they add noise: rename it, or give "
        'add_noise level="top"',
    )
    return _OURS[name]


def check_rules(kind: type[Operator]) -> None:
    """Warn if the decomposition graph may apply the rule of a user's operator to our template."""
    if len(qml.list_decomps(kind)) > 1 and kind.__name__ in _OURS:
        _warn_of_namesakes(kind.__name__, "its decomposition rules may replace ours: rename it")


def _warn_of_namesakes(name: str, effect: str) -> None:
    for other in _subclasses(Operator):
        if other.__name__ == name and not issubclass(other, _OURS[name]):
            warnings.warn(
                f"{other.__module__}.{name} has the name of a pl_tsp template. PennyLane goes by "
                f"names, so {effect}",
                stacklevel=3,
            )


def _subclasses(kind: type[Operator]) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)


qml.templates.__getattr__ = _lookup
