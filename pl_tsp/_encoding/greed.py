"""The greed of a guided encoding, as users give it: one number, or a matrix by city."""

from typing import Any

import numpy as np

from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem
from pl_tsp._support import checks
from pl_tsp._support.arrays import framework_of, is_matrix, picked, times, unfolded

GREED = 0.7
Greed = float | np.ndarray


def checked_greed(greed: Any, problem: Problem, labelling: Labelling) -> Greed:
    """The greed as a float or a read-only matrix. Entries that no step reads may hold anything."""
    if "Tracer" in type(greed).__name__ or framework_of(greed) == "autograd":
        raise ValueError(
            "an Encoding's greed is fixed, so it cannot be traced: train the greed= of "
            "RouteRegister, GroverMixer, GroverSearch and FilterSearch instead"
        )
    if not isinstance(greed, list | tuple) and not getattr(greed, "ndim", 0):
        return checks.fraction("greed", greed)
    matrix, shape = real_array("greed", greed), problem.costs.shape
    if matrix.shape != shape:
        raise ValueError(
            f"greed must be a number or have shape {shape}, but has shape {matrix.shape}"
        )
    check_entries(matrix, problem, labelling)
    matrix.flags.writeable = False
    return matrix


def check_entries(matrices: np.ndarray, problem: Problem, labelling: Labelling) -> None:
    read = greed_by_city(np.zeros((labelling.steps + 1, labelling.steps)), labelling) == 0
    wrong = ~((matrices >= 0) & (matrices <= 1)) & read
    for cell in map(tuple, np.argwhere(wrong)):
        tail, head = (problem.cities[row] for row in cell[-2:])
        shown = "NaN" if np.isnan(matrices[cell]) else f"{matrices[cell]:g}"
        raise ValueError(f"greed must be between 0 and 1, but is {shown} from {tail!r} to {head!r}")


def greed_by_label(greed: Any, labelling: Labelling) -> Any:
    """The greed by label. A matrix of any framework becomes (n, T): no step leads to the start."""
    if not is_matrix(greed):
        return unfolded(greed)  # entries are picked from its table
    cells = labelling.cells[:, :-1].copy()
    # The diagonal may hold NaN, which would spread through gradients, so it reads another entry.
    np.fill_diagonal(cells, cells[-1, 0])
    return picked(greed.reshape(-1), cells)


def greeds_by_label(greed: Any, labelling: Labelling) -> Any:
    """The greed as an (n, T) matrix by label, even if it is one number."""
    ones = np.ones((labelling.steps + 1, labelling.steps))
    return times(greed_by_label(greed, labelling), ones)


def greed_by_city(greed: np.ndarray, labelling: Labelling) -> np.ndarray:
    """The inverse of ``greed_by_label``, with the default in the entries that are never read."""
    matrix = np.pad(greed, ((0, 0), (0, 1)), constant_values=GREED)
    np.fill_diagonal(matrix, GREED)
    return labelling.by_city(matrix, GREED)
