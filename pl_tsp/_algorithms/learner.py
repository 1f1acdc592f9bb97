"""A greed for each edge, trained from measured tours.

The gradient of the mean cost is the mean of (cost - mean cost) * d log P(tour), and log P is known
in closed form. So one job gives the slope of all n^2 entries, on any device.
"""

import numpy as np
from scipy.special import expit, logit

from pl_tsp._algorithms.optimisers import Adam
from pl_tsp._algorithms.search import Search
from pl_tsp._encoding.chain import GreedyChain
from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._encoding.greed import Greed, greed_by_city, greed_by_label
from pl_tsp._problem.route_arrays import are_permutations, totals_of
from pl_tsp._problem.units import COST_NOISE
from pl_tsp._templates.register import RouteRegister


class Learner:
    """Trains a greed, and puts each new one into the search's encoding and its result.

    Args:
        search: A search in the guided superposition.
        greed: The greed to start from.
        limit: Logits stay this close to 0, so that no tour becomes hopeless.
        mirrored: Whether to learn from each route backwards too, where that is an equal tour. The
            chain can then reverse a stretch of a good tour, and follow it either way.
    """

    _logits: np.ndarray

    def __init__(self, search: Search, greed: Greed, limit: float, mirrored: bool = False) -> None:
        self._search, self._limit = search, limit
        labelling, self._order = search.labelling, scheme_of(search.enc).superposition.chain.order
        inner = labelling.costs[:-1, :-1]
        self._rules = labelling.validity.rules
        self._mirrored = mirrored and np.array_equal(inner, inner.T) and not self._rules
        self._adopt(np.full(self._order.shape, logit(greed_by_label(greed, labelling))))

    def train(
        self, updates: int, shots: int | None, rate: float, share: float, surcharge: Greed = 0.0
    ) -> np.ndarray:
        """Lower the mean cost of the cheapest ``share`` of the shots by Adam, one job an update.

        ``surcharge`` is added to the costs by label. Returns the best tour, as one row or none.
        """
        search, adam = self._search, Adam(rate)
        best, least = search.best.routes[:0], np.inf
        for _ in range(updates):
            routes, costs, _ = search.sample([RouteRegister(search.enc)], shots=shots)
            valid = np.isfinite(costs)
            if not valid.all():
                kept = are_permutations(routes)  # others are noise, and have no log P
                routes, valid = routes[kept], valid[kept]
            totals = self._finite_totals(routes, surcharge)
            if (lowest := totals.min(where=valid, initial=np.inf)) < least:
                best, least = routes[valid & (totals == lowest)][:1], lowest
            slope = self._slope(routes, _advantages(totals, share))
            self._adopt(self._logits + adam.change(slope))
        return best

    def favour(self, routes: np.ndarray, updates: int, size: float) -> None:
        """Climb the mean log probability of these tours, which takes no job."""
        weights = np.full(len(routes), 1 / max(len(routes), 1))
        for _ in range(updates):
            climbed = self._logits + size * self._slope(routes, weights)
            self._logits = climbed.clip(-self._limit, self._limit)
        self._adopt(self._logits)

    def _slope(self, routes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The gradient of ``weights @ log P(routes)`` in the logits."""
        if self._mirrored:
            routes, weights = np.vstack([routes, routes[:, ::-1]]), np.tile(weights, 2)
        greed = expit(self._logits)
        taken, passed = GreedyChain(self._order, greed).tally(routes, weights)
        return taken * (1 - greed) - passed * greed

    def _finite_totals(self, routes: np.ndarray, surcharge: Greed) -> np.ndarray:
        """Each route's cost, in which a broken rule, or a missing or huge edge, is two whole tours.

        So a route with fewer such faults is better, even while no shot is a tour.
        """
        labelling = self._search.labelling
        highest = labelling.costs.max(where=labelling.edges, initial=0)
        fault = 2 * min(self._search.best.cost, highest * len(self._order)) or 1
        costs = labelling.costs.clip(max=fault) + surcharge
        return totals_of(routes, costs.ravel()) + fault * self._rules.broken(routes)

    def _adopt(self, logits: np.ndarray) -> None:
        search, self._logits = self._search, logits.clip(-self._limit, self._limit)
        greed = greed_by_city(expit(self._logits), search.labelling)
        search.report(greed=greed)
        search.encoder.enc = with_greed(search.enc, greed)


def only_guided(name: str, superposition: str) -> str:
    if superposition != "guided":
        raise ValueError(
            f"training a greed needs the {name} 'guided', but that is {superposition!r}"
        )
    return superposition


def by_edge(enc: Encoding) -> Encoding:
    """The encoding with a greed for each edge, whose gates are those of a trained state."""
    return with_greed(enc, np.full(enc.problem.costs.shape, enc.greed))


def _advantages(costs: np.ndarray, share: float) -> np.ndarray:
    """Each shot's weight in the gradient, scaled so that the size of the costs does not matter."""
    if not len(costs):
        return costs
    excess = np.minimum(costs - np.quantile(costs, share), 0)
    # The two directions of one tour can differ by float noise, which scaling would blow up.
    if -excess.min() <= COST_NOISE * costs.min() / 100:
        return 0 * excess
    excess /= -excess.min()
    return (excess - excess.mean()) / (excess.std() * len(costs))
