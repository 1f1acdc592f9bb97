"""The paper's circuit on a complete graph, as one would write it without pl_tsp.

A Grover mixer follows it, so that probabilities depend on the costs.
"""

import itertools

import numpy as np
import pennylane as qml

BETA = 2.0  # the mixer's angle


def paper_gates(costs):
    """The width, the route's width, and (angle or None for X, controls, values, target) each."""
    n = len(costs)
    steps, size = n - 1, (n - 2).bit_length()
    label = [list(range(t * size, (t + 1) * size)) for t in range(steps)]
    parity = list(range(steps * size, steps * size + steps))
    flag = parity[-1] + 1
    edges = costs[~np.eye(n, dtype=bool)]
    phases = (costs - edges.min()) / (n * np.ptp(edges))

    def bits(*values):
        return [value >> shift & 1 for value in values for shift in reversed(range(size))]

    validity = [(None, wires, bits(k), parity[k]) for wires in label for k in range(steps)]
    validity.append((None, parity, [1] * steps, flag))
    cost = [(phases[-1, k], label[0], bits(k), flag) for k in range(steps)]
    for here, there in itertools.pairwise(label):
        pairs = itertools.permutations(range(steps), 2)
        cost += [(phases[i, j], here + there, bits(i, j), flag) for i, j in pairs]
    cost += [(phases[k, -1], label[-1], bits(k), flag) for k in range(steps)]
    return flag + 1, steps * size, validity + cost + validity[::-1]


def in_pennylane(costs):
    width, route, gates = paper_gates(costs)
    for wire in range(route):
        qml.H(wire)
    for angle, controls, values, target in gates:
        if angle is None:
            qml.MultiControlledX([*controls, target], values)
        else:
            qml.ctrl(qml.PhaseShift(angle, target), controls, values)
    around = [*(qml.H(wire) for wire in range(route)), qml.X(width - 1)]
    qml.ctrl(qml.PhaseShift(-BETA, width - 1), range(route), [0] * route)
    for gate in around:
        qml.apply(gate)


def in_qiskit(costs):
    """With multi-controlled gates that Aer applies whole."""
    from qiskit import QuantumCircuit

    width, route, gates = paper_gates(costs)
    circuit = QuantumCircuit(width)
    circuit.h(range(route))
    for angle, controls, values, target in gates:
        zeros = [wire for wire, value in zip(controls, values) if not value]
        for wire in zeros:
            circuit.x(wire)
        if angle is None:
            circuit.mcx(controls, target)
        else:
            circuit.mcp(angle, controls, target)
        for wire in zeros:
            circuit.x(wire)
    circuit.h(range(route))
    circuit.x(range(route))
    circuit.mcp(-BETA, [*range(1, route)], 0)
    circuit.x(range(route))
    circuit.h(range(route))
    return circuit
