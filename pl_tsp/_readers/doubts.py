"""Costs that are allowed, but likely not what their writer meant."""

import numpy as np

from pl_tsp._readers.services import SAME_PLACES
from pl_tsp._readers.table import Request
from pl_tsp._support.text import number

# Between places on one stretch of road, OSRM's distances can be a few metres below 0.
_LOWEST_DISTANCE = -10


def mend_reply(values: np.ndarray, request: Request) -> None:
    """Check the diagonal of a map service's matrix, and raise slightly negative costs to 0."""
    known = np.where(np.isfinite(values), values, 0)
    # A service may put a place a few steps from itself.
    if (largest := known.diagonal().max()) > 0.01 * known.max():
        request.warnings.append(
            f"the diagonal holds {number(largest)}, so origins and destinations seem to differ; "
            + SAME_PLACES
        )
    if (slight := (values < 0) & (values > _LOWEST_DISTANCE)).any():
        request.warnings.append(f"negative costs, down to {values[slight].min():g}, were read as 0")
        values[slight] = 0


def warn_of_zeros(costs: np.ndarray, request: Request) -> None:
    """Adjacency matrices write 0 for no edge, which here is the best edge there can be."""
    free, many = costs == 0, max(4, len(costs) / 2)
    if np.isinf(costs).any() or free.sum() - len(costs) < many:
        return
    # Zeros are meant between twins, which have the same costs, and at a city that is free to
    # reach or to leave, which is how a round trip is made to stand for a one-way route.
    twins = np.array([hash(row.tobytes()) for row in costs])
    meant = (twins[:, None] == twins) | free.all(axis=0) | free.all(axis=1)[:, None]
    if (count := (free & ~meant).sum()) >= many:
        request.warnings.append(
            f"{count} costs are 0, and zeros are free edges; "
            'for a missing edge, write "inf" or leave the cell empty'
        )
