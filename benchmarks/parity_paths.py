"""The beam search that found the round trips of CNOTs in ``pl_tsp/_synthesis/walsh.py``.

A round trip acts on the wires of two labels, and leaves each wire as it was. The parities that the
wires hold on the way must span the costs of two distinct labels, up to terms in one label.

``python -m benchmarks.parity_paths STEPS`` prints round trips for any costs and for symmetric ones.
The stored ones are the shortest from beams of 400 to 2,500 paths, which proves no minimum. Among
equally short ones for five steps, the stored ones took the fewest gates when Qiskit routed a whole
layer on a heavy-hex lattice.
"""

import argparse
import itertools

import numpy as np
from scipy.linalg import null_space, orth

_SMALL = 1e-9


def spaces(steps: int, symmetric: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each parity by its mask, and a basis of the costs, as vectors modulo terms in one label."""
    size = (steps - 1).bit_length()
    tails, heads = np.array([*itertools.permutations(range(steps), 2)]).T
    labels = np.eye(steps)
    quotient = null_space(np.hstack([labels[tails], labels[heads]]).T)
    parities = np.bitwise_count(np.arange(1 << 2 * size)[:, None] & (tails << size | heads)) & 1
    costs = np.eye(len(tails))
    if symmetric:
        costs += (tails[:, None] == heads) & (heads[:, None] == tails)
    return parities @ quotient, orth(quotient.T @ costs)


def search(steps: int, symmetric: bool, width: int, pull: float, seed: int) -> str | None:
    """A round trip, as the control and target of each CNOT. ``pull`` weighs the way home."""
    rng, wires = np.random.default_rng(seed), 2 * (steps - 1).bit_length()
    parities, costs = spaces(steps, symmetric)
    controls, targets = np.array([*itertools.permutations(range(wires), 2)]).T
    home = 1 << np.arange(wires)[::-1]
    # For each path of the beam: its gates, each wire's parity, how much of the costs it spans, and
    # the part of each parity that it does not span.
    paths, held, spanned, unspanned = [()], home[None], np.zeros(1), parities[None]
    for _ in range(1 << wires):
        arrived = (held == home).all(axis=1) & (spanned > costs.shape[1] - _SMALL)
        if arrived.any():
            return " ".join(f"{controls[at]}{targets[at]}" for at in paths[arrived.argmax()])
        parents, gates = np.indices((len(paths), len(controls))).reshape(2, -1)
        masks = held[parents, controls[gates]] ^ held[parents, targets[gates]]
        held = held[parents]
        held[np.arange(len(held)), targets[gates]] = masks
        new = unspanned[parents, masks]
        norms = np.linalg.norm(new, axis=1, keepdims=True)
        new = np.divide(new, norms, out=np.zeros_like(new), where=norms > _SMALL)
        spanned = spanned[parents] + ((new @ costs) ** 2).sum(axis=1)
        away = (held != home).sum(axis=1) + np.bitwise_count(held ^ home).sum(axis=1) / 2
        scores = spanned - pull * away + rng.random(len(held)) / 100
        # Paths that differ only in the order of their gates would fill the beam. They hold the
        # same parities, and leave as much unspanned.
        left = (unspanned**2).sum(axis=(1, 2))[parents]
        left -= ((unspanned @ new.reshape(len(paths), len(controls), -1).mT) ** 2).sum(1).ravel()
        keys = held @ (1 << wires) ** np.arange(wires) + 1j * left.round(6)
        distinct = np.unique(keys, return_index=True)[1]
        kept = distinct[np.argsort(-scores[distinct])[:width]]
        paths = [(*paths[parents[at]], gates[at]) for at in kept]
        held, spanned, new = held[kept], spanned[kept], new[kept]
        unspanned = unspanned[parents[kept]]
        unspanned -= (unspanned @ new[:, :, None]) * new[:, None]
    return None


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.parity_paths")
    parser.add_argument("steps", type=int, choices=range(3, 9))
    parser.add_argument("--width", type=int, default=1_500)
    options = parser.parse_args()
    for symmetric, kind in ((False, "any costs"), (True, "symmetric costs")):
        for seed, pull in enumerate((0.2, 0.35, 0.6, 0.1, 0.45)):
            if path := search(options.steps, symmetric, options.width, pull, seed):
                print(f"{kind}, {len(path.split())} CX: {path}", flush=True)
