"""A start state that learns: fifty cities on their map, before and after training from shots.

The state can be sampled classically, so this is a classical heuristic in quantum form.
"""

# %%
import numpy as np
import pennylane as qml
from matplotlib import pyplot

import pl_tsp

points = np.random.default_rng(50).uniform(0, 1000, (50, 2))
problem = pl_tsp.Problem.from_coordinates(points).rounded(1)
result = pl_tsp.solve(problem, "vqe", seed=0, steps=150, shots=1000)
enc = pl_tsp.Encoding(problem, "guided")


# %% Sample the start state before and after
@qml.qnode(qml.device("tsp.subspace", seed=0), shots=2000)
def start(greed):
    pl_tsp.RouteRegister(enc, greed=greed)
    return pl_tsp.edge_probs(enc), pl_tsp.mean_cost(enc)


figure, panels = pyplot.subplots(1, 3, figsize=(15, 4.6), layout="constrained")
for ax, (name, greed) in zip(panels, {"Before": 0.7, "After": result.greed}.items()):
    edges, mean = start(greed)
    pl_tsp.plot_edges(problem, edges, ax=ax).set_title(f"{name} training: mean cost {mean:.0f}")
    print(ax.get_title())
pl_tsp.plot_convergence(result, ax=panels[2])
figure.savefig("learned_start.png")
print(f"The best of {result.shots:,} shots costs {result.cost:g}. Wrote learned_start.png")
