"""An encoding as the rest of the package reads it."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.units import Units
from pl_tsp._problem.validity import Validity
from pl_tsp._support.arrays import times
from pl_tsp._synthesis.layout import Layout


@dataclass(frozen=True, eq=False)
class Scheme:
    labelling: Labelling
    superposition: Superposition
    layout: Layout
    units: Units
    bounds: tuple[float, float]
    given_wires: tuple[Hashable, ...]  # at least one for each slot of the layout

    @property
    def validity(self) -> Validity:
        return self.labelling.validity

    @property
    def slope(self) -> float:
        """The slope of phi against the cost, or 0 if the bounds are equal."""
        low, high = self.bounds
        return 1 / (high - low) if high > low else 0.0

    def edge_phases(self, costs: Any = None) -> Any:
        """What each edge adds to phi, flat, by label. ``costs`` is in the order of the cities."""
        labelling = self.labelling
        edges = labelling.edges.ravel()
        if costs is None:
            values = np.where(edges, labelling.costs.ravel(), 0.0)
        else:
            values = labelling.edge_costs(costs)
        return times(values - self.bounds[0] / len(labelling.names), edges * self.slope)

    def wires(self, count: int) -> tuple[Hashable, ...]:
        """Labels for the first ``count`` slots. Beyond the given ones: integers from N up."""
        taken = set(self.given_wires)
        free = (label for label in itertools.count(self.layout.width) if label not in taken)
        return tuple(itertools.islice(itertools.chain(self.given_wires, free), count))
