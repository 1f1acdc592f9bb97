"""Arithmetic between NumPy's arrays and those of a framework that may be differentiating."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

Controls = tuple[tuple[Hashable, bool], ...]  # wires, each with the value that it must hold
NOISE = 1e-14  # what subtracting probabilities can leave of nothing
NOTHING = 1e-30  # a probability; the square of what rounding leaves of an amplitude
# The least normal float. XLA's threads, in which callbacks run, take any smaller number for 0.
TINY = float(np.finfo(float).tiny)
_FRAMEWORKS = {"jax": "jax", "jaxlib": "jax", "torch": "torch", "autograd": "autograd"}


def framework_of(values: Any) -> str:
    """The framework of an array: "jax", "torch" or "autograd", and "numpy" for anything else."""
    packages = (kind.__module__.partition(".")[0] for kind in type(values).__mro__)
    return next((_FRAMEWORKS[name] for name in packages if name in _FRAMEWORKS), "numpy")


def readable(values: Any) -> Any:
    """A tensor as plain numbers, since NumPy reads none that is in training or on a GPU."""
    return values.tolist() if framework_of(values) == "torch" else values


def under_qjit() -> bool:
    """Whether Catalyst is tracing. The layers that ask this do not import PennyLane."""
    return "pennylane" in sys.modules and sys.modules["pennylane"].compiler.active()


def unfolded(values: Any) -> Any:
    """Keep XLA from computing with a constant array while it compiles.

    In JAX 0.7.1 that silently misplaces the entries that an array of indices picks from a batch
    (jax-ml/jax#33479). Catalyst has neither the fault nor the barrier that prevents it.
    """
    if framework_of(values) != "jax" or under_qjit():
        return values
    return sys.modules["jax"].lax.optimization_barrier(values)


def picked(values: Any, indices: Any) -> Any:
    """``values[..., indices]``. Use it wherever an array of indices may meet an array of JAX's."""
    return unfolded(values)[..., indices]


def times(values: Any, factors: Any) -> Any:
    """Multiply two arrays of any frameworks."""
    if framework_of(values) == "numpy":
        values, factors = factors, values
    return values * _beside(values, factors)


def _beside(values: Any, constant: Any) -> Any:
    """A NumPy array in the form that the framework of ``values`` takes."""
    framework = framework_of(values)
    if framework == "torch" and framework_of(constant) != "torch":
        return (1.0 * values).new_tensor(constant)  # whole values would make the constant whole
    if framework == "jax" and type(constant) is np.ndarray:
        # Catalyst cannot differentiate past an array that is Boolean or not contiguous.
        return np.asarray(constant, float if constant.dtype == bool else None, order="C")
    return constant


def product(array: Any, matrix: np.ndarray) -> Any:
    """The matrix product of an array of any framework and a matrix of NumPy's."""
    if framework_of(array) == "jax":
        # JAX 0.7.1 aborts the process if a function has a dot and returns a callback's result.
        return times(array[..., None], matrix).sum(axis=-2)
    return array @ _beside(array, matrix)


def floored(chances: Any) -> Any:
    """Raise chances of 0 to just above it, so that a logarithm or a root has a finite gradient.

    The floor of an array that may be in training fits 32 bits, and is too high for the slope of its
    root to blow up rounding errors.
    """
    floor = 1e-300 if type(chances) is np.ndarray else 1e-20
    # XLA would fold a plain sum into the 1 of ``1 - greed``, and a maximum has no slope at 0.
    return chances + floor * (chances < floor)


def is_matrix(values: Any) -> bool:
    """Whether this is an array, not one number. It reads no entry, so it may be traced."""
    return getattr(values, "ndim", 0) > 0
