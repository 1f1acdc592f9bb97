"""The encoding of a search's jobs, with its costs rounded and capped to suit the device."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from pl_tsp._encoding.encoding import Encoding, re_encoded, scheme_of
from pl_tsp._hardware.backend import Backend, Job
from pl_tsp._problem.arrays import edge_values
from pl_tsp._problem.problem import Problem, with_costs
from pl_tsp._problem.route_arrays import totals_of

Reading = Literal["thresholds", "phases", "moves"] | None  # "moves" is phases with a mixer of moves
_FAR_COSTLIER = 4
_HUGE_OFFSET = 1024  # times the span of the costs


class Encoder:
    """Keeps the encoding ``enc``, which may hold a rounded or capped copy of the problem.

    Args:
        enc: The encoding with the caller's choices.
        backend: The device, which may prefer a unit for the costs.
        reads: How the jobs read the costs, if they do.
        resolution: The unit that the caller asked for, if any.
        widest_job: The method's widest job on an encoding.

    Attributes:
        rounding: The most by which rounding can move the cost of a tour.
        superpositions: The names of the superpositions used so far.
    """

    def __init__(
        self,
        enc: Encoding,
        backend: Backend,
        reads: Reading,
        resolution: float | None,
        widest_job: Callable[[Encoding], Job],
    ) -> None:
        # Thresholds have only so many bits, so a huge part that all edges share is taken out first.
        problem, self._offset = enc.problem, 0.0
        edges = edge_values(problem.costs)
        if reads == "thresholds" and edges.size and _has_huge_offset(edges, enc, resolution):
            self._offset = float(edges.min()) * (len(problem.cities) - (not problem.round_trip))
            problem = with_costs(problem, problem.costs - edges.min())
            enc = re_encoded(enc, problem=problem, bounds="assignment", resolution=resolution)
        self._problem, self._backend, self._widest_job = problem, backend, widest_job
        self._reads, self._resolution = reads, resolution
        self.enc, self.rounding = self._rounded(enc)
        self.superpositions = [enc.superposition]

    def switch_to(self, superposition: str) -> None:
        self.superpositions.append(superposition)
        self.enc, self.rounding = self._encoded(self.enc.problem, superposition)
        self._backend.make_room(self._widest_job(self.enc))

    def cap_edges(self, ceiling: float) -> None:
        """Cut edges that cost far more than a known tour down to ``ceiling``, that tour's cost.

        No cheaper tour has such an edge. Left alone, a huge cost that stands for a forbidden edge
        would take up the whole range of phi and of the threshold's register. Even ``ceiling`` can
        force a coarse unit, so thresholds on rounded costs drop the edge, if that circuit fits.
        """
        edges, costs = np.isfinite(self.enc.problem.costs), self._problem.costs
        rounded = self._reads == "thresholds" and self.rounding
        if self.enc.problem.costs[edges].max() <= (1 if rounded else _FAR_COSTLIER) * ceiling:
            return
        for cap in (np.inf, ceiling) if rounded else (ceiling,):
            capped = np.where(edges, np.where(costs > ceiling, cap, costs), np.inf)
            enc, rounding = self._encoded(with_costs(self._problem, capped), self.enc.superposition)
            if self._backend.make_room(self._widest_job(enc)):
                self.enc, self.rounding = enc, rounding
                return

    def encoded_cost(self, cost: float) -> float:
        """What a tour of this true cost costs in ``enc``, apart from rounding."""
        return cost - self._offset

    def true_cost(self, cost: float) -> float:
        """The inverse of ``encoded_cost``."""
        return cost + self._offset

    def weights(self, routes: np.ndarray) -> np.ndarray:
        """The costs of tours as the threshold oracle adds them up. A dropped edge outweighs all."""
        units = scheme_of(self.enc).units
        return totals_of(routes, np.where(units.weights < 0, units.most + 1, units.weights).ravel())

    def _encoded(self, problem: Problem, superposition: str) -> tuple[Encoding, float]:
        changes = {"problem": problem, "superposition": superposition, "bounds": "assignment"}
        return self._rounded(re_encoded(self.enc, resolution=self._resolution, **changes))

    def _rounded(self, enc: Encoding) -> tuple[Encoding, float]:
        if self._reads is None:
            return enc, 0.0
        phases = self._reads != "thresholds"
        if self._resolution is None:
            unit = None if self._reads == "moves" else self._backend.unit_for(enc, phases)
            if unit is None:
                return enc, 0.0 if phases else enc.error_bound
            enc = re_encoded(enc, resolution=unit)
        if not phases or not enc.error_bound:
            return enc, enc.error_bound
        # Phases follow the problem's own costs, so here it is the problem that is rounded.
        coarse = re_encoded(enc, problem=enc.problem.rounded(enc.resolution), bounds="assignment")
        return coarse, enc.error_bound


def _has_huge_offset(edges: np.ndarray, enc: Encoding, resolution: float | None) -> bool:
    """Whether the cheapest edge dwarfs the span, or a tour has too many units for a float."""
    too_fine = resolution is not None and edges.max() * len(enc.problem.cities) > 2**52 * resolution
    return bool(np.ptp(edges) and (too_fine or edges.min() > _HUGE_OFFSET * np.ptp(edges)))
