"""Resources of one circuit, of a search that ran, or of all templates of a problem."""

import math
import textwrap
import warnings
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler import postselection, streamlining
from pl_tsp._encoding.encoding import Encoding, re_encoded, scheme_of
from pl_tsp._encoding.fractions import optimal_iterations
from pl_tsp._hardware.circuits import on_tape
from pl_tsp._hardware.counting import Accuracy, Counter, Resources
from pl_tsp._hardware.jobs import as_run, gates_of_search, qaoa_layer
from pl_tsp._hardware.nested_circuit import require_countable
from pl_tsp._problem.problem import Problem
from pl_tsp._results.result import Result
from pl_tsp._support import checks, text
from pl_tsp._synthesis.registry import SYNTHESES
from pl_tsp._templates import oracles
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.filters import CostFilter
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.oracles import CostPhaseOracle, ThresholdOracle, ValidityOracle
from pl_tsp._templates.register import GroverMixer, RouteRegister

MEASURES = {
    "qubits": "qubits",
    "cx": "CX",
    "t": "T",
    "toffolis": "Toffolis",
    "rotations": "rotations",
    "depth": "depth",
    "error": "error",
}
_HEADLINES = {
    "QAOA, one layer": ("qubits", "cx"),
    "Grover round": ("qubits", "cx", "t"),
    "whole search": ("t", "toffolis", "error"),
}
_COLUMNS = 80
_QUICK_CITIES = 200


class EncodingSize(NamedTuple):
    name: str
    qubits: int
    ancillas: int
    feasible_fraction: Decimal  # a float would underflow from 35 cities on


@dataclass(frozen=True, repr=False)
class ResourceReport:
    """The counts that :func:`resources` gives for a problem. The report prints as tables.

    Attributes:
        cities: The number of cities.
        superposition: The superposition of all circuits but the paper's, which is uniform.
        t_per_rotation: The T gates counted for each arbitrary rotation. ``None`` with a budget,
            where each circuit has its own.
        rounds: The rounds of the whole search, which seeks a single best tour. A guided encoding
            has ``None`` and no whole search, as its rounds depend on how likely that tour is.
        circuits: ``circuits[name][synthesis]`` is a :class:`Resources`.
        encodings: The paper's five encodings of a complete graph of this size, each with its
            ``name``, ``qubits``, ``ancillas`` and ``feasible_fraction``.
        budget: The error that the rotations of each circuit share, if one was given.
        streamlined: Whether each circuit is what :func:`streamline` leaves of it.
        uncompute: How the circuits clear their work wires: by ``"gates"`` or ``"measure"``.
    """

    cities: int
    superposition: str
    t_per_rotation: int | None
    rounds: int | None
    circuits: dict[str, dict[str, Resources]]
    encodings: tuple[EncodingSize, ...]
    budget: float | None = None
    streamlined: bool = False
    uncompute: str = "gates"

    def to_dict(self) -> dict[str, Any]:
        """The attributes as JSON values. Fractions are strings, as they can underflow a float.

        Returns:
            A dictionary for ``json.dumps``.
        """
        encodings = [
            {**size._asdict(), "feasible_fraction": f"{size.feasible_fraction:.12e}"}
            for size in self.encodings
        ]
        circuits = {
            name: {synthesis: as_json(counts) for synthesis, counts in row.items()}
            for name, row in self.circuits.items()
        }
        return {**vars(self), "circuits": circuits, "encodings": encodings}

    def __repr__(self) -> str:
        *gates, encodings = self._tables()
        tables = [*(text.plain_table(rows, 2) for rows in gates), text.plain_table(encodings)]
        return "\n\n".join([textwrap.fill(self._title(), _COLUMNS), *tables])

    def _repr_html_(self) -> str:
        return f"<p>{self._title()}</p>" + "".join(map(text.html_table, self._tables()))

    def _title(self) -> str:
        accuracy = f"{self.t_per_rotation} T for each rotation"
        if self.budget is not None:
            accuracy = f"an error budget of {self.budget:g} for each circuit"
        form = ", streamlined" if self.streamlined else ""
        how = ", uncomputed by measurement" if self.uncompute == "measure" else ""
        title = f"{self.cities} cities, {self.superposition} superposition{form}{how}, {accuracy}"
        if self.rounds is None:
            return (
                f"{title}. The rounds of a guided search are not known in advance: "
                '"pl-tsp solve --resources" or resources(result) counts one that ran.'
            )
        return f"{title}, {text.magnitude(self.rounds)} rounds in a whole search"

    def _tables(self) -> list[list[list[str]]]:
        encodings = [["encoding", "qubits", "ancillas", "feasible fraction"]]
        for name, qubits, ancillas, fraction in self.encodings:
            encodings.append([name, f"{qubits:,}", f"{ancillas:,}", f"{fraction:.3g}"])
        headlines = {name: shown for name, shown in _HEADLINES.items() if name in self.circuits}
        everything = dict.fromkeys(self.circuits, tuple(MEASURES))
        short, full = self._rows("in short", headlines), self._rows("in full", everything)
        return [short, self._parts(), full, encodings]

    def _parts(self) -> list[list[str]]:
        row = self.circuits.get("Grover round", {})
        rows = [["a round's parts", "", *row]]
        for name in dict.fromkeys(name for counts in row.values() for name in counts.parts):
            for title, measure in ((name, "t"), ("", "cx")):
                values = (getattr(counts.parts.get(name), measure, 0) for counts in row.values())
                rows.append([title, MEASURES[measure], *map(_cell, values)])
        return rows

    def _rows(self, heading: str, shown: dict[str, tuple[str, ...]]) -> list[list[str]]:
        syntheses = list(next(iter(self.circuits.values()), SYNTHESES))
        rows = [[heading, "", *syntheses]]
        for name, measures in shown.items():
            for at, measure in enumerate(measures):
                cells = [_cell(getattr(self.circuits[name][key], measure)) for key in syntheses]
                rows.append(["" if at else name, MEASURES[measure], *cells])
        return rows


def _cell(value: float | None) -> str:
    """A count as text of at most ten characters."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{Decimal(f'{value:.3g}'):g}"
    return f"{value:,}" if value < 10**8 else f"{Decimal(value):.2e}"


def as_table(counts: Resources) -> str:
    shown = MEASURES | ({"measurements": "measurements"} if counts.measurements else {})
    rows = [[name, _cell(getattr(counts, key))] for key, name in shown.items()]
    parts = [[f"T in {name}", _cell(part.t)] for name, part in counts.parts.items() if part.t]
    return text.plain_table(rows + parts)


def as_json(counts: Resources) -> dict[str, Any]:
    """The counts as JSON values. An error past the range of floats is ``None``."""
    parts = {name: as_json(part) for name, part in counts.parts.items()}
    error = None if math.isinf(counts.error) else counts.error
    return vars(counts) | {"error": error, "parts": parts}


def resources(
    circuit: Any,
    precision: float | None = None,
    *,
    budget: float | None = None,
    synthesis: str | None = None,
    streamline: bool = False,
    uncompute: str = "gates",
    depth: bool = True,
) -> Any:
    """Qubits, gates, depth and error after :func:`lower`, without building the gates.

    Args:
        circuit: An operation, a list of them or a tape gives a :class:`Resources`. A QNode or a
            quantum function gives a function from its arguments to one. A :class:`Problem` gives a
            :class:`ResourceReport`, and so does an :class:`Encoding`, with its own superposition,
            bounds and resolution. A :class:`Result` gives the :class:`Resources` of its search:
            the sum over all shots of all jobs, and the qubits of the widest.
        precision: The error allowed in each arbitrary rotation. Default: 1e-5, which takes 50 T.
        budget: The error allowed in all rotations together, in the place of ``precision``.
        synthesis: For a :class:`Result`: count its jobs as if they had run in this synthesis.
        streamline: Count what :func:`streamline` leaves. A search on a plugin is always
            streamlined.
        uncompute: ``"gates"`` or ``"measure"``, as in :func:`lower`.
        depth: Whether to work out the depth, which takes most of the time. If not, it is ``None``.

    Returns:
        A :class:`Resources`, a function that gives one, or a :class:`ResourceReport`. Counts whose
        ``error`` is over 1 come with a warning.

    >>> problem = pl_tsp.Problem(np.arange(25).reshape(5, 5))
    >>> pl_tsp.resources(pl_tsp.ValidityOracle(pl_tsp.Encoding(problem, synthesis="walsh")))
    Resources(qubits=13, cx=76, t=79, rotations=0, depth=203, toffolis=19, error=0.0)
    >>> pl_tsp.resources(problem).circuits["paper's circuit"]["walsh"].cx
    242
    >>> pl_tsp.resources(pl_tsp.solve(problem, seed=0), budget=0.01, synthesis="walsh").error
    0.01
    """
    accuracy = Accuracy(precision, budget)
    streamline = checks.flag("streamline", streamline)
    counter = Counter(uncompute, checks.flag("depth", depth))
    if isinstance(circuit, Result):
        if synthesis is not None:
            checks.one_of("synthesis", synthesis, SYNTHESES)
        return _trusted(accuracy.cost(gates_of_search(circuit, synthesis, streamline, counter)))
    if synthesis is not None:
        raise ValueError(
            "synthesis belongs to a Result: a circuit has its Encoding's, and a report has them all"
        )
    if isinstance(circuit, Problem | Encoding):
        return _report(circuit, accuracy, streamline, uncompute, depth)

    def count(tape: QuantumScript) -> Resources:
        tape = streamlining.streamlined(tape) if streamline else tape
        with off_the_record():
            tape, _ = postselection.without_final_postselections(tape)
        return _trusted(accuracy.cost(counter.count(tape.operations, tape.wires)))

    return on_tape(circuit, count)


def _trusted(counts: Resources) -> Resources:
    if counts.error > 1:
        warnings.warn(
            f"the errors of the rotations add up to {counts.error:.3g}, and a T count whose error "
            "is over 1 means nothing: give budget (--budget), the error of all rotations together",
            stacklevel=3,
        )
    return counts


def _report(
    subject: Problem | Encoding, accuracy: Accuracy, streamline: bool, uncompute: str, depth: bool
) -> ResourceReport:
    problem = subject if isinstance(subject, Problem) else subject.problem
    require_countable(problem, depth)
    if (cities := len(problem.cities)) > _QUICK_CITIES:
        warnings.warn(
            f"a report on {cities} cities counts ten circuits in each synthesis, which takes "
            "minutes: a single template with depth=False is far quicker",
            stacklevel=3,
        )
    given = Encoding(problem, "permutations") if isinstance(subject, Problem) else subject
    rounds = _rounds(given)
    circuits: dict[str, dict[str, Resources]] = {}
    for synthesis in SYNTHESES:
        enc, counter = re_encoded(given, synthesis=synthesis), Counter(uncompute, depth)
        with off_the_record():
            for name, ops in named_circuits(enc, rounds).items():
                gates = counter.count(_streamlined_in_place(ops, enc) if streamline else ops)
                circuits.setdefault(name, {})[synthesis] = accuracy.cost(gates)
    _trusted(max((c for row in circuits.values() for c in row.values()), key=lambda c: c.error))
    each = accuracy.t_per_rotation(1) if accuracy.budget is None else None
    options = accuracy.budget, streamline, uncompute
    start = given.superposition
    return ResourceReport(cities, start, each, rounds, circuits, _encodings(cities), *options)


def _rounds(enc: Encoding) -> int | None:
    start = scheme_of(enc).superposition
    if not start.chain.even:
        return None
    if start.routes < 2**100:
        return optimal_iterations(1 / start.routes)
    return int(Fraction(math.pi / 4) * math.isqrt(start.routes))


def named_circuits(enc: Encoding, rounds: int | None) -> dict[str, list[Operator]]:
    threshold = sum(enc.bounds) / 2
    circuits: dict[str, list[Operator]] = {
        "RouteRegister": [RouteRegister(enc)],
        "ValidityOracle": [ValidityOracle(enc)],
        "CostPhaseOracle": [CostPhaseOracle(enc)],
        "ThresholdOracle": [ThresholdOracle(enc, threshold)],
        "GroverMixer": [GroverMixer(enc, 1.0)],
        "CostFilter, degree 2": [CostFilter(enc, np.ones(3))],
        "paper's circuit": oracles.paper_circuit(
            Encoding(enc.problem, synthesis=enc.synthesis, bounds=enc.bounds)
        ),
        "QAOA, one layer": [RouteRegister(enc), *qaoa_layer(enc, 1.0, 1.0, 1.0)],
        "Grover round": [GroverSearch(enc, 1, threshold)],
    }
    if rounds is not None:
        circuits["whole search"] = [RouteRegister(enc), GroverSearch(enc, rounds, threshold)]
    return circuits


def _streamlined_in_place(ops: list[Operator], enc: Encoding) -> list[Operator]:
    """The operations as streamlined after the register, and any oracle that they need."""
    if isinstance(ops[0], RouteRegister):
        return as_run(ops, streamline=True).operations
    before: list[Operator] = [RouteRegister(enc)]
    if isinstance(ops[0], CostPhaseOracle):
        before.append(ValidityOracle(enc))
    whole, start = (as_run(part, streamline=True).operations for part in (before + ops, before))
    return whole[len(start) :]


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
