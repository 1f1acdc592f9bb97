"""What each command does.

Input is checked first, so that errors come at once. PennyLane loads when a public name needs it.
"""

import json
import os
import re
import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from inspect import signature
from pathlib import Path
from typing import Any

import pl_tsp
from pl_tsp._cli.progress import say, working
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.greed import GREED
from pl_tsp._hardware.abilities import abilities_of
from pl_tsp._plots.figures import picture_format, save
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour, with_revisits
from pl_tsp._readers import load, read_tour
from pl_tsp._results import storage
from pl_tsp._results.result import Result, why_no_tour
from pl_tsp._support import checks, extras, files, text

# The options of export that shape a circuit, with their defaults.
_FOR_CIRCUITS = {"synthesis": "walsh", "streamline": False, "uncompute": "gates"} | dict.fromkeys(
    ("qasm", "dialect", "angles", "iterations", "threshold", "superposition", "resolution")
)


def _arguments_of(function: Callable[..., Any], options: Namespace) -> dict[str, Any]:
    """The options that are named like one of the function's arguments."""
    names = signature(function).parameters
    return {name: value for name, value in vars(options).items() if name in names}


def solve(options: Namespace) -> int:
    counting, counted = _counting(options), options.resources or options.physical
    if counting and not counted:
        flag = min(counting).replace("depth", "no-depth")
        raise ValueError(f"--{flag} says how gates are counted, so it needs --resources")
    if options.forecast is not None:
        checks.probability("--forecast", options.forecast)
        if options.method != "qaoa" or abilities_of(options.device).remote:
            raise ValueError("--forecast needs --method qaoa, and no --device that takes paid jobs")
    problem = _problem(options)
    initial = None if options.initial is None else _initial(options.initial, problem)
    from_files = {"initial": initial, **_angles(options), "greed": _greed(options.greed)}
    if options.plot is not None and options.plot == options.convergence:
        raise ValueError("--plot and --convergence name the same file")
    for name in {options.plot, options.convergence} - {None}:
        _check_target(name, options)
        picture_format(name)
    with working(f"preparing {len(problem.cities)} cities") as progress:
        try:
            arguments = _arguments_of(pl_tsp.solve, options) | from_files
            result = pl_tsp.solve(problem, progress=progress, **arguments)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                raise
            result = interrupt.result
        except (ValueError, ImportError, MemoryError, BrokenPipeError):
            raise
        except Exception as error:
            if options.device is None:
                raise
            say(f"error: {options.device} failed: {type(error).__name__}: {error}")
            return 1
    _print_result(result, options, counting if counted else None)
    if result.tour is None:
        say(why_no_tour(result))
    if options.plot is not None:
        save(options.plot, lambda ax: pl_tsp.plot_tour(problem, result, ax=ax))
    if options.convergence is not None:
        save(options.convergence, lambda ax: pl_tsp.plot_convergence(result, ax=ax))
    return int(result.tour is None)


def _print_result(result: Result, options: Namespace, counting: dict[str, Any] | None) -> None:
    from pl_tsp._hardware import report

    content = json.loads(result.to_json()) if options.json else {}
    if not options.json:
        print(result, flush=True)
    lines = []
    try:
        if result.stopped == "interrupted":
            raise KeyboardInterrupt
        if counting is not None:
            with working("counting"):
                counts = report.resources(result, **counting)
                content["resources"] = report.as_json(counts)
                lines += ["", "all shots together take", report.as_table(counts)]
                if options.physical:
                    content["physical"], sentence = _physical(counts)
                    lines.append(sentence)
        if options.forecast is not None:
            noisy = pl_tsp.forecast(result, options.forecast, seed=result.seed)
            content["forecast"] = {k: v for k, v in vars(noisy).items() if not k.startswith("_")}
            lines += ["", f"at a two-qubit error of {options.forecast:g}", str(noisy)]
    finally:  # print what is known, even if the rest fails or is interrupted
        for line in [json.dumps(content, indent=1)] if options.json else lines:
            print(line, flush=True)


def _counting(options: Namespace) -> dict[str, Any]:
    """The arguments of ``resources`` that the command's options change."""
    if options.physical and find_spec("qdk") is None:
        raise extras.missing_extra("--physical", "qdk")
    given = {name: getattr(options, name) for name in ("precision", "budget")}
    chosen = {k: checks.fraction(k, value) for k, value in given.items() if value is not None}
    chosen |= {"depth": False} if options.no_depth else {}
    return chosen if options.uncompute == "gates" else {**chosen, "uncompute": options.uncompute}


def _physical(counts: Any) -> tuple[dict[str, Any], str]:
    """A physical estimate as JSON and as a paragraph. If there is none, both give the reason."""
    try:
        estimate = pl_tsp.physical_resources(counts)
    except ValueError as error:
        return {"unplaced": str(error)}, textwrap.fill(f"no physical estimate: {error}", 80)
    return vars(estimate), textwrap.fill(str(estimate), 80)


def resources(options: Namespace) -> int:
    counting, enc = _counting(options), _encoding(options, "minterm")
    with working("counting"):
        report = pl_tsp.resources(enc, streamline=options.streamline, **counting)
        content, paragraphs = report.to_dict(), [str(report)]
        for name in ("Grover round", "whole search"):
            if options.physical and name in report.circuits:
                synthesis, counts = min(report.circuits[name].items(), key=lambda row: row[1].t)
                estimate, paragraph = _physical(counts)
                content.setdefault("physical", {})[name] = {"synthesis": synthesis, **estimate}
                paragraphs.append(f"{name} in {synthesis}, which has the fewest T:\n{paragraph}")
    print(json.dumps(content, indent=1) if options.json else "\n\n".join(paragraphs))
    return 0


def export(options: Namespace) -> int:
    if options.output is not None:
        _check_target(options.output, options)
    content = _qubo(options) if options.qubo else _program(options)
    if options.output is None:
        sys.stdout.write(content)
    else:
        files.write_atomically(options.output, content.encode())
    return 0


def _qubo(options: Namespace) -> str:
    for name, default in _FOR_CIRCUITS.items():
        if getattr(options, name) != default:
            raise ValueError(f"--{name} belongs to a circuit, but --qubo asks for a QUBO")
    model = pl_tsp.ising_model(_problem(options), options.qubo, options.penalty)
    (weights, offset), (*labels, start) = model.qubo(), Labelling(model.problem).names
    about = {"encoding": model.encoding, "penalty": model.penalty, "start": start, "labels": labels}
    terms = [[*pair, weight] for pair, weight in weights.items()]
    return json.dumps({**about, "offset": offset, "terms": terms}) + "\n"


def _program(options: Namespace) -> str:
    if options.penalty is not None:
        raise ValueError("--penalty belongs to a QUBO, so it needs --qubo")
    if options.threshold is not None and options.iterations is None:
        raise ValueError("--threshold belongs to a Grover search, so it needs --iterations")
    if options.angles is not None and options.iterations is not None:
        raise ValueError("--angles and --iterations ask for two different circuits")
    saved = _angles(options)
    options.superposition = options.superposition or saved.get("superposition", "uniform")
    enc = _encoding(options, options.synthesis)
    if saved:
        ran, rules = Result.load(options.angles), scheme_of(enc).validity.rules
        shape = len(enc.problem.cities), len(rules), enc.problem.round_trip
        if shape != (ran.cities, ran.rules, ran.ending == "start"):
            say(f"warning: {options.angles} is of a problem with other cities, rules or ends")
    with working("lowering"):
        import pennylane as qml

        from pl_tsp._algorithms.methods.qaoa import circuit_at
        from pl_tsp._templates.oracles import paper_circuit

        ops = paper_circuit(enc)
        if options.iterations is not None:
            ops[1:] = [pl_tsp.GroverSearch(enc, options.iterations, options.threshold)]
        elif saved:
            ops = [*circuit_at(enc, saved["angles"], saved["mixer"], options.resolution)]
        tape = qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)])
        if options.streamline or saved:
            (tape,), _ = pl_tsp.streamline(tape)
        form = {"uncompute": options.uncompute, "dialect": options.dialect}
        return pl_tsp.to_openqasm(tape, options.qasm, **form) + _legend(enc)


def tally(options: Namespace) -> int:
    enc, reverse = _encoding(options, "minterm"), options.reverse
    found = storage.read(options.counts, lambda data: pl_tsp.tally(enc, json.loads(data), reverse))
    print(json.dumps(storage.tally_as_json(found), indent=1) if options.json else found)
    return int(not found.tours)


def _legend(enc: Encoding) -> str:
    # As JSON, a name with a line break in it cannot end its comment.
    *others, start = map(json.dumps, scheme_of(enc).labelling.names)
    bits = scheme_of(enc).layout.bits
    end = "the last step" if enc.problem.end is None else json.dumps(enc.problem.end)
    lines = [f"c holds {len(others)} labels of {bits} bits, from c[0] on, high bit first"]
    lines += [f"start: {start}"] if enc.problem.round_trip else [f"start: {start}", f"end: {end}"]
    lines += [f"label {label}: {name}" for label, name in enumerate(others)]
    return "".join(f"// {line}\n" for line in lines)


def _encoding(options: Namespace, synthesis: str) -> Encoding:
    if getattr(options, "streamline", False) and options.superposition == "uniform":
        raise ValueError("--streamline needs --superposition permutations or guided")
    if options.greed != str(GREED) and options.superposition != "guided":
        say("warning: --greed has no effect without --superposition guided")
    chosen = {"resolution": options.resolution, "greed": _greed(options.greed)}
    return Encoding(_problem(options), options.superposition, synthesis, **chosen)


def _problem(options: Namespace) -> Problem:
    reading = _arguments_of(load, options)
    reading["places"] = _places(options.place or [])
    if options.file is not None:
        return load(options.file, round_trip=not options.one_way, **reading)
    for name, value in reading.items():
        if value is not None and name not in ("start", "end", "revisit", "before", "places"):
            raise ValueError(f"--{name} says how to read a file, but no FILE is given")
    route = {name: reading[name] for name in ("end", "before", "places")}
    example = pl_tsp.example_problem()
    start = options.start or next(city for city in example.cities if city != options.end)
    route |= {"coordinates": example.coordinates, "geographic": True}
    problem = Problem(example.costs, start, example.cities, round_trip=not options.one_way, **route)
    return with_revisits(problem) if options.revisit else problem


def _places(given: list[list[str]]) -> dict[str, tuple[int, int]]:
    places = {}
    for city, stops in given:
        if not (match := re.fullmatch(r"(\d+)(?:-(\d+))?", stops)):
            raise ValueError(f"--place takes a city and stops such as 3 or 2-4, but got {stops!r}")
        if city in places:
            raise ValueError(f"--place names {city!r} twice")
        places[city] = int(match[1]), int(match[2] or match[1])
    return places


def _angles(options: Namespace) -> dict[str, Any]:
    """The options of ``solve`` that go with saved angles."""
    if options.angles is None:
        return {}
    saved = Result.load(options.angles)
    if saved.angles is None:
        raise ValueError(f"{options.angles}: the result has no angles; --method qaoa gives them")
    if getattr(options, "mixer", None) not in (None, saved.mixer):
        raise ValueError(
            f"{options.angles}: the angles belong to the mixer {saved.mixer}, but --mixer is "
            f"{options.mixer}"
        )
    superposition = options.superposition or saved.superposition
    return {"angles": saved.angles, "mixer": saved.mixer, "superposition": superposition}


def _greed(given: str) -> Any:
    with suppress(ValueError):
        return float(given)
    if not os.path.exists(given):
        raise ValueError(f"--greed must be a number or a saved result, but is {given!r}")
    if (greed := Result.load(given).greed) is None:
        raise ValueError(f"{given}: the result has no trained greed; vqe and learned give one")
    return greed


def _initial(name: str, problem: Problem) -> Result | Tour:
    def parse(content: bytes) -> Result | None:
        start = content[:64].decode("ascii", "ignore").lstrip("\0 \t\r\n")  # in any encoding
        return Result.from_json(content) if start.startswith("{") else None

    return storage.read(name, parse) or read_tour(name, problem)


def _check_target(name: str, options: Namespace) -> None:
    """Check that a file can be written, before the work that fills it begins."""
    path, shown = Path(name), text.printable(name)
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
        raise ValueError(f"{shown}: cannot write the file: {cause}")
    for source in filter(None, (options.file, options.angles, options.greed)):
        if os.path.exists(path) and os.path.exists(source) and path.samefile(source):
            raise ValueError(f"{shown}: the output would replace the input file")
