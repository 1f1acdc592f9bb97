"""Which qubit does what. A slot is a position in a template's wires, whatever its label."""

from dataclasses import dataclass

SYNTHESES = ("minterm", "walsh", "successor")


def label_bits(steps: int) -> int:
    return max(1, (steps - 1).bit_length())


@dataclass(frozen=True)
class Layout:
    """The route, then a pool of work slots, then the flag. The signal follows the flag.

    The pool holds ``scratch``, which every template returns to zero, and then the slots that stay
    set between the validity oracle and its adjoint.
    """

    steps: int
    synthesis: str
    complete: bool
    least_pool: int = 0  # the work slots that the superposition's gates need

    @property
    def bits(self) -> int:
        return label_bits(self.steps)

    @property
    def route(self) -> range:
        return range(self.steps * self.bits)

    def step(self, index: int) -> tuple[int, ...]:
        return tuple(range(index * self.bits, (index + 1) * self.bits))

    @property
    def copies_labels(self) -> bool:
        """Whether cost phases act on a copy of the labels that the flag gates.

        The copy halves the size of a table, which outweighs its own gates from 8 cities on.
        """
        return self.synthesis == "successor" or (self.synthesis == "walsh" and self.steps >= 7)

    @property
    def scratch(self) -> range:
        if self.synthesis == "minterm":
            return _after(self.route, 0)
        return _after(self.route, 2 * self.bits if self.copies_labels else max(1, self.bits - 1))

    @property
    def parity(self) -> range:
        # With no unused label, the last label's parity follows from the others'.
        implied = self.synthesis != "minterm" and self.steps == 1 << self.bits
        return _after(self.scratch, self.steps - implied)

    @property
    def edges(self) -> range:
        """Results of the edge check. The paper's has two more: its permutation and edge flags."""
        extra = {"minterm": 3, "walsh": -1, "successor": 1}[self.synthesis]
        return _after(self.parity, 0 if self.complete else self.steps + extra)

    @property
    def pool(self) -> range:
        return range(self.route.stop, self.flag)

    @property
    def flag(self) -> int:
        return max(self.edges.stop, self.route.stop + self.least_pool)

    @property
    def width(self) -> int:
        return self.flag + 1

    @property
    def signal(self) -> int:
        return self.width


def _after(before: range, count: int) -> range:
    return range(before.stop, before.stop + count)
