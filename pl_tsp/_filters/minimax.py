"""The linear program behind a bounded minimax fit.

A general solver returns a vertex, which touches the bounds at the sample points and so crosses
them in between. An interior point keeps clear of every bound that it does not need.

All linear algebra is NumPy's. SciPy has a BLAS thread pool of its own, and alternating between the
two on matrices this small is several times slower.
"""

import numpy as np

_ITERATIONS = 60
_GAP = 0.005


def fit_between(matrix: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The z that minimises v in ``low - v <= matrix @ z <= high + v``.

    ``matrix`` has shape (points, unknowns) and full column rank. The optimum is reached to a
    fraction of the narrowest interval.
    """
    radius = (high - low) / 2
    # The radii span many orders of magnitude, which normal equations in z would square.
    basis, triangle = np.linalg.qr(matrix / radius[:, None])
    centre = (high + low) / (2 * radius)
    least_squares = basis.T @ centre
    residual = centre - basis @ least_squares
    widening = (radius.min() / radius)[:, None]
    rows = np.block([[basis, -widening], [-basis, -widening]])
    solution = _minimise_last(rows, np.concatenate([1 + residual, 1 - residual]))
    return np.linalg.solve(triangle, least_squares + solution[:-1])


def _minimise_last(rows: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Minimise ``x[-1]`` subject to ``rows @ x <= limits``, by Mehrotra's predictor-corrector."""
    x, objective = np.zeros((2, rows.shape[1]))
    objective[-1] = 1
    x[-1] = 2 * max(0, (limits / rows[:, -1]).max()) + 1
    slack = limits - rows @ x
    dual = 1 / slack
    dual /= -rows[:, -1] @ dual
    for _ in range(_ITERATIONS):
        gap = slack @ dual
        imbalance = objective + rows.T @ dual
        if max(gap, np.abs(imbalance).max()) < _GAP * max(1, x[-1]):
            break
        weighted = rows * np.sqrt(dual / slack)[:, None]
        normal = weighted.T @ weighted
        aim = np.zeros_like(slack)
        for _ in ("predictor", "corrector"):
            try:
                dx = np.linalg.solve(normal, -objective - rows.T @ (aim / slack))
            except np.linalg.LinAlgError:
                return x  # Every iterate is feasible, and the caller measures the one it gets.
            dslack = -(rows @ dx)
            ddual = (aim - dual * dslack) / slack - dual
            forward, back = _reach(slack, dslack), _reach(dual, ddual)
            shrink = (slack + forward * dslack) @ (dual + back * ddual) / gap
            aim = max(shrink**3, 0.05) * gap / len(slack) - forward * back * dslack * ddual
        x += forward * dx
        slack += forward * dslack
        dual += back * ddual
    return x


def _reach(values: np.ndarray, change: np.ndarray) -> float:
    """The fraction of an update, at most all of it, that keeps every value safely positive."""
    return 0.95 / max(0.95, float((-change / values).max()))
