"""Four mixers on permutations, beside the usual QAOA: a one-hot QUBO with the X mixer.

The QUBO has a qubit for each city at each step, and a penalty for each row or column that does not
hold exactly one 1. Its penalty is tuned for the very figure that is compared, which favours it.
"""

# %%
import argparse
import itertools
from functools import partial

import jax
import numpy as np
import pennylane as qml
from scipy.optimize import minimize

import pl_tsp


def neighbours(enc, beta):
    last = len(enc.problem.cities) - 2
    pairs = [(step, step + 1) for step in (*range(0, last, 2), *range(1, last, 2))]
    return pl_tsp.SwapMixer(enc, beta, pairs)


MIXERS = {
    "grover": pl_tsp.GroverMixer,
    "neighbours": neighbours,
    "swap": pl_tsp.SwapMixer,
    "reversal": pl_tsp.ReversalMixer,
}


# %% The baseline
class Stock:
    """Stock QAOA on an ``IsingModel``: Hadamards, and then layers of its cost and the X mixer."""

    def __init__(self, model):
        self.wires, problem = model.wires, model.problem
        energy = model.hamiltonian.pauli_rep.to_mat(self.wires, format="csr").diagonal().real
        self.energy = (energy - energy.mean()) / energy.std()
        self.hamiltonian = model.hamiltonian / energy.std()
        self.valid = np.zeros(len(energy), bool)
        for tour in itertools.permutations(problem.cities[:-1]):
            bits = model.encode((problem.cities[-1], *tour))
            self.valid[int("".join(map(str, bits)), 2)] = True
        self.optimal = self.valid & np.isclose(energy, pl_tsp.held_karp(problem)[1])

    def gates(self, angles):
        ops, mixer = [qml.H(wire) for wire in self.wires], qml.qaoa.x_mixer(self.wires)
        for gamma, beta in angles:
            ops += [qml.qaoa.cost_layer(gamma, self.hamiltonian), qml.qaoa.mixer_layer(beta, mixer)]
        return ops

    def chances(self, angles):
        return np.asarray(x_mixed(angles, self.energy), float)


def trained(chances, energy, layers, pace=1):
    """The angles that L-BFGS finds for the mean energy, from a ramp."""
    progress = (np.arange(layers)[:, None] + 0.5) / layers
    ramp = pace * np.hstack([2 * progress, -0.6 * (1 - progress)])

    def objective(flat):
        value, slope = _mean_energy(flat.reshape(-1, 2), energy, chances)
        return float(value), np.asarray(slope, float).ravel()

    best = minimize(objective, ramp.ravel(), jac=True, method="L-BFGS-B", options={"maxfun": 60})
    return best.x.reshape(-1, 2)


@jax.jit
def x_mixed(angles, energy):
    """The probabilities after ``Stock.gates``, without the time that their gates take."""
    qubits = len(energy).bit_length() - 1

    def layer(state, row):
        state, (cos, sin) = (
            state * jax.numpy.exp(-1j * row[0] * energy),
            (jax.numpy.cos(row[1]), jax.numpy.sin(row[1])),
        )
        turn = jax.numpy.array([[cos, -1j * sin], [-1j * sin, cos]])
        # Each turn acts on the first wire, and then makes it the last.
        return jax.lax.fori_loop(
            0, qubits, lambda _, s: (turn @ s.reshape(2, -1)).T.ravel(), state
        ), None

    state = jax.lax.scan(layer, jax.numpy.full(len(energy), 2 ** (-qubits / 2), complex), angles)[0]
    return state.real**2 + state.imag**2


@partial(jax.jit, static_argnums=2)
@jax.value_and_grad
def _mean_energy(angles, energy, chances):
    return chances(angles, energy) @ energy


def tuned_qubo(problem, layers, penalties):
    """The QUBO and the angles with the best chance of the optimum, by penalty in dearest edges."""
    models = (pl_tsp.ising_model(problem, "one-hot", p * problem.costs.max()) for p in penalties)
    runs = [(qubo, trained(x_mixed, qubo.energy, layers)) for qubo in map(Stock, models)]
    return max(runs, key=lambda pair: pair[0].chances(pair[1]) @ pair[0].optimal)


# %% Our four mixers beside it
def layers_of(enc, result):
    """On a complete graph, a layer's third angle is a global phase."""
    ops = [pl_tsp.RouteRegister(enc)]
    for scale, beta, _ in result.angles:
        ops += [pl_tsp.CostLayer(enc, scale), MIXERS[result.mixer](enc, beta)]
    return ops


def compare(problem, layers, penalties, device="tsp.subspace"):
    """For each: its circuit for hardware, and the chances of a tour and of the optimum."""
    enc, best = pl_tsp.Encoding(problem, "permutations", "walsh"), pl_tsp.held_karp(problem)[1]
    rows = {}
    for mixer in MIXERS:
        result = pl_tsp.solve(problem, "qaoa", device=device, seed=0, layers=layers, mixer=mixer)
        ops = layers_of(enc, result)
        exact = qml.tape.QuantumScript(
            ops, [pl_tsp.cost_probs(enc, [0, best * (1 + 1e-9), np.inf])]
        )
        (chances,) = qml.execute([exact], qml.device(device))
        (lean,), _ = pl_tsp.streamline(qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)]))
        rows[mixer] = lean, chances.sum(), chances[0]
    qubo, angles = tuned_qubo(problem, layers, penalties)
    tape, chances = (
        qml.tape.QuantumScript(qubo.gates(angles), [qml.probs(qubo.wires)]),
        qubo.chances(angles),
    )
    return rows | {"QUBO": (tape, chances @ qubo.valid, chances @ qubo.optimal)}


# %% Compare and plot
def main():
    from matplotlib import pyplot

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="tsp.subspace", help="default: %(default)s")
    device = parser.parse_known_args()[0].device  # a notebook passes arguments of its own
    problem = pl_tsp.Problem(np.random.default_rng(3).integers(1, 20, (5, 5)))
    depths, curves = (1, 2, 4), {}
    for layers in depths:
        for name, (tape, valid, optimal) in compare(problem, layers, (0.5, 1), device).items():
            counts = pl_tsp.resources(tape)
            size = f"{counts.qubits:2} qubits, {counts.cx:3} CX"
            print(f"{layers} x {name:8} {size}, valid {valid:6.1%}, optimal {optimal:6.1%}")
            curves.setdefault(name, []).append(optimal)
    figure, ax = pyplot.subplots(layout="constrained")
    for (name, chances), marker in zip(curves.items(), "oDs^x"):
        ax.plot(depths, chances, marker=marker, label=name)
    ax.axhline(1 / 24, color="grey", linestyle=":", label="blind guess")
    ax.set(xlabel="layers", ylabel="chance of the optimum", title="Five cities", xticks=depths)
    ax.legend(frameon=False)
    figure.savefig("mixers.png")
    print("Wrote mixers.png")


if __name__ == "__main__":
    main()
