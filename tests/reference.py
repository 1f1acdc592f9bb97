"""Slow, plain references that share nothing with the package but its lists of choices."""

import itertools
import math

import numpy as np
import pennylane as qml

import pl_tsp
from pl_tsp._algorithms import methods
from pl_tsp._encoding import superpositions
from pl_tsp._synthesis import registry

ALL_SYNTHESES = [*registry.SYNTHESES]
SYNTHESES = [name for name in ALL_SYNTHESES if name != "qrom"]  # it is slow on a state vector
SUPERPOSITIONS, BLIND = [*superpositions.SUPERPOSITIONS], [*superpositions.BLIND]
METHODS = [*methods.METHODS]
NARROW_METHODS = [name for name in METHODS if name != "backtracking"]  # it takes 23 qubits or more


def random_problem(n, seed=0, sparse=False, top=7, real=False):
    """Asymmetric, with free edges and a start in the middle. A sparse one keeps a tour."""
    rng = np.random.default_rng([n, seed])
    costs = rng.uniform(0, top, (n, n)) if real else rng.integers(0, top + 1, (n, n)).astype(float)
    if sparse:
        cycle = rng.permutation(n)
        missing = rng.random((n, n)) < 0.3
        missing[cycle[1], cycle[0]] = True
        missing[cycle, np.roll(cycle, -1)] = False
        costs[missing] = np.inf
    return pl_tsp.Problem(costs, start=n // 2)


def random_greed(n, seed=0):
    return np.random.default_rng([n, seed]).uniform(0.1, 0.9, (n, n))


def paper_problem():
    return pl_tsp.Problem(np.random.RandomState(42).uniform(size=(5, 5)))


def label_bits(problem):
    return max(1, math.ceil(math.log2(len(problem.cities) - 1)))


def route_index(problem, labels):
    return sum(label << label_bits(problem) * at for at, label in enumerate(reversed(labels)))


def labels_cost(problem, labels, costs=None):
    """The cost of a string of labels, or inf if it is no tour."""
    start = problem.cities.index(problem.start)
    others = [row for row in range(len(problem.cities)) if row != start]
    if sorted(labels) != list(range(len(others))):
        return math.inf
    edges = list(itertools.pairwise([start, *(others[label] for label in labels), start]))
    if any(math.isinf(problem.costs[edge]) for edge in edges):
        return math.inf
    return sum((problem.costs if costs is None else costs)[edge] for edge in edges)


def route_costs(problem, costs=None):
    """The cost of every route string, in the order of the basis states; inf if invalid."""
    steps = len(problem.cities) - 1
    table = np.full(1 << steps * label_bits(problem), np.inf)
    for labels in itertools.permutations(range(steps)):
        table[route_index(problem, labels)] = labels_cost(problem, labels, costs)
    return table


def route_phis(enc, costs=None):
    """phi of every route string, 0 if invalid, and which are valid."""
    table, (low, high) = route_costs(enc.problem, costs), enc.bounds
    valid = np.isfinite(table)
    return (np.where(valid, table, low) - low) / (high - low or math.inf), valid


def labels_chance(enc, labels, greed=None):
    """The probability of a permutation of labels in a permutation or guided superposition."""
    if enc.superposition == "permutations":
        return 1 / math.factorial(len(labels))
    costs, current = enc.problem.costs, enc.problem.cities.index(enc.problem.start)
    others = [row for row in range(len(costs)) if row != current]
    left, chance, greed = list(others), 1.0, enc.greed if greed is None else greed
    for city in (others[label] for label in labels):
        scores = np.where(np.isinf(costs[current]), np.inf, enc.guide[current])
        offers, greeds = sorted(left, key=scores.__getitem__), np.full(costs.shape, greed)[current]
        chance *= np.prod(1 - greeds[offers[: offers.index(city)]])
        chance *= 1 if city == offers[-1] else greeds[city]
        left.remove(city)
        current = city
    return chance


def start_state(enc, greed=None):
    size = 1 << len(enc.route_wires)
    if enc.superposition == "uniform":
        return np.full(size, size**-0.5)
    state = np.zeros(size)
    for labels in itertools.permutations(range(len(enc.problem.cities) - 1)):
        state[route_index(enc.problem, labels)] = math.sqrt(labels_chance(enc, labels, greed))
    return state


def optimum(problem):
    tours = itertools.permutations(range(len(problem.cities) - 1))
    return min(labels_cost(problem, labels) for labels in tours)


def run(ops, measurement, device="lightning.qubit", wires=None):
    tape = qml.tape.QuantumScript(ops, [measurement])
    return qml.execute([tape], qml.device(device, wires=wires))[0]


def route_state(enc, ops, device="lightning.qubit"):
    """Amplitudes of the routes, after checking that all other wires are back at zero."""
    wires = qml.wires.Wires.all_wires([qml.wires.Wires(enc.wires), *(op.wires for op in ops)])
    state = run(ops, qml.state(), device, wires).reshape(1 << len(enc.route_wires), -1)[:, 0]
    assert abs(np.linalg.norm(state) - 1) < 1e-9, "ancillas did not return to zero"
    return state


def cost_circuit(enc, *args, **kwargs):
    return [
        pl_tsp.ValidityOracle(enc),
        pl_tsp.CostPhaseOracle(enc, *args, **kwargs),
        qml.adjoint(pl_tsp.ValidityOracle(enc)),
    ]


def gates_of(ops):
    """Decompose the package's templates, and nothing else."""
    for op in ops:
        base = op.base if isinstance(op, qml.ops.Adjoint) else op
        if hasattr(base, "enc"):
            yield from gates_of(op.decomposition())
        elif op.name != "Identity":
            yield op
