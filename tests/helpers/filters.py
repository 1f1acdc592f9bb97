"""The signal qubit's evolution, as plain 2 x 2 products."""

import numpy as np


def amplitude(angles, phi):
    """<1|U|0> at each phi."""
    omega = np.pi / 6 + 2 * np.pi / 3 * np.asarray(phi, dtype=float)
    state = np.array([np.ones_like(omega), np.zeros_like(omega)], dtype=complex)
    odd, even = np.exp(1j * omega), np.exp(-1j * omega)
    for k, angle in enumerate(angles):
        if k:
            state[1] *= odd if k % 2 else even
        cos, sin = np.cos(angle / 2), np.sin(angle / 2)
        state = np.array([[cos, -1j * sin], [-1j * sin, cos]]) @ state
    return state[1]


def worst_error(angles, f, extra=()):
    """The largest |<1|U|0> - i f| at random points, crowded at both ends, and at ``extra``."""
    near = np.geomspace(1e-7, 0.05, 200)
    phi = np.concatenate([[0, 1], near, 1 - near, np.random.default_rng(0).random(2000), extra])
    return np.abs(amplitude(angles, phi) - 1j * np.array([f(x) for x in phi])).max()
