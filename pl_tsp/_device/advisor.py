"""What ``tsp.subspace`` tells a search about itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pl_tsp._device import rounding
from pl_tsp._device.basis import Needs
from pl_tsp._device.selection import BasisCache, require_cities
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.advisor import Advisor

if TYPE_CHECKING:
    from pl_tsp._device.device import SubspaceDevice


class SubspaceAdvisor(Advisor):
    def __init__(self, device: "SubspaceDevice", bases: BasisCache) -> None:
        self._device, self._bases = device, bases

    def admit(self, cities: int) -> None:
        require_cities(cities)

    @contextmanager
    def searching(self, rough: bool) -> Iterator[None]:
        self._bases.start_afresh(rough)
        try:
            yield
        finally:
            self._bases.start_afresh(rough=False)

    def unit_for(self, enc: Encoding, phases: bool) -> float | None:
        return rounding.unit_for(scheme_of(enc), phases, self._device.estimate)

    def prunes(self, enc: Encoding) -> bool:
        return rounding.prunes(scheme_of(enc), self._device.estimate)

    def reserve_phases(self, enc: Encoding) -> None:
        self._bases.basis(enc, Needs(phases=True))

    @property
    def estimated(self) -> bool:
        return self._device._estimated
