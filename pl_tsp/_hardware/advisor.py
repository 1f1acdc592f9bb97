"""What a search may ask of a device, besides running circuits."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding


class Advisor:
    """These are the answers of a device of qubits. ``tsp.subspace`` has an advisor of its own.

    None of them tells anything about the instance's tours.
    """

    def admit(self, cities: int) -> None:
        """Refuse at once a size at which it can run no oracle."""

    @contextmanager
    def searching(self, rough: bool) -> Iterator[None]:
        """Around one search, whose seed alone decides its estimates.

        ``rough`` allows quicker ones, which suit a start state that has been trained.
        """
        yield

    def unit_for(self, enc: Encoding, phases: bool) -> float | None:
        """The unit that it would have the costs rounded to, if it has a preference.

        ``phases`` says whether the circuits have those of the cost, or else only thresholds.
        """
        return None

    def prunes(self, enc: Encoding) -> bool:
        """Whether it simulates a search this large only near the optimum, and else estimates."""
        return False

    def reserve(self, job: Sequence[Operator]) -> None:
        """Get ready for jobs like this one, or refuse them."""

    @property
    def estimated(self) -> bool:
        """Whether the probabilities of the last circuit were."""
        return False


def advisor_of(device: Any) -> Advisor:
    """It is no public attribute of the device, because each of those is kept for good."""
    return getattr(device, "_advisor", Advisor())
