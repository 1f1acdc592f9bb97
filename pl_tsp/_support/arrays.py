"""Arithmetic between NumPy's arrays and those of a framework that may be differentiating."""

from typing import Any

import numpy as np

NOISE = 1e-14  # what subtracting probabilities can leave of nothing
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


def times(values: Any, factors: Any) -> Any:
    """Multiply two arrays of any frameworks. PyTorch alone takes no NumPy array beside a tensor."""
    if framework_of(values) != "torch" and framework_of(factors) == "torch":
        values, factors = factors, values
    if framework_of(values) == "torch" and framework_of(factors) != "torch":
        floats = 1.0 * values  # whole numbers would make the factors whole too
        return floats * floats.new_tensor(factors)
    return values * factors


def product(array: Any, matrix: np.ndarray) -> Any:
    """The matrix product of an array of any framework and a matrix of NumPy's."""
    return array @ (array.new_tensor(matrix) if framework_of(array) == "torch" else matrix)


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
