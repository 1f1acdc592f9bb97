"""Train one QAOA layer without noise, and run it on Qiskit's noisy model of an IBM device."""

# %%
import argparse
import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from scipy.optimize import minimize

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="tsp.subspace", help="the one that trains")
DEVICE = parser.parse_known_args()[0].device  # a notebook passes arguments of its own
try:
    from qiskit_ibm_runtime.fake_provider import FakeMarrakesh
except ImportError:
    sys.exit('This demo needs the "qiskit" extra: run pip install ".[qiskit]"')

SHOTS = 2000
problem = pl_tsp.Problem(np.random.default_rng(3).integers(1, 20, (4, 4)))
enc = pl_tsp.Encoding(problem, superposition="permutations", synthesis="walsh")


# %% The circuit
def layer(angles):
    pl_tsp.RouteRegister(enc)
    pl_tsp.ValidityOracle(enc)
    pl_tsp.CostPhaseOracle(enc, scale=angles[0])
    qml.adjoint(pl_tsp.ValidityOracle(enc))
    pl_tsp.GroverMixer(enc, beta=angles[1])


@qml.qnode(qml.device(DEVICE))
def mean_phi(angles):
    layer(angles)
    pl_tsp.ValidityOracle(enc)
    return qml.expval(pl_tsp.cost_hamiltonian(enc))


def routes(angles):
    layer(angles)
    return qml.probs(enc.route_wires)


# %% Train without noise
angles = minimize(mean_phi, [1.0, 1.0]).x
plain, lean = (pl_tsp.resources(circuit)(angles) for circuit in (routes, pl_tsp.streamline(routes)))
print(f"Streamlined: {lean.cx} CX on {lean.qubits} qubits, from {plain.cx} on {plain.qubits}")


# %% Run with noise
options = {"optimization_level": 3, "seed_transpiler": 0, "simulator": {"seed_simulator": 1}}
device = qml.device("qiskit.remote", wires=lean.qubits, backend=FakeMarrakesh(), **options)
on_device = pl_tsp.lower(pl_tsp.streamline(qml.QNode(routes, device, shots=SHOTS)))
ideal, noisy = qml.QNode(routes, mean_phi.device)(angles), on_device(angles)


# %% Plot
tours = sorted(((3, *order, 3) for order in itertools.permutations(range(3))), key=problem.cost)
rows = [int("".join(map(str, enc.encode(tour))), 2) for tour in tours]
series = {
    "ideal": (ideal[rows], "#0072b2"),
    f"noisy model, {SHOTS:,} shots": (noisy[rows], "#d55e00"),
    "blind guess": (np.array([enc.probability(tour) for tour in tours]), "#b8b8b8"),
}
figure, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
for at, (name, (shares, color)) in enumerate(series.items()):
    print(f"{name}: the optimum in {shares[0]:.0%}")
    heights = 100 * np.append(shares, max(0, 1 - shares.sum()))
    bars = ax.bar(np.arange(7) + 0.28 * (at - 1), heights, 0.26, color=color, label=name)
    ax.bar_label(bars, fmt="%.0f", fontsize=8)
names = [f"{'-'.join(map(str, tour))}\ncost {problem.cost(tour):g}" for tour in tours]
ax.set_xticks(range(7), [*names, "no tour"])
ax.set(ylabel="Share of all shots (%)", title="One trained QAOA layer on FakeMarrakesh")
ax.spines[["top", "right"]].set_visible(False)
ax.legend(frameon=False)
figure.savefig("plugin.png", dpi=150)
print("Saved plugin.png")
