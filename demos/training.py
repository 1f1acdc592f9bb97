"""Train two layers of Grover-mixer QAOA with JAX and optax, by adjoint gradients on lightning."""

import jax
import numpy as np
import optax
import pennylane as qml

import pl_tsp

jax.config.update("jax_enable_x64", True)
problem = pl_tsp.Problem(np.random.RandomState(42).uniform(size=(5, 5)))
enc = pl_tsp.Encoding(problem, superposition="permutations")


@qml.qnode(qml.device("lightning.qubit"), diff_method="adjoint")
def mean_phi(angles):
    pl_tsp.RouteRegister(enc)
    for gamma, beta in angles:
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, scale=gamma)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        pl_tsp.GroverMixer(enc, beta)
    pl_tsp.ValidityOracle(enc)
    return qml.expval(pl_tsp.cost_hamiltonian(enc))


optimizer = optax.adam(0.3)


@jax.jit
def step(angles, state):
    value, gradient = jax.value_and_grad(mean_phi)(angles)
    changes, state = optimizer.update(gradient, state)
    return value, optax.apply_updates(angles, changes), state


angles = jax.numpy.ones((2, 2))
state, (low, high) = optimizer.init(angles), enc.bounds
for index in range(21):
    value, angles, state = step(angles, state)
    if index % 5 == 0:
        print(f"step {index:2}: mean cost {low + (high - low) * value:.2f}")
print(f"The optimum costs {pl_tsp.held_karp(problem)[1]:.2f}")
