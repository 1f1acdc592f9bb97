"""Grover search for valid or cheap tours."""

import math
from typing import Any

from pl_tsp._encoding.encoding import Encoding
from pl_tsp._support import checks
from pl_tsp._templates.base import Labels
from pl_tsp._templates.composite import CompositeTemplate, Stretch, minus_one
from pl_tsp._templates.oracles import ThresholdOracle, checked_threshold
from pl_tsp._templates.register import AboutStart, GroverMixer, greed_data


class GroverSearch(AboutStart, CompositeTemplate):
    """Rounds of :class:`ThresholdOracle` and the reflection 2P - I about the route superposition.

    If a fraction sin(theta)^2 of the routes is marked, then after :class:`RouteRegister` and k
    rounds a marked one is measured with probability sin((2k+1) * theta)^2. Under ``qml.qjit`` the
    rounds are a compiled loop. On ``tsp.subspace`` their number does not affect the time.

    It acts on the oracle's wires. The rounds are those of Brassard, Høyer, Mosca and Tapp,
    arXiv:quant-ph/0005055.

    Args:
        enc: The encoding.
        iterations: The number of rounds.
        threshold: Mark the valid tours that cost less than this, or all of them if ``None``.
        greed: A number or an (n, n) matrix in the place of a guided encoding's. Trainable. For a
            reflection about the start state, give the same as to :class:`RouteRegister`.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.GroverSearch(enc, iterations=1, threshold=4)
    ...     return qml.probs(enc.route_wires)
    >>> circuit().round(3)
    array([0., 1., 0., 0.])
    """

    def __init__(
        self,
        enc: Encoding,
        iterations: int,
        threshold: float | None = None,
        greed: Any = None,
        *,
        wires: Labels = None,
    ) -> None:
        rounds = checks.whole("iterations", iterations)
        limit = checked_threshold(threshold)
        super().__init__(enc, greed_data(enc, greed), wires, iterations=rounds, threshold=limit)

    @classmethod
    def width(cls, enc: Encoding, **settings: Any) -> int:
        return ThresholdOracle.width(enc, **settings)

    def _forward(self) -> list[Stretch]:
        oracle = ThresholdOracle(self.enc, self.hyperparameters["threshold"], wires=self.wires)
        mixer = GroverMixer(self.enc, math.pi, self.greed, wires=self.wires)
        rounds = self.hyperparameters["iterations"]
        return [([oracle, mixer], rounds), (minus_one(self.wires[0]), rounds % 2)]
