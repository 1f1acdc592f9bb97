"""What a reader returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass
class Instance:
    """The parts of a ``Problem``, before the caller's start city is applied."""

    costs: np.ndarray
    cities: Sequence[Hashable]
    coordinates: np.ndarray | None = None
    geographic: bool = False
    start: Hashable | None = None
