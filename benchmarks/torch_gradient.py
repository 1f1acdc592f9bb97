"""A gradient in PyTorch, against default.qubit in the same run."""

from importlib.util import find_spec

import numpy as np

from benchmarks.measure import duration, seconds, table
from benchmarks.speed import three_layers

DEVICES = "tsp.subspace", "default.qubit"


def gradient_on(device):
    """A function that gives the gradient of three QAOA layers at five cities."""
    import torch

    energy, values = three_layers(device)
    angles = torch.tensor(values, requires_grad=True)
    return lambda: torch.autograd.grad(energy(angles), angles)[0].numpy()


def gradient(_):
    if not find_spec("torch"):
        print('PyTorch is left out: it needs the "torch" extra.\n')
        return []
    slopes = [gradient_on(device) for device in DEVICES]
    np.testing.assert_allclose(*(slope() for slope in slopes), atol=1e-6)
    # One at a time: the long run would leave the short one cold caches and its garbage.
    times = [seconds(slope, repeats=repeats)[0] for slope, repeats in zip(slopes, (99, 99))]
    table(
        ["Three QAOA layers in PyTorch, 5 cities", "Value and gradient", "Ratio"],
        [
            [device, duration(time), f"{time / times[0]:.1f}"]
            for device, time in zip(DEVICES, times)
        ],
    )
    return [times[1] >= 1.8 * times[0]]
