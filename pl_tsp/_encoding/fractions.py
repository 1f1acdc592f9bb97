"""Closed forms of amplitude amplification."""

import math
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import checks

LEAST_FLOAT = sys.float_info.min  # with all its digits; 1 / (n-1)! is smaller from 172 cities on


def valid_fraction(enc: Encoding, tours: int | None = None) -> float | Fraction:
    """The probability that :class:`RouteRegister` gives a valid tour: tours / routes.

    A complete graph has (n-1)! tours. With missing edges or rules of order they are hard to count,
    so there the caller gives ``tours``.

    Args:
        enc: The encoding.
        tours: The number of valid tours. Default: (n-1)!, on a complete graph without rules.

    Returns:
        The probability: a float, or a ``Fraction`` if it is too small for one.

    >>> pl_tsp.valid_fraction(pl_tsp.Encoding(pl_tsp.Problem(np.ones((5, 5)))))  # 24 / 256
    0.09375
    """
    scheme = scheme_of(enc)
    most = math.factorial(scheme.layout.steps)
    if tours is None and not scheme.validity.complete:
        raise ValueError(
            "with missing edges or rules the valid fraction has no formula: give tours=, or use "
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
    exact = Fraction(count, scheme.superposition.routes)
    return exact if 0 < exact < LEAST_FLOAT else float(exact)


def optimal_iterations(fraction: float | Fraction) -> int:
    """The rounds k that bring sin((2k+1) * asin(sqrt(fraction)))^2 to its first peak.

    Args:
        fraction: The probability of a marked route before amplification. Give a ``Fraction`` or a
            ``Decimal`` if it is too small for a float.

    Returns:
        The number of rounds, for :class:`GroverSearch`.

    >>> pl_tsp.optimal_iterations(24 / 256)
    2
    """
    known = checked_fraction("fraction", fraction)
    if known < LEAST_FLOAT:  # so small an angle equals its sine
        return math.isqrt(int(Fraction(math.pi / 4) ** 2 / Fraction(known)))
    return int(math.pi / (4 * math.asin(math.sqrt(known))))


def checked_fraction(name: str, value: Any) -> float | Fraction:
    """A probability above 0, which stays exact if it is too small for a float."""
    tiny = isinstance(value, Fraction | Decimal) and checks.real(name, value) < LEAST_FLOAT
    return Fraction(value) if tiny and value > 0 else checks.up_to_one(name, value)
