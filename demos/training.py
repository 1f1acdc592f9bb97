"""Train two layers of Grover-mixer QAOA with JAX and optax, one compiled step at a time."""

# %%
import argparse

import jax
import numpy as np
import optax
import pennylane as qml
from matplotlib import pyplot

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="lightning.qubit", help="default: %(default)s")
DEVICE = parser.parse_known_args()[0].device  # a notebook passes arguments of its own
jax.config.update("jax_enable_x64", True)
problem = pl_tsp.Problem(np.random.RandomState(42).uniform(size=(5, 5)))
enc = pl_tsp.Encoding(problem, superposition="permutations")


# %% The circuit, from the paper's oracles
@qml.qnode(qml.device(DEVICE))
def mean_cost(angles):
    pl_tsp.RouteRegister(enc)
    for gamma, beta in angles:
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, scale=gamma)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        pl_tsp.GroverMixer(enc, beta)
    return pl_tsp.mean_cost(enc)


# %% Train
optimizer = optax.adam(0.3)


@jax.jit
def step(angles, state):
    value, gradient = jax.value_and_grad(mean_cost)(angles)
    changes, state = optimizer.update(gradient, state)
    return value, optax.apply_updates(angles, changes), state


angles = jax.numpy.ones((2, 2))
state, means = optimizer.init(angles), []
for index in range(21):
    value, angles, state = step(angles, state)
    means.append(value)
    if index % 5 == 0:
        print(f"step {index:2}: mean cost {value:.2f}")
optimum = pl_tsp.held_karp(problem)[1]
print(f"The optimum costs {optimum:.2f}")

# %% Plot
figure, ax = pyplot.subplots(layout="constrained")
ax.plot(means, label="mean cost")
ax.axhline(optimum, color="grey", linestyle=":", label="optimum")
ax.set(xlabel="step", ylabel="cost", xticks=range(0, 21, 5))
ax.legend(frameon=False)
figure.savefig("training.png")
print("Wrote training.png")
