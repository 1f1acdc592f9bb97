"""Closed forms of amplitude amplification."""

import math

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import checks


def valid_fraction(enc: Encoding, tours: int | None = None) -> float:
    """The probability that :class:`RouteRegister` gives a valid tour: tours / routes.

    A complete graph has (n-1)! tours. To count those of a sparse graph is as hard as to find one,
    so there the caller gives ``tours``.

    Args:
        enc: The encoding.
        tours: The number of valid tours. Default: (n-1)!, on a complete graph.

    Returns:
        The probability.

    >>> pl_tsp.valid_fraction(pl_tsp.Encoding(pl_tsp.Problem(np.ones((5, 5)))))  # 24 / 256
    0.09375
    """
    scheme = scheme_of(enc)
    most = math.factorial(scheme.layout.steps)
    if tours is None and not scheme.layout.complete:
        raise ValueError(
            "the valid fraction of a graph with missing edges has no formula: give tours=, or use "
            "amplify_fixed_point or exponential_search, which do without it"
        )
    count = most if tours is None else checks.whole("tours", tours)
    if count > most:
        raise ValueError(f"tours must be at most (n-1)! = {most}, but is {tours}")
    if not scheme.superposition.chain.even and count < most:
        raise ValueError(
            "guided tours differ in probability, so their number does not give the valid "
            "fraction: add up enc.probability of each, or use exponential_search"
        )
    return count / scheme.superposition.routes


def optimal_iterations(fraction: float) -> int:
    """The rounds k that bring sin((2k+1) * asin(sqrt(fraction)))^2 to its first peak.

    Args:
        fraction: The probability of a marked route before amplification.

    Returns:
        The number of rounds, for :class:`GroverSearch`.

    >>> pl_tsp.optimal_iterations(24 / 256)
    2
    """
    angle = math.asin(math.sqrt(checks.up_to_one("fraction", fraction)))
    return int(math.pi / (4 * angle))
