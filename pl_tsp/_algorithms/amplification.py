"""Amplitude amplification that cannot overshoot."""

import cmath
import math
from fractions import Fraction

from pennylane.operation import Operator

from pl_tsp._encoding import fractions
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import checks
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.oracles import ThresholdOracle
from pl_tsp._templates.register import GroverMixer

_MOST_ROUNDS = 100_000  # of the fixed-point sequence, each of which has angles of its own


def amplify_exact(
    enc: Encoding, fraction: float | Fraction | None = None, threshold: float | None = None
) -> list[Operator]:
    """After :class:`RouteRegister`, reach the marked tours with probability 1.

    It applies plain Grover rounds, and a last one whose two phases are matched to the
    angle that is left (Brassard, Hoyer, Mosca and Tapp).

    Args:
        enc: The encoding.
        fraction: The initial probability of a marked tour. Default: :func:`valid_fraction`.
        threshold: Mark the valid tours that cost less than this, or all of them if ``None``.

    Returns:
        The operations, which it has also queued.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((5, 5))))
    >>> @qml.qnode(qml.device("lightning.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.amplify_exact(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.probs(enc.flag_wire)
    >>> circuit().round(9)
    array([0., 1.])
    """
    if fraction is None and threshold is not None:
        raise ValueError(
            "the fraction of tours below a threshold has no formula: give fraction=, or use "
            "amplify_fixed_point or exponential_search, which do without it"
        )
    known = fractions.valid_fraction(enc) if fraction is None else fraction
    known = fractions.checked_fraction("fraction", known)
    if known < fractions.LEAST_FLOAT:  # plain rounds then miss by less than a float can show
        return [GroverSearch(enc, fractions.optimal_iterations(known), threshold)]
    theta = math.asin(math.sqrt(known))
    rounds = int(math.pi / (4 * theta) - 0.5 + 1e-12)
    ops: list[Operator] = [GroverSearch(enc, rounds, threshold)]
    reached = (2 * rounds + 1) * theta
    if math.cos(reached) < 1e-8:
        return ops
    # The amplitude of the unmarked routes vanishes for these two phases.
    phase = math.acos(max(-1.0, -1 / (math.tan(reached) * math.tan(2 * theta))))
    overlap = cmath.rect(math.sin(reached) * math.sin(theta), phase)
    overlap += math.cos(reached) * math.cos(theta)
    beta = -cmath.phase(1 - math.cos(reached) / (overlap * math.cos(theta)))
    return [*ops, ThresholdOracle(enc, threshold, phase=phase), GroverMixer(enc, beta)]


def amplify_fixed_point(
    enc: Encoding,
    min_fraction: float | Fraction | None = None,
    threshold: float | None = None,
    *,
    success: float = 0.99,
) -> list[Operator]:
    """After :class:`RouteRegister`, reach the marked tours without knowing how many there are.

    It applies the sequence of Yoder, Low and Chuang: about
    ``log(2 / sqrt(1 - success)) / (2 * sqrt(min_fraction))`` rounds.

    Args:
        enc: The encoding.
        min_fraction: A lower bound on the probability of a marked tour. Default: that of the
            least likely route.
        threshold: Mark the valid tours that cost less than this, or all of them if ``None``.
        success: The least probability of a marked tour afterwards.

    Returns:
        The operations, which it has also queued.

    >>> import networkx as nx
    >>> enc = pl_tsp.Encoding(pl_tsp.Problem.from_graph(nx.cycle_graph(4)), "permutations")
    >>> @qml.qnode(qml.device("lightning.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.amplify_fixed_point(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.probs(enc.flag_wire)
    >>> bool(circuit()[1] >= 0.99)
    True
    """
    least = scheme_of(enc).superposition.least_amplitude
    if min_fraction is not None:
        least = math.sqrt(fractions.checked_fraction("min_fraction", min_fraction))
    reach = math.acosh(1 / math.sqrt(1 - checks.fraction("success", success)))
    if least < (lowest := math.tanh(reach / (2 * _MOST_ROUNDS + 1))):
        raise ValueError(
            f"a min_fraction below {lowest**2:.3g} takes too many rounds, as the limit is "
            f"{_MOST_ROUNDS:,}; give a larger one, or use exponential_search"
        )
    rounds = 0 if least == 1 else max(0, math.ceil(reach / 2 / math.atanh(least) - 0.5))
    length = 2 * rounds + 1
    tangents = (math.tan(2 * math.pi * j / length) for j in range(1, rounds + 1))
    angles = [2 * math.atan2(1, tangent * math.tanh(reach / length)) for tangent in tangents]
    return [
        op
        for beta, phase in zip(angles, reversed(angles))
        for op in (ThresholdOracle(enc, threshold, phase=-phase), GroverMixer(enc, beta))
    ]
