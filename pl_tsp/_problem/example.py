"""A built-in instance of real cities."""

import numpy as np

from pl_tsp._problem.distances import haversine
from pl_tsp._problem.problem import Problem

_CAPITALS = {
    "Oslo": (59.91, 10.75),
    "Amsterdam": (52.37, 4.90),
    "Berlin": (52.52, 13.40),
    "Copenhagen": (55.68, 12.57),
    "Lisbon": (38.72, -9.14),
    "London": (51.51, -0.13),
    "Madrid": (40.42, -3.70),
    "Paris": (48.86, 2.35),
    "Rome": (41.90, 12.50),
    "Stockholm": (59.33, 18.07),
    "Vienna": (48.21, 16.37),
    "Warsaw": (52.23, 21.01),
}


def example_problem(start: str = "Oslo") -> Problem:
    """Twelve European capitals, with great-circle distances in whole kilometres.

    Args:
        start: The city where tours start.

    Returns:
        The problem.

    >>> pl_tsp.example_problem().cities[:3]
    ('Oslo', 'Amsterdam', 'Berlin')
    """
    points = np.array(list(_CAPITALS.values()))
    return Problem(haversine(points).round(), start, _CAPITALS, coordinates=points, geographic=True)
