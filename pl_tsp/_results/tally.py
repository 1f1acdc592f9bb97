"""``tally`` and ``Tally``: what measured routes show, beside the start state."""

import math
import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._ising.model import IsingModel
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.problem import Tour
from pl_tsp._problem.route_arrays import as_labels, cells_of
from pl_tsp._results.baseline import baseline_of
from pl_tsp._support import checks, text

_SHOWN = 3  # of the cheapest tours
_Z = NormalDist().inv_cdf(0.975)
_SEPARATORS = re.compile(r"[\s,()\[\]]")


@dataclass(frozen=True, repr=False)
class Tally(text.Tabular):
    """What :func:`tally` found in measured routes. It prints as a table.

    Attributes:
        shots: The number of shots, invalid ones too.
        valid: The share of the shots that are tours.
        tours: A pair (tour, count) for each tour that was measured, cheapest first.
        mean_cost: The mean cost of the valid shots, or ``None`` if there are none.
        standard_error: The standard error of ``mean_cost``, or ``None`` below two valid shots.
        baseline_cost: The mean cost of the start state's tours: of random ones if it is blind, and
            of the guide's if it is guided. ``None`` if they are too rare to draw.
        baseline_error: The standard error of ``baseline_cost`` if that is an estimate, and else 0.
        significance: ``baseline_cost - mean_cost``, in the standard errors that so many tours of
            the start state would have, ``baseline_error`` included. ``None`` if one is unknown.
    """

    shots: int
    valid: float
    tours: tuple[tuple[Tour, int], ...]
    mean_cost: float | None
    standard_error: float | None
    baseline_cost: float | None
    baseline_error: float | None
    significance: float | None
    _costs: tuple[float, ...]  # of the tours
    _quantiles: tuple[float, ...]  # of the start state's costs

    def share_below(self, cost: float) -> tuple[float, float, float]:
        """The share of the valid shots that are cheaper than a cost.

        Args:
            cost: A cost in the problem's units. A tour of just this cost does not count.

        Returns:
            The share, which is NaN without a tour, and the ends of its Wilson interval at 95%.
        """
        cheap = bisect_left(self._costs, checks.real("cost", cost, finite=False))
        counts = [count for _, count in self.tours]
        if not counts:
            return math.nan, 0.0, 1.0
        share, pull = sum(counts[:cheap]) / sum(counts), _Z**2 / sum(counts)
        centre = (share + pull / 2) / (1 + pull)
        reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        return share, centre - reach if share > 0 else 0.0, centre + reach if share < 1 else 1.0

    def _rows(self) -> list[tuple[str, str]]:
        rows = [*summary_of(self).items()]
        for (tour, count), cost in zip(self.tours[:_SHOWN], self._costs):
            stops = " -> ".join(map(text.printable, tour))
            rows.append((f"cost {text.number(cost)}", f"{text.counted(count, 'shot')} of {stops}"))
        return rows


def summary_of(tally: Tally) -> dict[str, str]:
    """The rows that a tally and a result of QAOA both print."""
    mean = text.with_error(tally.mean_cost, tally.standard_error)
    baseline = text.with_error(tally.baseline_cost, tally.baseline_error)
    score = tally.significance
    return {
        "valid": f"{tally.valid:.1%} of {text.counted(tally.shots, 'shot')}",
        "mean cost": mean if tally.tours else "unknown, as no shot is a tour",
        "baseline": f"{baseline}, an estimate" if tally.baseline_error else baseline,
        "significance": "unknown" if score is None else f"{score:z.1f} standard errors",
    }


def tally(enc: Encoding | IsingModel, counts: Any, reverse: bool = False) -> Tally:
    """Set aside the measured routes that are no tour, and compare the rest with the start state.

    The baseline is exact for a blind start on a complete graph, and for any start up to 10 cities.
    Otherwise it is estimated from random routes.

    Args:
        enc: The encoding of the circuit that was measured, or an :class:`IsingModel`. A model's
            strings are those of its ``wires``, and its baseline is a uniformly random tour.
        counts: A mapping from bit strings of ``enc.route_wires`` to their counts, as from
            ``qml.counts`` or QAOA's ``Step.counts``, or an array with a row of bits for each shot.
            A key may also be a tuple of bits, as in pytket.
        reverse: Whether the first route wire is the last bit, as in Qiskit.

    Returns:
        The tours with their counts, and the statistics of their costs.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], cities="abc"))
    >>> pl_tsp.tally(enc, {"01": 48, "10": 16, "11": 16})
    valid         80.0% of 80 shots
    mean cost     5.00 +/- 0.44
    baseline      7
    significance  4.0 standard errors
    cost 3        48 shots of c -> a -> b -> c
    cost 11       16 shots of c -> b -> a -> c
    """
    if isinstance(enc, IsingModel):
        wanted, read, enc = len(enc.wires), enc._code.routes, Encoding(enc.problem, "permutations")
    else:
        read, wanted = partial(as_labels, size=scheme_of(enc).layout.bits), len(enc.route_wires)
    times = None
    if isinstance(counts, Mapping):
        times = [checks.whole("each count", count, most=2**53) for count in counts.values()]
        counts = np.reshape([_bits(key, wanted) for key in counts], (-1, wanted))
    bits = np.atleast_2d(real_array("counts", counts))
    if bits.shape[1:] != (wanted,) or not np.isin(bits, (0, 1)).all():
        raise ValueError(f"each shot must be {wanted} bits of 0 or 1, but counts is {counts!r:.60}")
    bits = bits[:, ::-1] if checks.flag("reverse", reverse) else bits
    return tally_of_routes(enc, read(bits.astype(int)), times)


def _bits(key: Any, wanted: int) -> list[int]:
    """The bits of a string or a tuple. A number is refused, as it could be read in either order."""
    digits = _SEPARATORS.sub("", "".join(map(str, key))) if isinstance(key, str | tuple) else ""
    if len(digits) != wanted or digits.strip("01"):
        raise ValueError(f"each key must be the route's {wanted} bits, but one is {key!r:.80}")
    return list(map(int, digits))


def tally_of_routes(enc: Encoding, routes: np.ndarray, times: list[int] | None = None) -> Tally:
    """The tally of (rows, T) labels. Each row was measured so many ``times``, or else once."""
    labelling, start = scheme_of(enc).labelling, baseline_of(enc)
    weights = np.ones(len(routes)) if times is None else np.array(times)
    if not (shots := int(weights.sum())):
        raise ValueError("counts must hold at least one shot, but holds none")
    kept = labelling.validity.holds(routes) & (weights > 0)
    distinct, index = np.unique(routes[kept], axis=0, return_inverse=True)
    counts = np.bincount(index.ravel(), weights[kept]).astype(int)
    # Exact sums, so that each cost is the one that ``Problem.cost`` gives.
    costs = np.array([*map(math.fsum, labelling.costs.ravel()[cells_of(distinct)].tolist())])
    order, valid = np.argsort(costs, kind="stable"), int(counts.sum())
    mean = float(counts / valid @ costs) if valid else None
    error = (
        math.hypot(*(counts / valid / (valid - 1)) ** 0.5 * (costs - mean)) if valid > 1 else None
    )
    return Tally(
        shots=shots,
        valid=valid / shots,
        tours=tuple((labelling.tour(distinct[at].tolist()), int(counts[at])) for at in order),
        mean_cost=mean,
        standard_error=error,
        baseline_cost=start.mean if start else None,
        baseline_error=start.error if start else None,
        significance=start.significance(mean, valid) if start and mean is not None else None,
        _costs=tuple(costs[order].tolist()),
        _quantiles=start.quantiles if start else (),
    )
