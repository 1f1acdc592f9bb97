"""The five-city table and the four-city graph of Stasik and Fuchs."""

# %%
import argparse

import networkx as nx
import numpy as np
import pennylane as qml

import pl_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="lightning.qubit", help="default: %(default)s")
DEVICE = parser.parse_known_args()[0].device  # a notebook passes arguments of its own


# %% The paper's circuit
@qml.qnode(qml.device(DEVICE))
def state(enc):
    pl_tsp.RouteRegister(enc)
    pl_tsp.ValidityOracle(enc)
    pl_tsp.CostPhaseOracle(enc)
    qml.adjoint(pl_tsp.ValidityOracle(enc))
    return qml.state()


# %% Its table of phases
five = pl_tsp.Encoding(pl_tsp.Problem(np.random.RandomState(42).uniform(size=(5, 5))))
print(pl_tsp.route_table(five, state(five)), end="\n\n")


# %% A graph with missing edges
graph = nx.DiGraph([(0, 1), (1, 2), (2, 0), (0, 3), (2, 3), (3, 0), (3, 1)])
four = pl_tsp.Encoding(pl_tsp.Problem.from_graph(graph, start=3))
print(
    "Tours of the four-city graph:",
    [row.tour for row in pl_tsp.route_table(four, state(four)) if row.valid],
)


# %% Gate counts
pl_tsp.plot_resources().figure.savefig("gate_counts.png")
print("Wrote gate_counts.png")
