"""The tree walk as a matrix that is written down from its definition."""

import itertools
import math

import numpy as np

import pl_tsp
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._problem.prefix_bound import prefix_bound
from tests.classical import amplitudes

TRIANGLE = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
# Two close pairs, so that the bound has a set.
PAIRS = pl_tsp.Problem([[0, 1, 7, 9], [1, 0, 8, 6], [7, 9, 0, 1], [9, 6, 2, 0]])


class Model:
    """The nodes of a tree as tuples of labels, root first, and the step as a matrix on them."""

    def __init__(self, enc, threshold, prefix=()):
        scheme = scheme_of(enc)
        bound, self.enc = prefix_bound(scheme.units), enc
        self.steps, self.bits = scheme.layout.steps, scheme.layout.bits
        limit = bound.limit(scheme.units.cutoff(math.inf if threshold is None else threshold))
        self.names = [scheme.labelling.names[label] for label in prefix]
        self.nodes, stars = [tuple(prefix)], ([], [])
        for node in self.nodes:  # the list grows on the way
            live = bound.of(node) is not None and bound.of(node) < limit
            if live and len(node) == self.steps:
                continue
            children = [(*node, label) for label in range(live << self.bits)]
            own = (self.steps - len(prefix)) ** -0.5 if live and node == self.nodes[0] else 1
            stars[(len(node) - len(prefix)) % 2].append({node: own} | dict.fromkeys(children, 1))
            self.nodes += children
        self.step = np.eye(len(self.nodes))
        for star in itertools.chain(*stars):
            vector = np.array([star.get(node, 0) for node in self.nodes])
            self.step -= 2 * np.outer(vector, vector @ self.step) / (vector @ vector)

    def ones(self, op, node):
        """The wires that are 1 in a node."""
        bits = "".join(f"{label:0{self.bits}b}" for label in node)
        route = [wire for wire, bit in zip(self.enc.route_wires, bits) if bit == "1"]
        return [*route, *op.depth_wires[: len(node)]]

    def states(self, op):
        return [index(op.wires, self.ones(op, node)) for node in self.nodes]


def index(wires, ones):
    return sum(1 << at for at, wire in enumerate(reversed(wires)) if wire in ones)


def matrix_of(ops, model, walk):
    """On the model's nodes. Each node is tagged on further wires, so that one run gives all."""
    tags = [f"tag {at}" for at in range((len(model.nodes) - 1).bit_length())]
    start = {state << len(tags) | tag: 1 for tag, state in enumerate(model.states(walk))}
    found = amplitudes(ops, [*walk.wires, *tags], start)
    columns = range(len(model.nodes))
    return np.array(
        [[found.get(row << len(tags) | tag, 0) for tag in columns] for row in model.states(walk)]
    )


def clustered(n, sparse=False):
    """Asymmetric, in groups of about three cities, so that the bound has sets."""
    rng = np.random.default_rng(n)
    points = rng.uniform(0, 100, (n // 3, 2))[np.arange(n) % (n // 3)] + rng.normal(0, 3, (n, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2).round() + rng.integers(0, 3, (n, n))
    return pl_tsp.Problem(np.where(sparse & (rng.random((n, n)) < 0.05), np.inf, costs))


def searched(model, search):
    """The state after a search, by basis state."""
    counter = search.counter_wires
    powers = [np.linalg.matrix_power(model.step, k)[:, 0] for k in range(1 << len(counter))]
    state = {}
    for value in range(len(powers)):
        mean = np.mean([(-1) ** (k & value).bit_count() * v for k, v in enumerate(powers)], axis=0)
        marks = value + (0 if value else index(search.wires, [model.enc.signal_wire]))
        state |= {node + marks: amplitude for node, amplitude in zip(model.states(search), mean)}
    return state
