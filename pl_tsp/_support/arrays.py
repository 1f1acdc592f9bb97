"""Arithmetic between NumPy's arrays and those of a framework that may be differentiating."""

from typing import Any

import numpy as np


def times(values: Any, factors: np.ndarray) -> Any:
    """``values * factors``. PyTorch alone takes no NumPy array beside a tensor with a gradient."""
    if hasattr(values, "new_tensor"):
        floats = 1.0 * values  # whole numbers would make the factors whole too
        return floats * floats.new_tensor(factors)
    return values * factors
