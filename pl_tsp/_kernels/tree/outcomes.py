"""The probabilities that a search of the tree ends at each entry, refused and accepted.

The accepted state is the mean of the walk's first M states. With the counter left unread, the
refused probabilities are the variance of those states.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from pl_tsp._kernels.tree import loops
from pl_tsp._kernels.tree.nodes import Tree

_BETWEEN_INTERRUPTS = 2**24  # entries times applications
_ITERATIONS = 30
_NEGLIGIBLE = 1e-4  # of the refused state's largest part; smaller parts are left out


def walk(tree: Tree, state: np.ndarray, times: int, inverse: bool = False) -> np.ndarray:
    """Apply the walk in place. Returns the sums of the earlier states, and of their squares."""
    halves = [np.ascontiguousarray(table[::-1] if inverse else table) for table in tree.stars]
    sums, stride = np.zeros((2, len(tree)), state.dtype), max(_BETWEEN_INTERRUPTS // len(tree), 1)
    for done in range(0, times, stride):
        loops.add_applications(state, *halves, min(stride, times - done), sums)
    return sums


def exact_probabilities(tree: Tree, powers: int) -> np.ndarray:
    """The refused and accepted probabilities, (2, entries), from all M = ``powers`` states."""
    mean, square = walk(tree, np.eye(1, len(tree))[0], powers) / powers
    return np.array([(square - mean**2).clip(0), mean**2])


def estimated_probabilities(tree: Tree, powers: int) -> np.ndarray:
    """Estimate a search's probabilities from the walk's slowest rotations, however large M is.

    The walk rotates planes. In each, a sum y of even stars meets the odd stars at an angle phi,
    and j applications add to the root, in proportion to its overlap with y,

        ((cos(2 j phi) - 1) y - (cos((2 j + 1) phi) / cos(phi) - 1) P y) / sin(phi)^2,

    where P projects on the odd stars. Gauss quadrature can only overstate the weight of the root
    outside all planes, so a tree with a tour still accepts at least half of the time. The stars
    add nothing along that part, so the same holds for live nodes, up to the last rescaling.
    """
    stars, heights = tree.stars
    even = np.flatnonzero(tree.depths % 2 == 0)
    angles, ritz, basis = _slow_planes(tree, even, 1 / powers**2)
    reach = heights[0, 0] * ritz[0] / np.sin(angles)  # of the root into each plane
    in_basis = np.searchsorted(even, stars[0])

    def state(cosines: np.ndarray, sines: np.ndarray) -> np.ndarray:
        """The state added to the root, given cos(2 j phi) - 1 and sin(2 j phi) times the reach."""
        parts = np.array([cosines, cosines - np.tan(angles) * sines]) / np.sin(angles)
        whole, projected = (heights[0] * part[in_basis] for part in parts @ ritz.T @ basis)
        whole -= projected / 2
        loops.reflect(projected, stars[1], heights[1])
        return whole + projected / 2

    mean = _mean_turn(angles, powers)
    accepted = state(reach * (mean.real - 1), reach * mean.imag)
    accepted[0] += 1
    # The covariance over j of the cosines and sines, taken apart into independent parts.
    both = _mean_turn(angles[:, None] + angles, powers) - np.outer(mean, mean)
    apart = _mean_turn(angles[:, None] - angles, powers) - np.outer(mean, mean.conj())
    plus, minus = (both + apart) / 2, (both - apart) / 2
    covariance = np.block([[plus.real, minus.imag], [plus.imag, -minus.real]])
    sizes = np.tile(reach, 2)
    variances, axes = np.linalg.eigh(covariance * np.outer(sizes, sizes))
    refused = np.zeros(len(tree))
    for variance, axis in zip(variances, axes.T):
        if variance > _NEGLIGIBLE * variances[-1]:
            refused += variance * state(*np.split(axis, 2)) ** 2
    refusal = min(reach**2 @ (1 - abs(mean) ** 2), 1)
    unscaled = np.array([refused, accepted**2])
    return unscaled * ([refusal, 1 - refusal] / unscaled.sum(axis=1).clip(1e-300))[:, None]


def _mean_turn(angles: np.ndarray, powers: int) -> np.ndarray:
    """The mean of exp(2i j angle) over j below ``powers``, for angles between -pi and pi."""
    size = np.sinc(powers * angles / np.pi) / np.sinc(angles / np.pi)
    return size * np.exp(1j * (powers - 1.0) * angles)


def _slow_planes(
    tree: Tree, even: np.ndarray, shift: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slowest angles, their vectors as columns in a basis, and its rows over the even stars.

    Lanczos's method runs from the root's star, on the inverse of sin(phi)^2 + about 2 * shift.
    That matrix is a block of the inverse of the stars' shifted, tree-shaped Gram matrix.
    """
    degrees = tree.degrees
    pivots = loops.pivots(tree.parents, tree.weights, np.where(tree.tours, np.inf, shift * degrees))
    norms = np.sqrt(degrees[even])
    basis = np.eye(min(_ITERATIONS, len(even)), len(even))
    diagonal: list[float] = []
    beside: list[float] = []
    for done in range(1, len(basis) + 1):
        values = np.zeros(len(tree))
        values[even] = norms * basis[done - 1]
        loops.solve(tree.parents, tree.weights, pivots, values)
        image = norms * values[even]
        diagonal.append(image @ basis[done - 1])
        for earlier in (basis[max(done - 2, 0) : done], basis[:done]):
            image -= earlier @ image @ earlier
        length = float(np.linalg.norm(image))
        if done == len(basis) or length <= 1e-13 * max(diagonal):
            break
        beside.append(length)
        basis[done] = image / length
    inverses, ritz = eigh_tridiagonal(np.array(diagonal), np.array(beside))
    squared_sines = (1 + shift) / inverses.clip(1e-9) - shift * (2 + shift)
    return np.arcsin(np.sqrt(squared_sines.clip(1e-14 * shift, 1 - 1e-10))), ritz, basis[:done]
