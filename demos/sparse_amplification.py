"""Find the tours of a graph with missing edges, knowing their number and not knowing it."""

# %%
import argparse

import networkx as nx
import pennylane as qml

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="lightning.qubit", help="default: %(default)s")
DEVICE = parser.parse_known_args()[0].device  # a notebook passes arguments of its own
problem = pl_tsp.Problem.from_graph(nx.house_graph())
enc = pl_tsp.Encoding(problem, superposition="permutations", synthesis="walsh")


# %% Four ways to amplify
@qml.qnode(qml.device(DEVICE))
def valid(amplify):
    pl_tsp.RouteRegister(enc)
    amplify()
    pl_tsp.ValidityOracle(enc)
    return qml.probs(enc.flag_wire)


fraction = pl_tsp.valid_fraction(enc, tours=2)
rounds = pl_tsp.optimal_iterations(fraction)
for name, amplify in {
    "no amplification": lambda: None,
    f"{rounds} Grover rounds": lambda: pl_tsp.GroverSearch(enc, rounds),
    f"{2 * rounds + 1} Grover rounds": lambda: pl_tsp.GroverSearch(enc, 2 * rounds + 1),
    "exact, 2 tours known": lambda: pl_tsp.amplify_exact(enc, fraction),
    "fixed point": lambda: pl_tsp.amplify_fixed_point(enc),
}.items():
    print(f"{name:22} P(tour) = {valid(amplify)[1]:.4f}")


# %% Without knowing the number of tours
result = pl_tsp.exponential_search(enc, device=DEVICE, seed=0, shots=1)
print(f"Exponential search found {result.tour} in {result.jobs} jobs")
pl_tsp.plot_tour(problem, result).figure.savefig("sparse_tour.png")
print("Wrote sparse_tour.png")
