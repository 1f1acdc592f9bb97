"""Resources of one circuit, or of all templates of a problem with the syntheses side by side."""

import dataclasses
import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding, re_encoded, scheme_of
from pl_tsp._encoding.fractions import optimal_iterations
from pl_tsp._hardware.circuits import on_tape
from pl_tsp._hardware.counting import Counter, Resources
from pl_tsp._problem.problem import Problem
from pl_tsp._support import text
from pl_tsp._synthesis.layout import SYNTHESES
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.filters import CostFilter
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.oracles import (
    CostPhaseOracle,
    ThresholdOracle,
    ValidityOracle,
    paper_circuit,
)
from pl_tsp._templates.register import GroverMixer, RouteRegister

MEASURES = {"qubits": "qubits", "cx": "CX", "t": "T", "rotations": "rotations", "depth": "depth"}


class EncodingSize(NamedTuple):
    name: str
    qubits: int
    ancillas: int
    feasible_fraction: Decimal  # a float would underflow from 35 cities on


@dataclass(frozen=True, repr=False)
class ResourceReport:
    """What :func:`resources` gives for a problem. It prints as tables.

    Attributes:
        cities: Their number.
        superposition: That of all circuits but the paper's, which is uniform.
        t_per_rotation: The T gates counted for each arbitrary rotation.
        rounds: Those of the whole search, which is one for a single best tour.
        circuits: ``circuits[name][synthesis]`` is a :class:`Resources`.
        encodings: The paper's five encodings of a complete graph of this size, each with its
            ``name``, ``qubits``, ``ancillas`` and ``feasible_fraction``.
    """

    cities: int
    superposition: str
    t_per_rotation: int
    rounds: int
    circuits: dict[str, dict[str, Resources]]
    encodings: tuple[EncodingSize, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes as JSON values. Fractions are strings, as they can underflow a float."""
        encodings = [
            {**size._asdict(), "feasible_fraction": f"{size.feasible_fraction:.12e}"}
            for size in self.encodings
        ]
        return {**dataclasses.asdict(self), "encodings": encodings}

    def __repr__(self) -> str:
        gates, encodings = self._tables()
        return f"{self._title()}\n\n{text.plain_table(gates, 2)}\n\n{text.plain_table(encodings)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._title()}</p>" + "".join(map(text.html_table, self._tables()))

    def _title(self) -> str:
        return (
            f"{self.cities} cities, {self.superposition} superposition, {self.t_per_rotation} T "
            f"for each rotation, {text.magnitude(self.rounds)} rounds in a whole search"
        )

    def _tables(self) -> tuple[list[list[str]], list[list[str]]]:
        gates = [["circuit", "", *SYNTHESES]]
        for name, counts in self.circuits.items():
            for at, (measure, heading) in enumerate(MEASURES.items()):
                cells = [text.magnitude(getattr(counts[key], measure)) for key in SYNTHESES]
                gates.append(["" if at else name, heading, *cells])
        encodings = [["encoding", "qubits", "ancillas", "feasible fraction"]]
        for name, qubits, ancillas, fraction in self.encodings:
            encodings.append([name, f"{qubits:,}", f"{ancillas:,}", f"{fraction:.3g}"])
        return gates, encodings


def resources(circuit: Any, precision: float = 1e-5) -> Any:
    """Qubits, CX, T, rotations and depth after :func:`lower`, without building the gates.

    Args:
        circuit: An operation, a list of them or a tape gives a :class:`Resources`. A QNode or a
            quantum function gives a function from its arguments to one. A :class:`Problem` gives a
            :class:`ResourceReport`, and so does an :class:`Encoding`, with its own superposition,
            bounds and resolution.
        precision: The error allowed in each arbitrary rotation. The default takes 50 T.

    >>> problem = pl_tsp.Problem(np.arange(25).reshape(5, 5))
    >>> pl_tsp.resources(pl_tsp.ValidityOracle(pl_tsp.Encoding(problem, synthesis="walsh")))
    Resources(qubits=13, cx=76, t=79, rotations=0, depth=203)
    >>> pl_tsp.resources(problem).circuits["paper's circuit"]["walsh"].cx
    242
    """
    counter = Counter(precision)
    if isinstance(circuit, Problem):
        circuit = Encoding(circuit, "permutations")
    if isinstance(circuit, Encoding):
        return _report(circuit, counter)
    return on_tape(circuit, lambda tape: counter.count(tape.operations, tape.wires))


def _report(given: Encoding, counter: Counter) -> ResourceReport:
    routes = scheme_of(given).superposition.routes
    if routes < 2**100:
        rounds = optimal_iterations(1 / routes)
    else:
        rounds = int(Fraction(math.pi / 4) * math.isqrt(routes))
    circuits: dict[str, dict[str, Resources]] = {}
    for synthesis in SYNTHESES:
        enc = re_encoded(given, synthesis=synthesis)
        with off_the_record():
            for name, ops in _circuits(enc, rounds).items():
                circuits.setdefault(name, {})[synthesis] = counter.count(ops)
    cities = len(given.problem.cities)
    return ResourceReport(
        cities, given.superposition, counter.t_per_rotation, rounds, circuits, _encodings(cities)
    )


def _circuits(enc: Encoding, rounds: int) -> dict[str, list[Operator]]:
    threshold = sum(enc.bounds) / 2
    return {
        "RouteRegister": [RouteRegister(enc)],
        "ValidityOracle": [ValidityOracle(enc)],
        "CostPhaseOracle": [CostPhaseOracle(enc)],
        "ThresholdOracle": [ThresholdOracle(enc, threshold)],
        "GroverMixer": [GroverMixer(enc, 1.0)],
        "CostFilter, degree 2": [CostFilter(enc, np.ones(3))],
        "paper's circuit": paper_circuit(
            Encoding(enc.problem, synthesis=enc.synthesis, bounds=enc.bounds)
        ),
        "Grover round": [GroverSearch(enc, 1, threshold)],
        "whole search": [RouteRegister(enc), GroverSearch(enc, rounds, threshold)],
    }


def _encodings(cities: int) -> tuple[EncodingSize, ...]:
    steps, tours = cities - 1, math.factorial(cities - 1)
    binary = steps * (steps - 1).bit_length()
    sizes = (
        ("node-time one-hot", steps**2, 0),
        ("direct edge selection", steps * (steps - 1), 0),
        ("binary route Hamiltonian", binary, 0),
        ("subspace reduction", (tours - 1).bit_length(), 0),
        ("binary time register (Stasik and Fuchs)", binary, 2 * cities + 2),
    )
    return tuple(
        EncodingSize(name, qubits, ancillas, Decimal(tours) / Decimal(2) ** qubits)
        for name, qubits, ancillas in sizes
    )
