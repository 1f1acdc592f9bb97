"""The gates of the guided superposition."""

import numpy as np

from pl_tsp._synthesis.circuit import Step
from pl_tsp._synthesis.layout import Layout


def work_slots(steps: int) -> int:
    return steps


def prepare(layout: Layout, order: np.ndarray, greed: float) -> list[Step]:
    raise NotImplementedError


def tested(layout: Layout) -> list[int]:
    return [*layout.route]
