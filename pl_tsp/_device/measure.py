"""PennyLane measurements of a simulated state."""

from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane import measurements as mps
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_tsp._compiler.parts import UnsupportedError, name_of
from pl_tsp._device.bases.request import Ask, BasisRequest, Queries
from pl_tsp._device.plan import Plan
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._kernels import readout, rotations
from pl_tsp._kernels.frameworks import lifted
from pl_tsp._kernels.state import State
from pl_tsp._templates.hamiltonian import phi_terms, warn_of_unset_flag
from pl_tsp._templates.measurements import CostProbs, MeanCost
from pl_tsp._templates.route_measurement import RouteMeasurement, RouteSamples

_FEW_WIRES = 8  # on the route; each pattern of them can take one more count of the cost levels
_STATISTICS = mps.ExpectationMP | mps.VarianceMP
_AVERAGES = _STATISTICS | mps.ProbabilityMP | RouteMeasurement
_FROM_SAMPLES = _AVERAGES | mps.SampleMP | mps.CountsMP | RouteSamples
Terms = dict[frozenset[Hashable], Any]
_TERM_BYTES = 2_000  # for each product of Z, as sets of wires


class Measurement:
    """One measurement of a planned circuit. Making it adds to what the plan needs."""

    def __init__(
        self, process: mps.MeasurementProcess, plan: Plan, all_wires: Wires, shots: bool
    ) -> None:
        self.process, obs = process, process.obs
        self.wires = tuple(process.wires or (all_wires if obs is None else ()))
        self.terms = None if obs is None else z_terms(obs)
        statistic = isinstance(process, _STATISTICS)
        exact, unset = statistic and not shots, not plan.analysis.sets_flag
        cost = as_cost(self.terms, plan) if self.terms and (exact or unset) else None
        if cost is not None and unset:
            warn_of_unset_flag()
        self.cost = cost if exact else None
        readable = self.terms is not None or isinstance(obs, qml.ops.qubit.BasisStateProjector)
        # These two list the observable's eigenvectors, in an order that only it knows.
        listed = isinstance(process, mps.ProbabilityMP) or getattr(process, "all_outcomes", False)
        in_z_basis = obs is None or (readable and not listed)
        self.diagonal = in_z_basis and isinstance(process, _FROM_SAMPLES)
        if isinstance(obs, qml.SparseHamiltonian):
            raise UnsupportedError(obs, "has no kernel")
        if shots and not isinstance(process, _FROM_SAMPLES):
            raise UnsupportedError(process, "has no kernel for shots")
        turned = set() if self.diagonal else set(self.wires)  # those read in another basis than Z
        words = obs.pauli_rep if turned and statistic and obs is not None else None
        if words and (len(words) == 1 or isinstance(process, mps.ExpectationMP)):
            self.process = type(process)(words.operation(wire_order=self.wires))
            self.wires = self.process.wires.labels
            turned = {wire for word in words for wire, letter in word.items() if letter != "Z"}
        plan.settle(self.wires)
        if plan.analysis.shows_work(self.wires, turned):
            raise UnsupportedError(process, "depends on work wires that ValidityOracle left set")
        on_route = len(set(plan.route).intersection(self.wires))
        # Whether it is one of ours that reads the circuit's route, as a tour of its problem.
        ours = isinstance(process, RouteMeasurement) and process.wires.labels == plan.route
        self.own = ours and process.enc.problem == plan.enc.problem
        if self.own and not shots:
            _ask(process, plan.queries)
        self.is_average = isinstance(process, _AVERAGES) and (self.own or not shots or not on_route)
        by_pattern = not shots and self.cost is None and not self.own
        self.spread = (by_pattern and on_route > _FEW_WIRES) or not turned.isdisjoint(plan.route)
        if self.spread:
            plan.queries.strings = plan.queries.strings or name_of(process)
        if by_pattern and on_route:
            plan.queries.asks |= Ask.MARGINALS
        if self.cost is not None:
            plan.queries.asks |= Ask.COSTS
        # How many wires the result, or what it is made from, has an axis for.
        by_terms = self.terms is not None or isinstance(self.process.obs, qml.ops.Sum)
        self._by_terms = by_terms and isinstance(process, mps.ExpectationMP)
        summed = self.cost or self.own or self._by_terms
        self.width = 0 if summed or (shots and not listed) else len(self.wires)
        by_label = self.own or isinstance(process, RouteSamples)
        self.sampled_bits = 0 if by_label else len(self.wires)  # in a shot

    def _values(self, xp: Any, bits: dict[Hashable, np.ndarray]) -> Any:
        """What a diagonal observable reads on these values of its wires."""
        if self.terms is not None:
            return _z_values(xp, self.terms, bits.__getitem__)
        wanted = zip(self.wires, np.asarray(self.process.obs.data[0], bool))
        return reduce(np.multiply, (bits[wire] == value for wire, value in wanted), 1.0)

    def exact(self, state: State, request: BasisRequest) -> Any:
        process, xp, basis = self.process, state.xp, state.classes
        if self.own:
            basis, weights = basis.folded(xp, readout.class_probabilities(state))
            return _read(process, xp, basis, weights, request)
        if self.cost is not None:
            phi, flag = state.lifted(basis.phi(xp) - self.cost.mean), state.bit(state.flag)
            values = self.cost.factor * phi * state.lifted(flag)
            values = values + _z_values(xp, self.cost.rest, state.bit)
            return self._statistic(xp, rotations.squared(xp, state.amplitudes), values)
        state = state.spread_out() if self.spread else state
        if not isinstance(process, _FROM_SAMPLES):
            if type(process) is mps.StateMP:
                return readout.vector(state, self.wires)
            vector, order = readout.purification(state, self.wires)
            # The entropies take a wire's label for its position.
            placed = process.map_wires({wire: at for at, wire in enumerate(order)})
            return placed.process_state(vector, Wires(range(len(order))))
        if self._by_terms:
            obs = process.obs if self.terms is None else process.obs.pauli_rep.operation()
            return _term_by_term(obs, lambda term: _expectation(state, term))
        if self.diagonal and process.obs is not None:
            weights = readout.probabilities(state, self.wires).reshape((2,) * len(self.wires))
            bits = (axis == 1 for axis in np.indices(weights.shape, sparse=True))
            return self._statistic(xp, weights, self._values(xp, dict(zip(self.wires, bits))))
        weights = readout.probabilities(_rotated(state, process.obs), self.wires)
        if isinstance(process, mps.ProbabilityMP):
            return weights
        if isinstance(process, RouteMeasurement):
            return process.process_probs(weights)
        return self._statistic(xp, weights, qml.math.real(process.eigvals()))

    def _statistic(self, xp: Any, weights: Any, values: Any) -> Any:
        values = lifted(xp, values)
        mean = xp.sum(weights * values)
        if isinstance(self.process, mps.ExpectationMP):
            return mean
        return xp.sum(weights * (values - mean) ** 2)

    def sampled(self, state: State, samples: readout.Samples, rng: np.random.Generator) -> Any:
        """The value from shots. ``samples`` are the joint draw of all diagonal measurements."""
        if not samples.shots and isinstance(self.process, _AVERAGES):  # postselection left none
            return np.full(self.process.shape(0, len(self.wires)), np.nan)[()]
        if isinstance(self.process, RouteSamples):
            return samples.routes
        if self.own:
            return self.process.of_shots(samples.routes)
        if self.diagonal:
            return self._from_samples(samples.bits(self.wires))
        return self._from_own_draw(state, samples.shots, rng)

    def _from_samples(self, samples: np.ndarray) -> Any:
        process, wires = self.process, self.wires
        if process.obs is None:
            return process.process_samples(samples, Wires(wires))
        # PennyLane would list the observable's 2^wires eigenvalues.
        values = self._values(np, dict(zip(wires, samples.T.astype(bool)))) + np.zeros(len(samples))
        if isinstance(process, mps.CountsMP):
            return dict(zip(*np.unique(values.round(12), return_counts=True)))
        if isinstance(process, mps.SampleMP):
            return values.astype(process.numeric_type)
        return self._statistic(np, np.full(len(samples), 1 / len(samples)), values)

    def _from_own_draw(self, state: State, shots: int, rng: np.random.Generator) -> Any:
        """The value of a measurement in another basis than Z, which needs shots of its own."""
        state, own = state.spread_out() if self.spread else state, self.process

        def draw(process: mps.MeasurementProcess) -> Any:
            samples = readout.Samples(_rotated(state, process.obs), process.wires, shots, rng)
            return process.process_samples(samples.bits(process.wires), process.wires)

        if isinstance(own, mps.ExpectationMP) and isinstance(own.obs, qml.ops.Sum):
            return _term_by_term(own.obs, lambda term: draw(mps.ExpectationMP(term)))
        return draw(own)


def packed(results: Sequence[Any]) -> Any:
    """Results as PennyLane returns them: one alone, and several as a tuple."""
    return results[0] if len(results) == 1 else tuple(results)


def _term_by_term(obs: Operator, measure: Callable[[Operator], Any]) -> Any:
    terms = zip(*obs.terms()) if isinstance(obs, qml.ops.Sum | qml.ops.SProd) else [(1.0, obs)]
    values = ((weight, measure(term) if term.wires else 1.0) for weight, term in terms)
    return sum(qml.math.real(weight) * value for weight, value in values)


def _expectation(state: State, obs: Operator) -> Any:
    weights = readout.probabilities(_rotated(state, obs), obs.wires.labels)
    return state.xp.sum(weights * state.lifted(qml.math.real(obs.eigvals())))


def _rotated(state: State, obs: Operator | None) -> State:
    """The state in the eigenbasis of ``obs``."""
    gates = [] if obs is None else obs.diagonalizing_gates()
    state = state.copy()
    for gate in gates:
        for wire in gate.wires:
            state.store(wire)
        state.gate(gate.matrix(), gate.wires.labels)
    return state


def _z_values(xp: Any, terms: Terms, bit: Callable[[Hashable], np.ndarray]) -> Any:
    total: Any = 0.0
    for word, weight in terms.items():
        term = lifted(xp, qml.math.real(weight))
        for wire in word:
            term = term * lifted(xp, 1.0 - 2.0 * bit(wire))
        total = total + term
    return total


def _ask(process: Any, queries: Queries) -> None:
    """Add to ``queries`` what one of our measurements needs of a basis."""
    if isinstance(process, CostProbs):
        queries.bins.update(process.bins)
    elif isinstance(process, MeanCost):
        queries.share = min(queries.share, process.share)
        queries.asks |= Ask.COSTS if process.costs is None else Ask.EDGES
    else:
        queries.asks |= Ask.EDGES


def _read(process: Any, xp: Any, basis: Any, weights: Any, request: BasisRequest) -> Any:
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
