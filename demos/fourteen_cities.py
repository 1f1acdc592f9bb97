"""Minimum finding among six billion tours. Give a file, such as burma14.tsp, to solve that."""

import sys

import numpy as np

import pl_tsp

if len(sys.argv) > 1:
    problem = pl_tsp.load(sys.argv[1])
else:
    problem = pl_tsp.Problem.from_coordinates(np.random.default_rng(14).uniform(0, 100, (14, 2)))

result = pl_tsp.solve(problem, seed=0)  # too wide for a state vector, so on tsp.subspace
print(result)
print("Equals Held-Karp:", np.isclose(result.cost, pl_tsp.held_karp(problem)[1]))
pl_tsp.plot_tour(problem, result).figure.savefig("tour.png")
pl_tsp.plot_convergence(result).figure.savefig("convergence.png")
print("Wrote tour.png and convergence.png")
