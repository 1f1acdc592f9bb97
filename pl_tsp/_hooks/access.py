"""What PennyLane's objects hold or do, and offer no public way to."""

import copy
from collections.abc import Callable
from typing import Any

import pennylane as qml
from pennylane.ops.functions.equal import _equal_dispatch


def compare_by(kind: type, equal: Callable[[Any, Any], bool]) -> None:
    """``qml.equal`` takes all measurements on the same wires for equal."""
    _equal_dispatch.register(kind)(lambda first, second, **_: equal(first, second))


def with_transforms(qnode: qml.QNode, *transforms: Any) -> qml.QNode:
    """A copy. To apply a transform that has its own rule for QNodes would call that rule again."""
    result = copy.copy(qnode)
    result._compile_pipeline = qnode.compile_pipeline
    for transform in transforms:
        result._compile_pipeline = result._compile_pipeline + transform
    return result


def short_name(process: qml.measurements.MeasurementProcess) -> str:
    """That of the function which makes it, such as "probs"."""
    return process._shortname or type(process).__name__
