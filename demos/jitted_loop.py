"""Compile a whole training loop with jax.jit, for the CVaR of QAOA with the reversal mixer."""

# %%
import argparse

import jax
import numpy as np
import optax
import pennylane as qml

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="default.qubit", help="default: %(default)s")
DEVICE = parser.parse_known_args()[0].device  # a notebook passes arguments of its own
problem = pl_tsp.Problem(np.random.default_rng(3).integers(1, 20, (5, 5)))
enc = pl_tsp.Encoding(problem, superposition="permutations")


# %% The circuit
@qml.qnode(qml.device(DEVICE))
def circuit(angles, measure):
    pl_tsp.RouteRegister(enc)
    for scale, beta in angles:
        pl_tsp.CostLayer(enc, 10 * scale)
        pl_tsp.ReversalMixer(enc, beta)
    return measure()


def cvar(angles):
    """The mean cost of the cheaper half of the shots."""
    return circuit(angles, lambda: pl_tsp.mean_cost(enc, 0.5))


# %% All steps are one compiled program
optimizer = optax.adam(0.03)


@jax.jit
def train(angles):
    def step(carried, _):
        angles, state = carried
        value, gradient = jax.value_and_grad(cvar)(angles)
        changes, state = optimizer.update(gradient, state)
        return (optax.apply_updates(angles, changes), state), value

    (angles, _), values = jax.lax.scan(step, (angles, optimizer.init(angles)), length=40)
    return angles, values


trained, values = train(jax.numpy.full((2, 2), 0.1))
print(f"CVaR {values[0]:.1f} before and {values[-1]:.1f} after {len(values)} steps")
print(f"The optimum costs {pl_tsp.held_karp(problem)[1]:g}")

# %% The costs before and after
bins = np.arange(20, 80, 4)
chances = [circuit(at, lambda: pl_tsp.cost_probs(enc, bins)) for at in (0 * trained, trained)]
pl_tsp.plot_distribution(*chances, bins=bins).figure.savefig("jitted_loop.png")
print("Wrote jitted_loop.png")
