"""What ``tsp.subspace`` tells a search about itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from pennylane.operation import Operator

from pl_tsp._device import rounding
from pl_tsp._device.bases.bands import require_cities
from pl_tsp._device.bases.selection import select
from pl_tsp._device.plan import Plan
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.advisor import Advisor

if TYPE_CHECKING:
    from pl_tsp._device.device import SubspaceDevice


class SubspaceAdvisor(Advisor):
    def __init__(self, device: "SubspaceDevice") -> None:
        self._device = device

    def admit(self, cities: int) -> None:
        require_cities(cities)

    @contextmanager
    def searching(self, rough: bool) -> Iterator[None]:
        self._device._shelf.start_afresh(rough)
        try:
            yield
        finally:
            self._device._shelf.start_afresh(rough=False)

    def unit_for(self, enc: Encoding, phases: bool) -> float | None:
        return rounding.unit_for(scheme_of(enc), phases, self._device.estimate)

    def prunes(self, enc: Encoding) -> bool:
        return rounding.prunes(scheme_of(enc), self._device.estimate)

    def reserve(self, job: Sequence[Operator]) -> None:
        plan = Plan(job)
        plan.needs.filters.clear()  # they stand in for filters that are not known yet
        select(self._device._demand(plan, np))

    @property
    def estimated(self) -> bool:
        return self._device._estimated
