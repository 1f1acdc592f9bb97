"""The options of the ``pl-tsp`` command, and their help."""

import argparse
from importlib.metadata import version
from typing import Any, NoReturn

from pl_tsp._algorithms.methods import METHODS, MIXERS
from pl_tsp._encoding.greed import GREED
from pl_tsp._encoding.superpositions import SUPERPOSITIONS
from pl_tsp._problem.distances import METRICS
from pl_tsp._readers import DECIMALS, LAYOUTS
from pl_tsp._support.text import printable
from pl_tsp._synthesis.circuit import UNCOMPUTE
from pl_tsp._synthesis.registry import SYNTHESES

_FILE = "a TSPLIB, CSV, JSON, workbook, graph or NumPy file"
_STREAMLINE = "leave out the gates that a circuit on permutations does not need"
_UNCOMPUTE = "how work qubits are cleared; measure about halves the T gates (default: gates)"
_PHYSICAL = "also estimate the physical qubits and the time on an error-corrected machine"
_GREED = f"if guided: a number, or a saved result with a trained one (default: {GREED})"
_PLACE = "visit the city at a stop such as 3 or 2-4, where 1 follows the start; repeatable"
_BY_SIZE = "permutations, and beyond 17 cities guided first"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pl-tsp: error: {printable(message)} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="pl-tsp",
        description="Quantum circuits for the travelling salesperson problem.",
        epilog="Exit 0: done; 1: no tour found; 2: bad input.",
    )
    top.add_argument("--version", action="version", version=f"pl-tsp {version('pl-tsp')}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, summary, add in (
        ("solve", "search for the cheapest tour", _solve),
        ("resources", "count the qubits and gates of the circuits", _resources),
        ("export", "write a circuit as OpenQASM, or a QUBO as JSON", _export),
        ("tally", "compare the routes that a machine measured with their baseline", _tally),
    ):
        # An abbreviation would stop working when a later release adds an option.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add(command.add_argument)
        if name in ("solve", "resources"):
            _counting(command)
        if name != "tally":
            command.add_argument("--uncompute", choices=UNCOMPUTE, default="gates", help=_UNCOMPUTE)
        _reading(command)
    return top


def _solve(add: Any) -> None:
    add("file", nargs="?", metavar="FILE", help=f"{_FILE} (default: twelve European capitals)")
    add("--method", choices=METHODS, default="minimum", help="default: minimum")
    add("--device", metavar="NAME", help="a PennyLane device (default: tsp.subspace)")
    add("--seed", type=int, metavar="N", help="repeat an earlier run")
    add("--plot", metavar="FILE", help="draw the tour, as .png, .svg or .pdf")
    add("--convergence", metavar="FILE", help="draw the cost against the effort, likewise")
    add("--json", action="store_true", help="print the result as JSON")
    add("--confidence", type=float, default=0.99, metavar="P", help="of an optimum (default: 0.99)")
    add("--shots", type=int, metavar="N", help="in each job")
    add("--max-jobs", type=int, metavar="N", help="stop after this many circuits")
    add("--max-shots", type=int, metavar="N", help="stop after this many shots in all")
    add("--synthesis", choices=SYNTHESES, help="default: the one that suits the device")
    add("--initial", metavar="FILE", help="start from the tour of a saved result or a TSPLIB file")
    add("--layers", type=int, metavar="N", help="of QAOA")
    add("--mixer", choices=MIXERS, help="of QAOA (default: grover, or that of --angles)")
    add("--angles", metavar="FILE", help="start QAOA from the angles of a saved result")
    add("--steps", type=int, metavar="N", help="updates of training, for qaoa, vqe and learned")
    add("--learning-rate", type=float, metavar="RATE", help="of that training")
    add("--share", type=float, metavar="P", help="train the mean of this cheapest share of shots")
    add("--max-rounds", type=int, metavar="N", help="of amplification in a job of learned")
    add("--forecast", type=float, metavar="RATE", help="of QAOA's last job, at this error of a CX")
    add("--resources", action="store_true", help="also count the gates of all shots of the search")
    _encoding(add, None, _BY_SIZE)


def _resources(add: Any) -> None:
    add("file", metavar="FILE", help=_FILE)
    add("--json", action="store_true", help="print the counts as JSON")
    add("--streamline", action="store_true", help=_STREAMLINE)
    _encoding(add, "permutations")


def _export(add: Any) -> None:
    add("file", metavar="FILE", help=_FILE)
    add("-o", "--output", metavar="FILE", help="default: stdout")
    add("--qasm", type=int, choices=(2, 3), help="the version (default: 2, or that of the dialect)")
    add("--dialect", choices=["braket"], help="OpenQASM 3 as Braket reads it")
    add("--angles", metavar="FILE", help="write the streamlined circuit of a saved result of QAOA")
    add("--iterations", type=int, metavar="K", help="write a Grover search of K rounds")
    add("--threshold", type=float, metavar="COST", help="search below this (default: for any tour)")
    add("--synthesis", choices=SYNTHESES, default="walsh", help="default: walsh")
    add("--streamline", action="store_true", help=_STREAMLINE)
    add("--qubo", choices=("one-hot", "edges"), help="write this encoding's QUBO, as JSON")
    add("--penalty", type=float, metavar="COST", help="of the QUBO (default: one that is safe)")
    _encoding(add, None, "uniform, or that of --angles")


def _tally(add: Any) -> None:
    add("file", metavar="FILE", help=_FILE)
    add("counts", metavar="COUNTS", help="a JSON object of bit strings and their counts")
    add("--reverse", action="store_true", help="c[0] is the last bit, as in Qiskit")
    add("--json", action="store_true", help="print the tally as JSON")
    _encoding(add, "permutations")


def _counting(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("counting T gates")
    group.add_argument("--physical", action="store_true", help=_PHYSICAL)
    group.add_argument("--no-depth", action="store_true", help="leave out the depth, which is slow")
    add = group.add_mutually_exclusive_group().add_argument
    add("--precision", type=float, metavar="EPS", help="the error of a rotation (default: 1e-5)")
    add("--budget", type=float, metavar="EPS", help="in its place, that of all rotations together")


def _encoding(add: Any, superposition: str | None, otherwise: str = "") -> None:
    default = f"default: {superposition or otherwise}"
    add("--superposition", choices=SUPERPOSITIONS, default=superposition, help=default)
    add("--resolution", type=float, metavar="UNIT", help="the unit that costs are rounded to")
    add("--greed", default=str(GREED), metavar="P", help=_GREED)


def _reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the route").add_argument
    add("--start", metavar="CITY", help="default: the first city")
    add("--one-way", action="store_true", help="end anywhere, and not at the start")
    add("--end", metavar="CITY", help="end at this city")
    add("--revisit", action="store_true", help="allow passing through a city again")
    pair: dict[str, Any] = {"nargs": 2, "action": "append"}
    add("--before", **pair, metavar=("A", "B"), help="visit city A earlier than B; repeatable")
    add("--place", **pair, metavar=("CITY", "STOPS"), help=_PLACE)
    add = command.add_argument_group("for a file that can be read in two ways").add_argument
    add("--layout", choices=LAYOUTS)
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="CHAR", help="a character, tab or space")
    add("--decimal", choices=DECIMALS, metavar="MARK", help="a point or a comma")
    add("--directed", action=argparse.BooleanOptionalAction, help="edges go one way, or both")
    add("--metric", choices=METRICS)
    add("--sheet", metavar="NAME", help="of a workbook (default: the first visible)")
    add("--weight", metavar="NAME", help="the column, key or attribute that holds the costs")
