"""Find and prove the optimum of thirty cities by quantum backtracking, beside a blind search.

A linear programme, solved classically, prunes the tree and so does most of the work.
"""

# %%
import numpy as np

import pl_tsp

points = np.random.default_rng([30, 6]).uniform(0, 1000, (30, 2))
problem = pl_tsp.Problem.from_coordinates(points).rounded(1)

# %% The lower bound rises until it meets the best tour
result = pl_tsp.solve(problem, "backtracking", seed=0)
print(result)
print(f"The linear programme alone gives the bound {result.history[0].lower_bound:g}")

# %% The same proof by a blind search, even if it is given the tour
blind = pl_tsp.solve(problem, superposition="permutations", initial=result, seed=0)
print(f"Oracle calls: {result.oracle_calls:.0e} by backtracking, {blind.oracle_calls:.0e} blind")

# %% Plot
pl_tsp.plot_convergence(result).figure.savefig("backtracking.png")
print("Wrote backtracking.png")
