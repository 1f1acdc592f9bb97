"""Train QAOA at 14 cities for the mean cost, the CVaR, and the chance of the optimum."""

# %%
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pennylane as qml

import pl_tsp

jax.config.update("jax_enable_x64", True)
points = np.random.default_rng(14).uniform(0, 100, (14, 2))
problem = pl_tsp.Problem.from_coordinates(points).rounded(1)
enc = pl_tsp.Encoding(problem, superposition="guided")
edges = np.arange(enc.bounds[1] + 2)  # one bin for each whole cost
costs = edges[:-1]
# Knowing the optimum suits a study of the circuit. A search has only the other two objectives.
optimum = int(pl_tsp.held_karp(problem)[1])


# %% The circuit and its three objectives
@qml.qnode(qml.device("tsp.subspace"))
def chances(angles):
    pl_tsp.RouteRegister(enc)
    for scale, beta in angles:
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, 10 * scale)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        pl_tsp.GroverMixer(enc, beta)
    return pl_tsp.cost_probs(enc, edges)


def cvar(chance, share):
    """The mean cost of the cheapest ``share`` of the shots."""
    return jnp.diff(jnp.minimum(jnp.cumsum(chance), share), prepend=0) @ costs / share


def objectives(angles):
    chance = chances(angles)
    return jnp.array([chance @ costs, cvar(chance, 0.5), -jnp.log(chance[optimum])]), chance


optimizer = optax.adam(0.1)


@jax.jit
def step(angles, state, weights):
    values, backwards, chance = jax.vjp(objectives, angles, has_aux=True)
    changes, state = optimizer.update(backwards(weights)[0], state)
    return optax.apply_updates(angles, changes), state, values, chance


def show(name, values):
    print(f"{name:12}{values[0]:6.1f}{values[1]:8.1f}{np.exp(-values[2]):14.4f}")


# %% Train for each
first = jnp.array([np.linspace(0.3, 1, 4), np.linspace(1, 0.3, 4)]).T
print(f"The optimum costs {optimum}\nTrained for   mean    CVaR    P(optimum)")
*_, values, before = step(0 * first, optimizer.init(first), np.zeros(3))
show("nothing", values)
for name, weights in zip(["the mean", "the CVaR", "the optimum"], np.eye(3)):
    angles, state = first, optimizer.init(first)
    for _ in range(200):
        angles, state, values, after = step(angles, state, weights)
    show(name, values)


# %% Plot
shown = slice(optimum - 10, optimum + 200)
axes = pl_tsp.plot_distribution(
    before[shown], after[shown], bins=edges[shown.start : shown.stop + 1]
)
axes.figure.savefig("cvar.png")
print("Wrote cvar.png")
