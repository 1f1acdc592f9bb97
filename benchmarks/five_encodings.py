"""The five encodings of the paper's first table, in QAOA of one depth and with one optimiser."""

import itertools
import warnings
from functools import partial

import jax.numpy as jnp
import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks.measure import table
from demos.mixers import Stock, trained, x_mixed

LAYERS, INSTANCES, TRAJECTORIES = 2, 5, 20
PENALTIES = 0.5, 1, 2, 4, 8  # in dearest edges
PACES = 0.25, 1  # of the ramps that the optimiser starts from
ERROR = 4e-3  # the probability of a Pauli error after each CX
PAULIS = list(itertools.product((qml.I, qml.X, qml.Y, qml.Z), repeat=2))[1:]


class Ising(Stock):
    simulate, streamline = staticmethod(x_mixed), False

    def __init__(self, encoding, problem, penalty):
        with warnings.catch_warnings(action="ignore"):  # of the loops of "edges"
            super().__init__(pl_tsp.ising_model(problem, encoding, penalty))

    def cost_layer(self, gamma):
        """Words on the same wires share one Gray code, where that saves CX."""
        words, ops = {frozenset(w): c for w, c in self.hamiltonian.pauli_rep.items() if w}, []
        for widest in sorted(words, key=len, reverse=True):
            own = [word for word in words if word <= widest]
            if sum(2 * len(word) - 2 for word in own) > 2 ** len(widest) - 2:
                wires, phases = sorted(widest), 0
                signs = np.array(list(itertools.product((1, -1), repeat=len(wires))))
                for word in own:
                    phases += words.pop(word) * signs[:, [wires.index(w) for w in word]].prod(1)
                ops.append(qml.DiagonalQubitUnitary(np.exp(-1j * gamma * phases), wires))
        return ops + [qml.MultiRZ(2 * gamma * c, sorted(word)) for word, c in words.items()]

    def gates(self, angles):
        ops = [qml.H(wire) for wire in self.wires]
        for gamma, beta in angles:
            ops += self.cost_layer(gamma) + [qml.RX(2 * beta, wire) for wire in self.wires]
        return ops


class Papers:
    """The paper's oracles between X mixers. A string that is no tour has the energy ``penalty``."""

    simulate, streamline, superposition = staticmethod(x_mixed), False, "uniform"

    def __init__(self, problem, penalty):
        self.enc, self.penalty = pl_tsp.Encoding(problem, self.superposition, "walsh"), penalty
        self.wires = self.enc.route_wires
        tours = map(self.enc.decode, itertools.product((0, 1), repeat=len(self.wires)))
        costs = np.array([problem.cost(tour) if tour else np.inf for tour in tours])
        self.valid, self.optimal = costs < np.inf, np.isclose(costs, costs.min())
        energy = np.where(self.valid, costs, penalty)
        reached = energy if self.superposition == "uniform" else energy[self.valid]
        self.deviation = reached.std()
        self.energy = (energy - reached.mean()) / self.deviation

    def chances(self, angles):
        return np.asarray(self.simulate(angles, self.energy), float)

    def gates(self, angles):
        enc, (low, high) = self.enc, self.enc.bounds
        ops = [pl_tsp.RouteRegister(enc)]
        for gamma, beta in angles:
            rate = -gamma / self.deviation
            ops += [
                pl_tsp.ValidityOracle(enc),
                pl_tsp.CostPhaseOracle(enc, rate * (high - low)),
                qml.PhaseShift(rate * (low - self.penalty), enc.flag_wire),
                pl_tsp.ValidityOracle(enc).adjoint(),
                *self.mixer(beta),
            ]
        return ops

    def mixer(self, beta):
        return [qml.RX(2 * beta, wire) for wire in self.wires]


def grover_mixed(angles, energy):
    start = jnp.isfinite(energy) & (energy < energy.max())  # only the invalid have the highest
    state = start = start / jnp.sqrt(start.sum())
    for gamma, beta in angles:
        state = state * jnp.exp(-1j * gamma * energy)
        state = state + (jnp.exp(4j * beta) - 1) * (start @ state) * start
    return state.real**2 + state.imag**2


class OnPermutations(Papers):
    """What ``solve`` runs. No string is invalid, so the penalty plays no part."""

    simulate, streamline, superposition = staticmethod(grover_mixed), True, "permutations"

    def __init__(self, problem, _):
        super().__init__(problem, problem.costs.sum())

    def mixer(self, beta):
        return [pl_tsp.GroverMixer(self.enc, -4 * beta)]


ROWS = {
    **{f'`"{name}"`': partial(Ising, name) for name in ("one-hot", "edges", "binary", "subspace")},
    "Ours, X mixer": Papers,
    "Ours, permutations and Grover mixer": OnPermutations,
}


def tuned(build, problem):
    """The penalty and the start that give the best chance of the optimum."""
    runs = [
        (qaoa, trained(qaoa.simulate, qaoa.energy, LAYERS, pace))
        for qaoa in (build(problem, penalty * problem.costs.max()) for penalty in PENALTIES)
        for pace in PACES
    ]
    return max(runs, key=lambda run: run[0].chances(run[1]) @ run[0].optimal)


def lowered(qaoa, angles):
    tape = qml.tape.QuantumScript(qaoa.gates(angles), [qml.probs(qaoa.wires)])
    if qaoa.streamline:
        (tape,), _ = pl_tsp.streamline(tape)
    return pl_tsp.lower(tape)[0][0]


def outcomes(tape, errors):
    """The probabilities with some errors, each of which is a gate's index and two Paulis."""
    ops = list(tape.operations)
    for at, paulis in reversed(errors):
        ops[at + 1 : at + 1] = [pauli(wire) for pauli, wire in zip(paulis, ops[at].wires)]
    return qml.device("lightning.qubit", len(tape.wires)).execute(tape.copy(operations=ops))


def ideal_and_noisy(tape, rng):
    """The run without an error has its exact weight, and only the others are sampled."""
    cx = np.flatnonzero([op.name == "CNOT" for op in tape.operations])
    ideal, faulty, clean = outcomes(tape, []), [], (1 - ERROR) ** len(cx)
    while len(faulty) < TRAJECTORIES:
        if errors := [(at, PAULIS[rng.integers(15)]) for at in cx[rng.random(len(cx)) < ERROR]]:
            faulty.append(outcomes(tape, errors))
    return ideal, clean * ideal + (1 - clean) * np.mean(faulty, axis=0)


def figures(build, n, seed):
    rng = np.random.default_rng([n, seed])
    qaoa, angles = tuned(build, pl_tsp.Problem(rng.uniform(1, 20, (n, n))))
    tape = lowered(qaoa, angles)
    runs, counts = ideal_and_noisy(tape, rng), pl_tsp.resources(tape, depth=False)
    shares = [run @ wanted for wanted in (qaoa.valid, qaoa.optimal) for run in runs]
    return counts.qubits, counts.cx, *shares


def compared(_):
    rows = []
    for n, (name, build) in itertools.product((4, 5), ROWS.items()):
        qubits, cx, *shares = np.mean([figures(build, n, seed) for seed in range(INSTANCES)], 0)
        rows.append([n, name, round(qubits), round(cx), *(f"{x:.1%}" for x in shares)])
    header = ["Qubits", "CX", "Valid", "Valid, noisy", "Optimum", "Optimum, noisy"]
    table(["Cities", "Encoding", *header], rows)
    return []
