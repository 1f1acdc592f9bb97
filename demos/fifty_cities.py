"""A guided search of fifty cities, and then its proof. Give a file, such as berlin52.tsp, for that.

The guide does most of the work: it is a classical heuristic, which the search then amplifies.
"""

# %%
import argparse

import numpy as np

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?")
parser.add_argument("-f", help=argparse.SUPPRESS)  # a notebook passes its own file so
if file := parser.parse_known_args()[0].file:
    problem = pl_tsp.load(file)
else:
    points = np.random.default_rng(50).uniform(0, 1000, (50, 2))
    problem = pl_tsp.Problem.from_coordinates(points).rounded(1)


# %% Search and prove
result = pl_tsp.solve(problem, seed=0)  # some 350 qubits, so on tsp.subspace
print(result)
for superposition in ("permutations", "guided"):
    chance = pl_tsp.Encoding(problem, superposition).probability(result.tour)
    print(f"Probability of that tour before any search, {superposition}: {chance:.2g}")

# %% Plot
pl_tsp.plot_tour(problem, result).figure.savefig("tour.png")
pl_tsp.plot_convergence(result).figure.savefig("convergence.png")
print("Wrote tour.png and convergence.png")
