"""An experiment at six cities on a simulation of a noisy machine. No real hardware is run."""

# %%
import sys

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_tsp

try:
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, depolarizing_error
except ImportError:
    sys.exit('This demo needs the "qiskit" extra: run pip install ".[qiskit]"')

SHOTS = 200
problem = pl_tsp.Problem.from_coordinates(100 * np.random.default_rng(3).random((6, 2)))
layer = {"method": "qaoa", "mixer": "neighbours", "layers": 1, "steps": 0, "seed": 0}

# %% Choose the size: one untrained layer, without noise
ideal = pl_tsp.solve(problem, shots=100_000, **layer)
size = pl_tsp.resources(ideal, synthesis="walsh", streamline=True, budget=0.01)
print(f"A shot takes {size.cx // ideal.shots} CX on {size.qubits} qubits")
print(f"Without noise the mean cost is {ideal.tally.mean_cost:.1f}")

# %% Run it with noise, and then the control, whose phases are negated
noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(1e-3, 2), "cx")
# With branching, all shots that drew the same errors share one simulation.
machine = AerSimulator(noise_model=noise, shot_branching_enable=True, precision="single")
device = qml.device("qiskit.aer", wires=size.qubits, backend=machine, optimization_level=0)
negated = np.multiply(ideal.angles, [-1, 1, -1])
tallies = {
    name: pl_tsp.solve(problem, device=device, shots=SHOTS, angles=angles, **layer).tally
    for name, angles in (("The layer", ideal.angles), ("The control", negated))
}
for name, tally in tallies.items():
    share, low, high = tally.share_below(tally.baseline_cost)
    print(f"\n{name}\n{tally}\nBelow the baseline: {share:.0%} ({low:.0%} to {high:.0%})")

# %% Extrapolate to zero noise. At optimization_level 0, Qiskit keeps the folded gates.
enc = pl_tsp.Encoding(problem, "permutations", "walsh")


@pl_tsp.lower
@pl_tsp.streamline
@qml.qnode(device, shots=SHOTS)
def mean(scale, beta):
    pl_tsp.RouteRegister(enc)
    pl_tsp.CostLayer(enc, scale)
    pl_tsp.SwapMixer(enc, beta, pairs=[(0, 1), (2, 3), (1, 2), (3, 4)])
    return pl_tsp.mean_cost(enc, valid_only=True)


folding, fit = qml.noise.fold_global, qml.noise.richardson_extrapolate
estimate = qml.noise.mitigate_with_zne(mean, [1, 3], folding, fit)(*ideal.angles[0][:2])
# The line through both means weighs them 3/2 and -1/2, and the second has fewer valid shots.
error = 1.6 * tallies["The layer"].standard_error
print(f"\nExtrapolated to zero noise: {estimate:.0f}, with an error of at least {error:.0f}")

# %% Plot
figure, axes = plt.subplots(1, 2, figsize=(9, 4.5), sharey=True, layout="constrained")
for ax, (name, tally) in zip(axes, tallies.items()):
    pl_tsp.plot_distribution(tally, bins=12, ax=ax)
    ax.set_title(f"{name}: significance {tally.significance:.1f}")
    ax.margins(y=0.25)
figure.suptitle(f"Six cities, {SHOTS} simulated shots with a CX error of 0.1%")
figure.savefig("plugin.png", dpi=150)
print("Saved plugin.png")
