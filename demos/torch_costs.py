"""A network learns the costs of edges from their features, taught only by what tours cost.

Its costs drive the phases of a QAOA circuit on twenty cities. The loss is the true cost of that
circuit's tours: each edge's probability times its true cost. The gradient passes through the
circuit to the network.
"""

# %%
import numpy as np
import pennylane as qml
import torch
from matplotlib import pyplot

import pl_tsp

CITIES = 20
EDGES = ~torch.eye(CITIES, dtype=torch.bool)
torch.manual_seed(0)
# The circuit knows nothing of the true costs: they are all 1 here.
enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((CITIES, CITIES))), "permutations", bounds=(0, 1))


# %% The data, the circuit and the network
def day():
    """Each edge's length and traffic, and the travel times that they cause."""
    features = torch.rand(CITIES, CITIES, 2)
    return features, features[..., 0] * (1 + 3 * features[..., 1] ** 2)


def circuit(predicted, betas):
    pl_tsp.RouteRegister(enc)
    for beta in betas:
        pl_tsp.CostLayer(enc, 1.0, costs=predicted)
        pl_tsp.GroverMixer(enc, beta)
    return pl_tsp.edge_probs(enc)


network = torch.nn.Sequential(torch.nn.Linear(2, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))
betas = torch.tensor([1.5, 1.0], requires_grad=True)
optimizer = torch.optim.Adam([*network.parameters(), betas], lr=0.02)
# Each seed has a sample of tours of its own, so the judge's is a fresh one.
trainer, judge = (
    qml.QNode(circuit, qml.device("tsp.subspace", estimate=True, samples=4096, seed=seed))
    for seed in (0, 1)
)
unseen = [day() for _ in range(8)]


def true_cost(edge_probs, features, times):
    return (edge_probs(network(features)[..., 0], betas) * times).sum()


def report(when):
    with torch.no_grad():
        cost = np.mean([true_cost(judge, *instance).item() for instance in unseen])
        predicted = torch.cat([network(features)[..., 0][EDGES] for features, _ in unseen])
    true = torch.cat([times[EDGES] for _, times in unseen])
    ax.plot(true, predicted - predicted.mean(), ".", markersize=2, label=f"{when} training")
    match = np.corrcoef(predicted, true)[0, 1]
    print(f"{when} training: mean cost {cost:.1f} on unseen days, correlation of costs {match:.2f}")


# %% Train, and judge on unseen days
figure, ax = pyplot.subplots(layout="constrained")
report("Before")
for _ in range(150):
    optimizer.zero_grad()
    true_cost(trainer, *day()).backward()
    optimizer.step()
report("After")
blind = np.mean([CITIES * times[EDGES].mean() for _, times in unseen])
print(f"A tour at random costs {blind:.1f}")
ax.set(xlabel="true cost of an unseen edge", ylabel="the network's cost, less its mean")
ax.legend(frameon=False, markerscale=5)
figure.savefig("torch_costs.png")
print("Wrote torch_costs.png")
