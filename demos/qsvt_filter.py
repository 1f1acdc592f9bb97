"""Bias the state toward short tours with a soft threshold, and amplify the filter's success."""

# %%
import argparse

import numpy as np
import pennylane as qml

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="lightning.qubit", help="default: %(default)s")
DEVICE = parser.parse_known_args()[0].device  # a notebook passes arguments of its own
problem = pl_tsp.Problem(np.random.RandomState(42).uniform(size=(5, 5)))
enc = pl_tsp.Encoding(problem, superposition="permutations", bounds="assignment")
angles = pl_tsp.filter_angles(pl_tsp.threshold_filter(0.25, width=0.15), tolerance=1e-3)


# %% Filter, and amplify
@qml.qnode(qml.device(DEVICE))
def circuit(rounds):
    pl_tsp.RouteRegister(enc)
    pl_tsp.FilterSearch(enc, angles, rounds)
    return qml.state(), qml.probs(enc.signal_wire)


# The filter alone only sets the signal, so the routes keep their probabilities.
before, (_, success) = circuit(0)
rounds = pl_tsp.optimal_iterations(success)
after, (_, amplified) = circuit(rounds)
print(f"Degree {len(angles) - 1}: success {success:.3f}, or {amplified:.3f} with rounds = {rounds}")


# %% The costs before and after
tables = [pl_tsp.route_table(enc, state) for state in (before, after)]
means = [table.probability[table.valid] @ table.cost[table.valid] for table in tables]
print("Mean cost: {:.2f} before, {:.2f} after".format(*means))
pl_tsp.plot_distribution(*tables, bins=16).figure.savefig("qsvt_filter.png")
print("Wrote qsvt_filter.png")
