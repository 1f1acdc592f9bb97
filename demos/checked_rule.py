"""One rule, "A before B", as a check in the validity oracle and as a penalty in the cost.

A penalty needs a weight: too little favours cheap routes that break the rule, and too much flattens
the differences between tours. A check sets a flag, and each layer trains a phase for that flag.
"""

# %%
import itertools

import jax
import numpy as np
import pennylane as qml
from matplotlib import pyplot
from scipy.optimize import minimize

import pl_tsp

jax.config.update("jax_enable_x64", True)
costs, A, B = np.random.default_rng(0).integers(1, 20, (6, 6)), 0, 1
free = pl_tsp.Encoding(pl_tsp.Problem(costs), "permutations")
ruled = pl_tsp.Encoding(pl_tsp.Problem(costs, before=[(A, B)]), "permutations")
routes = [(5, *order, 5) for order in itertools.permutations(range(5))]
strings = np.array([free.encode(route) @ 2 ** np.arange(15)[::-1] for route in routes])
lengths = np.array([free.problem.cost(route) for route in routes])
broken = np.array([ruled.problem.cost(route) == np.inf for route in routes])
best = ~broken & (lengths == lengths[~broken].min())
print(f"The best tour costs {lengths[best][0]:g}, and without the rule {lengths.min():g}")


# %% Two circuits. The penalty is a phase for each pair of steps that holds B and then A.
@qml.qnode(qml.device("tsp.subspace"))
def penalised(angles, weight):
    pl_tsp.RouteRegister(free)
    steps = np.reshape(free.route_wires, (5, 3)).tolist()
    b_then_a = [int(bit) for bit in f"{B:03b}{A:03b}"]
    for gamma, beta in angles.reshape(-1, 2):
        per_cost = gamma / (lengths + weight * broken).std()
        pl_tsp.CostLayer(free, per_cost * np.ptp(free.bounds))
        for first, second in itertools.combinations(steps, 2):
            qml.ctrl(qml.GlobalPhase(-per_cost * weight), first + second, b_then_a)
        pl_tsp.GroverMixer(free, beta)
    return qml.probs(free.route_wires)


@qml.qnode(qml.device("tsp.subspace"))
def checked(angles, _):
    pl_tsp.RouteRegister(ruled)
    for gamma, beta, phase in angles.reshape(-1, 3):
        scale = gamma / lengths.std() * np.ptp(ruled.bounds)
        pl_tsp.ValidityOracle(ruled)
        pl_tsp.CostPhaseOracle(ruled, scale)
        qml.PhaseShift(phase - scale * ruled.phi(lengths.mean()), ruled.flag_wire)
        qml.adjoint(pl_tsp.ValidityOracle(ruled))
        pl_tsp.GroverMixer(ruled, beta)
    return qml.probs(ruled.route_wires)


# %% Train three layers for the mean cost, in which a broken rule adds the weight
def trainer(circuit, layer):
    @jax.jit
    @jax.value_and_grad
    def mean(angles, weight):
        return circuit(angles, weight)[strings] @ (lengths + weight * broken)

    def train(weight):
        angles = minimize(mean, np.tile(layer, 3), (weight,), jac=True, tol=1e-3).x
        chances = circuit(angles, weight)[strings]
        return chances @ best, chances @ broken

    return train


weights = [2.5, 5.0, 10.0, 20.0, 40.0, 80.0]
by_weight = np.array([*map(trainer(penalised, [0.5, 2.0]), weights)])
by_check = trainer(checked, [0.5, 2.0, -1.0])(weights[-1])
for name, row in zip([*(f"weight {w:g}" for w in weights), "checked"], [*by_weight, by_check]):
    print(f"{name:11} best tour {row[0]:5.1%}, rule broken {row[1]:5.1%}")

# %% Plot
figure, panels = pyplot.subplots(1, 2, figsize=(8, 3), layout="constrained")
for axes, curve, level, name in zip(panels, by_weight.T, by_check, ["best tour", "rule broken"]):
    axes.plot(weights, curve, "o-", label="penalised")
    axes.axhline(level, color="C1", label="checked")
    axes.set(xlabel="weight of the penalty", ylabel=f"P({name})")
panels[1].legend(frameon=False)
figure.savefig("checked_rule.png")
print("Wrote checked_rule.png")
