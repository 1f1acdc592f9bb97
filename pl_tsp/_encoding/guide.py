"""The scores by which the guided superposition ranks the next city, unless it is given others."""

import numpy as np

from pl_tsp._encoding.penalties import held_karp_penalties


def default_guide(costs: np.ndarray) -> np.ndarray:
    """The costs plus the Held-Karp penalties for leaving and entering each city.

    ``costs`` is (n, n), row = from, with the start last. The diagonal and missing edges are inf,
    and stay so. The penalties draw the walk to cities that it would otherwise leave behind.
    """
    costs = np.asarray(costs, float)
    leave, enter = held_karp_penalties(costs)
    return costs + (leave[:, None] + enter)
