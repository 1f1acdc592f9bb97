"""Each way of running a QNode is right, by a plain NumPy model, or is refused with its cause.

The table in docs/training.md sums up ``REFUSALS``. The quick cells cover each pair of choices.
"""

import itertools
from typing import NamedTuple

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs

PROBLEM = pl_tsp.Problem([[0, 1, 5, 2], [3, 0, 1, 6], [7, 4, 0, 1], [1, 6, 2, 0]])
ENC = pl_tsp.Encoding(PROBLEM, "permutations", "walsh")
POINT, BINS, SHARE, SHOTS = np.array([2.5, 1.2]), [0, 9, 16, 30], 0.6, 20_000
MEASUREMENTS = {
    "mean": lambda: pl_tsp.mean_cost(ENC),
    "cvar": lambda: pl_tsp.mean_cost(ENC, SHARE),
    "bins": lambda: pl_tsp.cost_probs(ENC, BINS),
    "edges": lambda: pl_tsp.edge_probs(ENC),
    "hamiltonian": lambda: (pl_tsp.ValidityOracle(ENC), qml.expval(pl_tsp.cost_hamiltonian(ENC)))[1],
}


class Cell(NamedTuple):
    device: str
    runner: str  # a framework, or a compiler of JAX's arrays
    bits: int
    shots: int | None
    method: str
    measurement: str


CELLS = [
    cell
    for cell in itertools.starmap(
        Cell,
        itertools.product(
            ["default.qubit", "lightning.qubit", "tsp.subspace"],
            ["autograd", "torch", "jax", "jit", "qjit"],
            [32, 64],
            [None, SHOTS],
            ["best", "backprop", "adjoint", "parameter-shift", "finite-diff"],
            MEASUREMENTS,
        ),
    )
    if cell.bits == 64 or cell.runner not in ("autograd", "qjit")  # these have no 32-bit mode
]
REFUSALS = []


def model(measurement, angles):
    """The circuit on the six tours."""
    tours = [(3, *order, 3) for order in itertools.permutations(range(3))]
    costs, (low, high) = np.array([PROBLEM.cost(tour) for tour in tours]), ENC.bounds
    state = np.exp(1j * angles[0] * (costs - low) / (high - low)) / np.sqrt(6)
    chances = abs(state + (np.exp(-1j * angles[1]) - 1) * state.mean()) ** 2
    order = costs.argsort()
    taken = np.diff(np.minimum(chances[order].cumsum(), SHARE), prepend=0)
    edges = np.zeros((4, 4))
    for tour, chance in zip(tours, chances):
        edges[tour[:-1], tour[1:]] += chance
    return {
        "mean": chances @ costs,
        "cvar": taken @ costs[order] / SHARE,
        "bins": np.histogram(costs, BINS, weights=chances)[0],
        "edges": edges,
        "hamiltonian": (chances @ costs - low) / (high - low),
    }[measurement]


def weighted(result):
    """One number, to which each entry of a result matters."""
    weights = np.arange(1.0, 1 + qml.math.size(result)) ** 2
    flat = qml.math.reshape(result, (-1,))
    return qml.math.sum(flat * qml.math.cast_like(qml.math.convert_like(weights, flat), flat))


def run(cell, trains_scale):
    """The value and the gradient."""
    # Shots and 32 bits both drown the default step of finite differences.
    step = {"h": 0.3 if cell.shots else 0.01, "strategy": "center", "approx_order": 2}
    options = {"gradient_kwargs": step} if cell.method == "finite-diff" else {}
    device = qml.device(cell.device, len(ENC.wires) if cell.runner == "qjit" else None, seed=1)

    @qml.qnode(device, diff_method=cell.method, shots=cell.shots, **options)
    def circuit(angles):
        pl_tsp.RouteRegister(ENC)
        pl_tsp.CostLayer(ENC, angles[0] if trains_scale else POINT[0])
        pl_tsp.GroverMixer(ENC, angles[1])
        return MEASUREMENTS[cell.measurement]()

    def loss(angles):
        return weighted(circuit(angles))

    point = POINT.astype(f"float{cell.bits}")
    if cell.runner == "autograd":
        slope = qml.grad(loss)
        gradient = slope(qml.numpy.array(point))
        return slope.forward, gradient
    if cell.runner == "torch":
        point = needs("torch").tensor(point, requires_grad=True)
        (value := loss(point)).backward()
        return value.item(), point.grad.numpy()
    jax.config.update("jax_enable_x64", cell.bits == 64)
    if cell.runner == "qjit":
        needs("catalyst")
        return qml.qjit(lambda angles: (loss(angles), qml.grad(loss)(angles)))(point)
    both = jax.value_and_grad(loss)
    return (jax.jit(both) if cell.runner == "jit" else both)(jax.numpy.array(point))
