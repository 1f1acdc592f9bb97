"""A network learns the costs of edges from their features, taught only by what tours cost.

Its costs drive the phases of a QAOA circuit, and the loss is the true mean cost of that circuit's
tours. The gradient passes through the circuit to the network.
"""

import numpy as np
import pennylane as qml
import torch

import pl_tsp

CITIES = 6
rng = np.random.default_rng(0)
torch.manual_seed(0)


def day():
    """Each edge's length and traffic, and the encoding of the travel times that they cause."""
    features = rng.uniform(0, 1, (CITIES, CITIES, 2))
    times = features[..., 0] * (1 + 3 * features[..., 1] ** 2)
    enc = pl_tsp.Encoding(pl_tsp.Problem(times), "permutations", bounds=(0, CITIES))
    return torch.tensor(features, dtype=torch.float32), enc, pl_tsp.cost_hamiltonian(enc)


@qml.qnode(qml.device("tsp.subspace"))
def mean_phi(predicted, betas, enc, true_phi):
    pl_tsp.RouteRegister(enc)
    for beta in betas:
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, CITIES, costs=predicted)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        pl_tsp.GroverMixer(enc, beta)
    pl_tsp.ValidityOracle(enc)
    return qml.expval(true_phi)


network = torch.nn.Sequential(torch.nn.Linear(2, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))
betas = torch.tensor([1.5, 1.0], requires_grad=True)
optimizer = torch.optim.Adam([*network.parameters(), betas], lr=0.03)
training, unseen = [day() for _ in range(10)], [day() for _ in range(4)]


def mean_cost(features, *instance):
    return CITIES * mean_phi(network(features)[..., 0], betas, *instance)


def report(when):
    with torch.no_grad():
        cost = np.mean([mean_cost(*instance).item() for instance in unseen])
        predicted = torch.cat([network(features).ravel() for features, *_ in unseen]).numpy()
    true = np.concatenate([enc.problem.costs.ravel() for _, enc, _ in unseen])
    edges = np.tile(~np.eye(CITIES, dtype=bool).ravel(), len(unseen))
    match = np.corrcoef(predicted[edges], true[edges])[0, 1]
    print(f"{when} training: mean cost {cost:.2f} on unseen days, correlation of costs {match:.2f}")


report("Before")
for instance in 5 * training:
    optimizer.zero_grad()
    mean_cost(*instance).backward()
    optimizer.step()
report("After")
best = np.mean([pl_tsp.held_karp(enc.problem)[1] for _, enc, _ in unseen])
print(f"The best tours cost {best:.2f}")
