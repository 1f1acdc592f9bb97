"""Submit to a plugin: Qiskit's model of an IBM device, with its noise and coupling map."""

import sys

import pennylane as qml

import pl_tsp

try:
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
except ImportError:
    sys.exit('This demo needs the "qiskit" extra: run pip install ".[qiskit]"')

problem = pl_tsp.Problem([[0, 1, 2], [2, 0, 1], [1, 2, 0]], cities=["Ash", "Elm", "Oak"])
one_round = pl_tsp.resources(problem).circuits["Grover round"]["walsh"]
print("One round:", one_round)

device = qml.device("qiskit.remote", wires=one_round.qubits, backend=FakeGuadalupeV2())
print(pl_tsp.solve(problem, device=device, seed=0, shots=100, max_jobs=5))
