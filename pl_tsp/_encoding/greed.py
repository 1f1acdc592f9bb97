"""The greed of a guided encoding, as users give it: one number, or a matrix by city."""

from typing import Any

import numpy as np

from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem
from pl_tsp._support import checks

GREED = 0.7
Greed = float | np.ndarray


def checked_greed(greed: Any, problem: Problem, labelling: Labelling) -> Greed:
    """A float, or a read-only matrix. Entries that the walk never reads may hold anything."""
    if getattr(greed, "requires_grad", False):  # NumPy cannot read a tensor that is being trained
        greed = greed.tolist()
    if not isinstance(greed, list | tuple) and not getattr(greed, "ndim", 0):
        return checks.fraction("greed", greed)
    matrix, shape = real_array("greed", greed), problem.costs.shape
    if matrix.shape != shape:
        raise ValueError(
            f"greed must be a number or have shape {shape}, but has shape {matrix.shape}"
        )
    wrong = ~((matrix >= 0) & (matrix <= 1)) & read_cells(labelling)
    for row, column in np.argwhere(wrong):
        tail, head, value = problem.cities[row], problem.cities[column], matrix[row, column]
        shown = "NaN" if np.isnan(value) else f"{value:g}"
        raise ValueError(f"greed must be between 0 and 1, but is {shown} from {tail!r} to {head!r}")
    matrix.flags.writeable = False
    return matrix


def read_cells(labelling: Labelling) -> np.ndarray:
    """The entries of a matrix by city that a walk reads."""
    return greed_by_city(np.zeros((labelling.steps + 1, labelling.steps)), labelling) == 0


def greed_by_label(greed: Greed, labelling: Labelling) -> Greed:
    """A matrix becomes (n, T), as no step leads to the start. Its diagonal gets the default."""
    if not np.ndim(greed):
        return greed
    matrix = labelling.by_label(np.asarray(greed))
    np.fill_diagonal(matrix, GREED)
    return matrix[:, :-1].copy()


def greed_by_city(greed: np.ndarray, labelling: Labelling) -> np.ndarray:
    """The inverse of ``greed_by_label``, with the default in the entries that are never read."""
    matrix = np.pad(greed, ((0, 0), (0, 1)), constant_values=GREED)
    np.fill_diagonal(matrix, GREED)
    return labelling.by_city(matrix, GREED)
