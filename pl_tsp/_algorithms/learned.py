"""Minimum finding from a start state that learns.

An *attempt* trains a greed for each edge from shots, and then amplifies below its best tour, with
the state drawn toward each better one. That ends in a local optimum. To leave it, the next attempt
trains afresh with a surcharge on the best tour's edges, and so ends in another. A state that
favours both tours then makes mixtures of them likely, and a search in it keeps the best parts.
"""

import math
from dataclasses import dataclass

import numpy as np

from pl_tsp._algorithms import minimum
from pl_tsp._algorithms.learner import Learner
from pl_tsp._algorithms.run import Run
from pl_tsp._algorithms.searchers import CappedSearcher
from pl_tsp._encoding.greed import GREED, Greed

RATE, SHARE = 0.1, 0.1
_ROUNDS_PER_CITY, _MOST_ROUNDS = 100, 10_000
_DESCENT_ROUNDS = 0.3  # of the limit on rounds; only a search among mixtures takes all of it
_SURCHARGE = 50  # usual steps, at most, on a whole tour; it changes some twenty edges
_FEWEST_SHOTS = 16  # of a training job that has to share a budget


@dataclass(frozen=True)
class Recipe:
    steps: int
    shots: int | None  # in a training job; None for the run's usual number
    rate: float
    share: float
    max_rounds: int
    limit: float  # on the logits
    patience: int  # attempts in a row that may find nothing better

    @classmethod
    def for_size(cls, labels: int) -> "Recipe":
        """From 75 cities on, the limit leaves a favoured tour some five wrong turns a draw."""
        return cls(
            steps=min(max(labels, 20), 150),
            shots=min(max(10 * labels, 50), 200),
            rate=RATE,
            share=SHARE,
            max_rounds=min(
                math.isqrt(math.factorial(labels)) + 1, _ROUNDS_PER_CITY * labels, _MOST_ROUNDS
            ),
            limit=max(math.log(labels / 3.7), 3.0),
            # Up to 100 cities an attempt costs in proportion to them, so fewer allow more attempts.
            patience=min(1 + labels // 4, max(400 // labels, 4)),
        )


def find_learned(run: Run, recipe: Recipe) -> None:
    found, first = run.found, run.enc.greed
    _attempt(run, recipe, first, known=found.routes)
    fruitless, strength = 0, _SURCHARGE / found.labelling.steps
    for _ in range(2 * recipe.patience - 1):
        best, cost, greed = found.routes, found.cost, found.greed
        try:
            other = _attempt(run, recipe, first, best[:0], strength * _surcharge(run))
        finally:  # if the run ends here, it reports the state around its best tour
            found.greed = greed if found.cost == cost else found.greed
        if set(run.encoder.weights(other)) == set(run.encoder.weights(best)):
            strength *= 2  # it came back to the same tour
        _mix(run, recipe, np.vstack([best, other]))
        fruitless = fruitless + 1 if found.cost == cost else 0
        if fruitless == recipe.patience:
            break
    minimum.settle_ties(run, CappedSearcher(run, recipe.max_rounds))


def learn_then_prove(run: Run, recipe: Recipe) -> None:
    _attempt(run, recipe, run.enc.greed, known=run.found.routes)
    minimum.prove(run)


def _attempt(
    run: Run, recipe: Recipe, greed: Greed, known: np.ndarray, surcharge: Greed = 0.0
) -> np.ndarray:
    """Its best tour, as one row or none. ``known`` is a tour to beat, likewise."""
    learner = Learner(run, greed, recipe.limit, mirrored=True)
    steps, shots = _within_budget(run, recipe)
    best = np.vstack([known, learner.train(steps, shots, recipe.rate, recipe.share, surcharge)])
    searcher = CappedSearcher(run, math.ceil(_DESCENT_ROUNDS * recipe.max_rounds))
    while True:
        best = best[np.argsort(run.encoder.weights(best))[:1]]
        learner.favour(best, steps=3, size=1.0)
        if not len(better := searcher.below(minimum.threshold_of(run, best))):
            return best
        best = better


def _within_budget(run: Run, recipe: Recipe) -> tuple[int, int]:
    """The steps and shots of a training that leaves half of what is left to the searches."""
    ledger, least = run.ledger, max(_FEWEST_SHOTS, run.backend.published.least_shots)
    steps, shots = int(min(recipe.steps, ledger.jobs_left / 2)), ledger.limits.shots
    if recipe.shots is not None:
        fitting = min(recipe.shots, ledger.shots_left / 2 / max(steps, 1))
        shots = int(min(max(fitting, least), run.backend.published.most_shots))
    return int(min(steps, ledger.shots_left / 2 / shots)), shots


def _surcharge(run: Run) -> np.ndarray:
    """Up to the cost of a usual step, at random, on each edge of the best tour either way."""
    costs = run.found.labelling.costs
    surcharge = np.zeros(costs.shape)
    for route in run.found.routes:
        tails, heads = np.append(-1, route), np.append(route, -1)
        usual = np.median(costs[tails, heads]) - costs.min()
        surcharge[tails, heads] = usual * run.rng.random(len(tails))
    return surcharge + surcharge.T


def _mix(run: Run, recipe: Recipe, parents: np.ndarray) -> None:
    """Search below the best tour, in a state that favours it and the ``parents`` alike."""
    searcher = CappedSearcher(run, recipe.max_rounds)
    while run.found.tour is not None:
        tours = np.unique(np.vstack([parents, run.found.routes]), axis=0)
        Learner(run, GREED, recipe.limit + 0.7, mirrored=True).favour(tours, steps=60, size=3.0)
        cost = run.found.cost
        searcher.below(minimum.threshold_of(run, run.found.routes))
        if run.found.cost == cost:
            return
