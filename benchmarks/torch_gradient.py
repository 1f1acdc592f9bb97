"""A gradient in PyTorch, against default.qubit in the same run."""

from importlib.util import find_spec

import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks.measure import duration, instance, seconds, table

DEVICES = "tsp.subspace", "default.qubit"


def gradient_on(device):
    """A function that gives the gradient of three QAOA layers at five cities."""
    import torch

    enc = pl_tsp.Encoding(instance(5), "permutations")
    observable = pl_tsp.cost_hamiltonian(enc)

    @qml.qnode(qml.device(device), diff_method="backprop")
    def energy(angles):
        pl_tsp.RouteRegister(enc)
        for scale, beta in angles:
            pl_tsp.ValidityOracle(enc)
            pl_tsp.CostPhaseOracle(enc, scale)
            qml.adjoint(pl_tsp.ValidityOracle(enc))
            pl_tsp.GroverMixer(enc, beta)
        pl_tsp.ValidityOracle(enc)
        return qml.expval(observable)

    angles = torch.tensor(np.linspace(0.5, 3, 6).reshape(3, 2), requires_grad=True)
    return lambda: torch.autograd.grad(energy(angles), angles)[0].numpy()


def gradient(_):
    if not find_spec("torch"):
        print('PyTorch is left out: it needs the "torch" extra.\n')
        return []
    slopes = [gradient_on(device) for device in DEVICES]
    np.testing.assert_allclose(*(slope() for slope in slopes), atol=1e-6)
    # One at a time: the long run would leave the short one cold caches and its garbage.
    times = [seconds(slope, repeats=repeats)[0] for slope, repeats in zip(slopes, (30, 3))]
    table(
        ["Three QAOA layers in PyTorch, 5 cities", "Value and gradient", "Ratio (target: 50)"],
        [
            [device, duration(time), f"{time / times[0]:,.0f}"]
            for device, time in zip(DEVICES, times)
        ],
    )
    return [times[1] >= 50 * times[0]]
