"""Compile a whole training loop with Catalyst's qml.qjit, which runs on lightning.qubit."""

# %%
import sys

import jax
import numpy as np
import optax
import pennylane as qml
from matplotlib import pyplot

import pl_tsp

try:
    import catalyst
except ImportError:
    sys.exit('This demo needs the "catalyst" extra: run pip install ".[catalyst]"')

STEPS = 40
problem = pl_tsp.Problem(np.random.default_rng(3).integers(1, 20, (5, 5)))
enc = pl_tsp.Encoding(problem, superposition="permutations", synthesis="walsh")


# %% The circuit. Catalyst needs the number of wires.
@qml.qnode(qml.device("lightning.qubit", wires=len(enc.wires)))
def mean_cost(angles):
    pl_tsp.RouteRegister(enc)
    for scale, beta in angles:
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, beta)
    return pl_tsp.mean_cost(enc)


# %% All steps are one compiled program
optimizer = optax.adam(0.3)


@qml.qjit
def train(angles):
    @qml.for_loop(STEPS)
    def steps(index, angles, state, means):
        changes, state = optimizer.update(catalyst.grad(mean_cost)(angles), state)
        return optax.apply_updates(angles, changes), state, means.at[index].set(mean_cost(angles))

    return steps(angles, optimizer.init(angles), jax.numpy.zeros(STEPS))[2]


means, optimum = train(np.ones((2, 2))), pl_tsp.held_karp(problem)[1]
print(f"Mean cost {means[0]:.1f} before and {means[-1]:.1f} after. The optimum costs {optimum:g}")

# %% Plot
figure, ax = pyplot.subplots(layout="constrained")
ax.plot(means, label="mean cost")
ax.axhline(optimum, color="grey", linestyle=":", label="optimum")
ax.set(xlabel="step", ylabel="cost")
ax.legend(frameon=False)
figure.savefig("qjit_loop.png")
print("Wrote qjit_loop.png")
