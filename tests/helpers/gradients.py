"""A small circuit to differentiate, and its gradient in each framework."""

import jax
import numpy as np
import pennylane as qml
from jax.experimental import enable_x64

import pl_tsp
from tests import reference as ref
from tests.conftest import needs

METHODS = {"default.qubit": "backprop", "lightning.qubit": "adjoint", "tsp.subspace": "backprop"}
SMALL = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])


def point(problem):
    """scale, costs, beta and the filter's angles."""
    return 2.1, problem.costs + 0.25, 0.9, np.array([0.3, -0.8, 1.1])


def circuit(enc, device, **options):
    @qml.qnode(qml.device(device), **{"diff_method": METHODS[device], **options})
    def signal(scale, costs, beta, angles):
        pl_tsp.RouteRegister(enc)
        ref.cost_circuit(enc, scale, costs)
        pl_tsp.GroverMixer(enc, beta)
        pl_tsp.CostFilter(enc, angles)
        return qml.expval(qml.Z(enc.signal_wire))

    return signal


FRAMEWORKS = ["jax", "autograd", "torch"]


def along(function, point, direction):
    return (function(point + 1e-5 * direction) - function(point - 1e-5 * direction)) / 2e-5


def value_and_gradient(framework, function, point):
    if framework == "jax":
        with enable_x64():
            return [*map(np.asarray, jax.value_and_grad(function)(jax.numpy.asarray(point)))]
    if framework == "autograd":
        point = qml.numpy.array(point)
        return function(point), qml.grad(function)(point)
    point = needs("torch").tensor(point, dtype=needs("torch").float64, requires_grad=True)
    value = function(point)
    value.backward()
    return value.item(), point.grad.numpy()
