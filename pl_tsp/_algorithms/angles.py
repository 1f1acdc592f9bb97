"""QAOA's angles as users hold them: one row (scale, beta, phase) for each layer.

They refer to an encoding with the default bounds, whatever those of a run.
"""

from typing import Any

import numpy as np

from pl_tsp._problem.arrays import real_array

Bounds = tuple[float, float]


def checked_angles(angles: Any, layers: int | None) -> np.ndarray:
    if getattr(angles, "requires_grad", False):  # NumPy cannot read a tensor that is being trained
        angles = angles.tolist()
    array = real_array("angles", angles)
    if array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise ValueError(f"angles must have shape (layers, 3), but has shape {array.shape}")
    if layers not in (None, len(array)):
        raise ValueError(f"angles must have shape ({layers}, 3), but has shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError("angles must be finite, but holds NaN or inf")
    return array


def rebased(angles: np.ndarray, old: Bounds, new: Bounds) -> np.ndarray:
    """The angles that give each tour the same phase when phi runs between other bounds."""
    scale, beta, phase = angles.T
    per_cost = scale / (old[1] - old[0]) if old[1] > old[0] else 0 * scale
    return np.stack([per_cost * (new[1] - new[0]), beta, phase + per_cost * (new[0] - old[0])], 1)
