"""The bounds that map a tour's cost to phi, and those that map phi to a filter's angle."""

import math
from typing import Any

import numpy as np

from pl_tsp._support import checks

# A filter's signal sees the angle OFFSET + SPAN * phi. A filter is a cosine series in it, and so
# flat at 0 and at pi. Keeping clear of both lets a filter have a slope at phi = 0 and at phi = 1.
OFFSET = math.pi / 6
SPAN = 2 * math.pi / 3


def resolve_bounds(costs: np.ndarray, bounds: Any) -> tuple[float, float]:
    """The (low, high) that ``bounds`` names. ``costs`` is inf on the diagonal and missing edges."""
    if isinstance(bounds, str) and bounds in ("edges", "assignment"):
        return _assignment(costs) if bounds == "assignment" else _edges(costs)
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(
            f"bounds must be 'edges', 'assignment' or a pair (low, high), but is {bounds!r}"
        )
    low, high = (checks.real("each bound", bound) for bound in bounds)
    if low > high:
        raise ValueError(f"bounds must be in the order (low, high), but are ({low:g}, {high:g})")
    return low, high


def _edges(costs: np.ndarray) -> tuple[float, float]:
    values = costs[np.isfinite(costs)]
    if not values.size:
        return 0.0, 0.0
    return len(costs) * float(values.min()), len(costs) * float(values.max())


def _assignment(costs: np.ndarray) -> tuple[float, float]:
    from scipy.optimize import linear_sum_assignment

    try:
        low = costs[linear_sum_assignment(costs)].sum()
        high = costs[linear_sum_assignment(np.where(np.isfinite(costs), -costs, np.inf))].sum()
    except ValueError:  # no assignment, so no tour either: any bounds hold
        return _edges(costs)
    # The same total, added up in two orders, must not pass for a range of costs.
    return float(low), float(low if high - low <= 1e-15 * len(costs) * high else high)
