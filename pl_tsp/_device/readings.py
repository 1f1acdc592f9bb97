"""The measurements and observables that need no more than the classes of routes."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._device.bases.request import Ask, BasisRequest, Queries
from pl_tsp._device.plan import Plan
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._templates.hamiltonian import phi_terms
from pl_tsp._templates.measurements import CostProbs, MeanCost

Terms = dict[frozenset[Hashable], Any]
_TERM_BYTES = 2_000  # for each product of Z, as sets of wires


def ask(process: Any, queries: Queries) -> None:
    """Add to ``queries`` what one of our measurements needs of a basis."""
    if isinstance(process, CostProbs):
        queries.bins.update(process.bins)
    elif isinstance(process, MeanCost):
        queries.share = min(queries.share, process.share)
        queries.asks |= Ask.COSTS if process.costs is None else Ask.EDGES
    else:
        queries.asks |= Ask.EDGES


def read(process: Any, xp: Any, basis: Any, weights: Any, request: BasisRequest) -> Any:
    """The value of one of our measurements, from the probabilities of a basis's classes."""

    def costs_by(matrix: Any) -> Any:
        return basis.costs(process.enc.bounds[1]) if matrix is None else basis.totals(xp, matrix)

    if isinstance(process, CostProbs):
        return basis.binned(xp, weights, process.bins, request)
    if isinstance(process, MeanCost):
        return process.of_classes(weights, basis.valid, costs_by)
    return scheme_of(process.enc).labelling.edge_table(basis.onto_edges(xp, weights))


class CostObservable(NamedTuple):
    """The observable ``factor * flag * (phi - mean)``, plus products of Z off the route."""

    factor: float
    mean: float
    rest: Terms


def z_terms(obs: Operator) -> Terms | None:
    """The weight of each product of Pauli Z, if ``obs`` is a sum of those."""
    sentence = obs.pauli_rep
    if sentence is None or any(letter != "Z" for word in sentence for letter in word.values()):
        return None
    return {frozenset(word): weight for word, weight in sentence.items()}


def as_cost(terms: Terms, plan: Plan) -> CostObservable | None:
    """Match ``cost_hamiltonian`` by its terms: its type would not survive sums or pytrees."""
    route = set(plan.route)
    found = {word: weight for word, weight in terms.items() if not route.isdisjoint(word)}
    if not found or plan.flag_is_stored or any(map(qml.math.is_abstract, found.values())):
        return None
    if any(qml.math.requires_grad(weight) for weight in found.values()):
        return None
    # Each term of the cost comes with the flag and without it. Listing them all takes long.
    if any(word ^ {plan.flag} not in found for word in found):
        return None
    weights = phi_terms(plan.enc, _TERM_BYTES)
    mean = weights.pop(())
    expected: Terms = {}
    for slots, weight in weights.items():
        word = frozenset(plan.analysis.labels[slot] for slot in slots)
        expected |= {word: weight / 2, word | {plan.flag}: -weight / 2}
    words = list(found.keys() | expected.keys())
    have, want = (np.real([side.get(word, 0.0) for word in words]) for side in (found, expected))
    factor = float(have @ want / (want @ want)) if want.any() else 0.0
    if abs(have - factor * want).max() > 1e-12 * abs(have).max():
        return None
    return CostObservable(factor, mean, {w: x for w, x in terms.items() if w not in found})
