"""Ways to read and change PennyLane's objects for which it has no public function."""

import copy
from collections.abc import Callable
from typing import Any

import pennylane as qml
from pennylane.ops.functions.equal import _equal_dispatch


def compare_by(kind: type, equal: Callable[[Any, Any], bool]) -> None:
    """Make ``qml.equal`` use ``equal``. By itself it compares only a measurement's wires."""
    _equal_dispatch.register(kind)(lambda first, second, **_: equal(first, second))


def with_transforms(qnode: qml.QNode, *transforms: Any) -> qml.QNode:
    """A copy of the QNode with these transforms, added without calling their rules for QNodes."""
    result = copy.copy(qnode)
    result._compile_pipeline = qnode.compile_pipeline + qml.CompilePipeline(*transforms)
    return result


def short_name(process: qml.measurements.MeasurementProcess) -> str:
    """The name of the function that makes a measurement, such as "probs"."""
    return process._shortname or type(process).__name__
