"""Warn of a user's operator with the name of a template, as decomposition rules go by name."""

import warnings
from collections.abc import Iterator

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._hooks.ours import OurOperation


def check_rules(kind: type[Operator]) -> None:
    """Warn if the decomposition graph may apply the rule of a user's operator to our template."""
    for other in _subclasses(Operator) if len(qml.list_decomps(kind)) > 1 else ():
        if other.__name__ == kind.__name__ and not issubclass(other, OurOperation):
            warnings.warn(
                f"{other.__module__}.{other.__name__} has the name of a pl_tsp template. PennyLane "
                "goes by names, so its decomposition rules may replace ours: rename it",
                stacklevel=2,
            )


def _subclasses(kind: type[Operator]) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)
