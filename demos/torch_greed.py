"""A small network learns to give the greed of each edge, for instances that it has not seen.

It is trained through a circuit on random instances of thirty cities, for the mean cost of the
cheapest tenth of the shots. Its chain ranks cities by their plain distance. The baseline is the
best single greed for the same chain and objective.
"""

# %%
import numpy as np
import pennylane as qml
import torch
from matplotlib import pyplot
from scipy.sparse.csgraph import minimum_spanning_tree

import pl_tsp

CITIES, SHARE = 30, 0.1
rng = np.random.default_rng(0)
torch.manual_seed(0)


# %% The instances and the circuit
def instance():
    """An encoding, and features of each edge that take no search to find."""
    points = rng.random((CITIES, 2))
    problem = pl_tsp.Problem.from_coordinates(points)
    enc, guide = (
        pl_tsp.Encoding(problem, "guided", guide=problem.costs),
        problem.costs + np.eye(CITIES),
    )
    tree = minimum_spanning_tree(problem.costs).toarray() > 0
    tree, ranks = tree | tree.T, guide.argsort().argsort()
    third = np.sort(guide)[:, 2, None] - guide  # how much nearer than the third choice
    outlying = np.hypot(*(points - 0.5).T) + np.zeros((CITIES, 1))
    one_way = [
        np.log1p(ranks),
        5 * third.clip(-0.5),
        3 * outlying,
        tree.sum(axis=0) - 2 + 0 * guide,
    ]
    features = np.stack([tree, *one_way, *(feature.T for feature in one_way)], axis=-1)
    return enc, torch.tensor(features, dtype=torch.float32)


def start(enc, greed, measure):
    pl_tsp.RouteRegister(enc, greed=greed)
    return measure(enc)


def cvar(enc):
    return pl_tsp.mean_cost(enc, SHARE)


# %% Train the network
estimated = qml.QNode(start, qml.device("tsp.subspace", estimate=True, samples=512, seed=0))
sampled = qml.QNode(start, qml.device("tsp.subspace", seed=1), shots=1000)
network = torch.nn.Sequential(
    torch.nn.Linear(9, 16), torch.nn.Tanh(), torch.nn.Linear(16, 1), torch.nn.Sigmoid()
)
torch.nn.init.constant_(network[2].bias, 1.5)
optimizer = torch.optim.Adam(network.parameters(), lr=0.01)
training, unseen = [instance() for _ in range(80)], [instance() for _ in range(20)]
for enc, features in 6 * training:
    optimizer.zero_grad()
    estimated(enc, network(features)[..., 0], cvar).backward()
    optimizer.step()


# %% Judge it on unseen instances
def best_single(encodings):
    """It is tuned on the unseen instances themselves, which favours it."""
    greeds = (0.8, 0.85, 0.9, 0.95, 1.0)
    return min((np.mean([sampled(enc, g, cvar) for enc in encodings]), g) for g in greeds)


single, best = best_single([enc for enc, _ in unseen])
classical, _ = best_single([pl_tsp.Encoding(enc.problem, "guided") for enc, _ in unseen])
greeds = [network(features)[..., 0].detach().numpy() for _, features in unseen]
learnt = np.mean([sampled(enc, greed, cvar) for (enc, _), greed in zip(unseen, greeds)])
print(f"On unseen instances, the best single greed, {best}, gives {single:.3f}")
print(f"The network gives {learnt:.3f}, which is {1 - learnt / single:.1%} less")
print(f"One greed with the default guide, which knows the Held-Karp bound, gives {classical:.3f}")


# %% Plot
(enc, _), (figure, panels) = unseen[0], pyplot.subplots(1, 2, figsize=(11, 5))
for ax, (title, greed) in zip(panels, {f"Greed {best}": best, "The network": greeds[0]}.items()):
    pl_tsp.plot_edges(enc.problem, sampled(enc, greed, pl_tsp.edge_probs), ax=ax).set_title(title)
figure.savefig("greed.png")
print("Wrote greed.png")
