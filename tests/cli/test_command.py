import json
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

import pennylane as qml
import pytest

import pl_tsp
from pl_tsp._cli import main
from tests import reference as ref
from tests.helpers.gates import qiskit_probabilities


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text('name,x,y\nAsh,0,0\n"$Elm\nx q[0];",3,0\nOak,3,4\nYew,0,4\n')
    Path("path.csv").write_text("from,to,cost\na,b,1\nb,c,1\nc,d,1\n")
    Path("cut.tsp").write_text(
        "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n"
    )


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_the_example_is_solved_and_described(run):
    status, out, err = run("solve", "--seed", 0, "--start", "Rome")
    assert (status, err) == (0, "")
    for part in ("Rome -> ", " -> Rome\n", "7981", "qubits", "39,916,800", "tsp.subspace"):
        assert part in out


@pytest.mark.parametrize("method", ["vqe", "learned"])
def test_a_trained_greed_is_saved_drawn_and_used_again(run, method):
    training = "--method", method, "--steps", 20, "--share", 0.99, "--learning-rate", 0.2
    status, out, _ = run("solve", "towns.csv", *training, "--json", "--convergence", "c.svg")
    assert (status, json.loads(out)["cost"], Path("c.svg").exists()) == (0, 14, True)
    Path("trained.json").write_text(out)
    guided = "towns.csv", "--superposition", "guided"
    plain, trained = (run("export", *guided, "--greed", g)[1] for g in (0.7, "trained.json"))
    assert (plain != trained, plain.count("cx")) == (True, trained.count("cx"))
    assert "a number or a saved result, but is 'high'" in run("solve", "--greed", "high")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost"), [("burma14.tsp", 3323), ("gr17.tsp", 2085), ("br17.atsp", 39)]
)
def test_published_optima(run, tsplib, name, cost):
    status, out, _ = run("solve", tsplib / name, "--seed", 1, "--json")
    assert (status, json.loads(out)["cost"], json.loads(out)["error_bound"]) == (0, cost, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cost"), [("ftv35.atsp", 1473), ("berlin52.tsp", 7542)])
def test_larger_instances_are_guided_and_then_proved(run, tsplib, name, cost):
    status, out, _ = run("solve", tsplib / name, "--seed", 1, "--json")
    result = pl_tsp.Result.from_json(out)
    assert (status, result.cost, result.confidence) == (0, cost, 0.99)
    assert result.superposition == "guided, then permutations"


def test_a_search_starts_from_a_saved_result_or_a_tour_file(run):
    Path("saved.json").write_text(run("solve", "towns.csv", "--json")[1])
    Path("towns.tour").write_text("TYPE: TOUR\nTOUR_SECTION\n1\n2\n3\n4\n-1\n")
    for name in ("saved.json", "towns.tour"):
        result = pl_tsp.Result.from_json(run("solve", "towns.csv", "--json", "--initial", name)[1])
        assert (result.cost, result.calls_to_find, result.history[0].threshold) == (14, 0, 14)


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ("--one-way", "tour          a -> b -> c -> d\n"),
        ("--start b --end d --revisit", "walk          b -> a -> b -> c -> d\n"),
        ("--revisit", "cost          6\n"),
    ],
)
def test_open_routes_and_revisits(run, options, part):
    status, out, _ = run("solve", "path.csv", "--no-directed", "--plot", "t.png", *options.split())
    assert status == 0
    assert part in out


def test_rules_of_order(run):
    rules = "--before", "yew", "Oak", "--place", "Oak", "1-2"
    assert "Ash -> Yew -> Oak -> " in run("solve", *rules, "towns.csv")[1]
    assert "Oslo -> Rome -> " in run("solve", "--place", "Rome", 1, "--before", "Rome", "Paris")[1]
    status, _, err = run("solve", "towns.csv", *rules, "--place", "Yew", 3)
    assert (status, "the rules very probably allow no tour" in err) == (1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--place Oak two", "--place takes a city and stops such as 3 or 2-4, but got 'two'"),
        ("--place Oak 1 --place Oak 2", "--place names 'Oak' twice"),
        ("--before Oak Fir", "but is 'Fir'"),
    ],
)
def test_a_faulty_rule_is_bad_input(run, options, message):
    status, _, err = run("export", "towns.csv", *options.split())
    assert (status, message in err) == (2, True)


def test_saved_angles_bring_their_mixer(run):
    qaoa = "solve", "towns.csv", "--method", "qaoa", "--json"
    Path("swap.json").write_text(run(*qaoa, "--mixer", "swap", "--layers", 2, "--steps", 5)[1])
    again = json.loads(run(*qaoa, "--angles", "swap.json", "--steps", 0)[1])
    assert (again["mixer"], again["jobs"], len(again["angles"])) == ("swap", 1, 2)
    status, _, err = run(*qaoa, "--angles", "swap.json", "--mixer", "grover")
    assert (status, "the angles belong to the mixer swap" in err) == (2, True)


def test_qaoa_takes_layers_and_steps(run):
    _, out, _ = run(
        "solve", "towns.csv", *["--method", "qaoa", "--layers", "3", "--steps", "2", "--json"]
    )
    result = pl_tsp.Result.from_json(out)
    assert (len(result.angles), result.jobs) == (3, 4)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "tsp.subspace"])
def test_five_cities_are_solved_on_each_simulator(run, device):
    Path("five.csv").write_text("0,3,5,4,6\n3,0,4,5,3\n5,4,0,3,5\n4,5,3,0,7\n6,3,5,7,0\n")
    status, out, _ = run("solve", "five.csv", "--device", device, "--seed", 0, "--json")
    result = pl_tsp.Result.from_json(out)
    assert (status, result.cost, result.device, result.confidence) == (0, 18, device, 0.99)


def test_json_and_a_picture(run):
    status, out, _ = run(
        "solve", "towns.csv", "--json", "--plot", "t.png", "--method", "qsvt", "--seed", 0
    )
    assert (status, pl_tsp.Result.from_json(out).cost) == (0, 14)
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_no_tour_exits_with_1(run):
    status, out, err = run("solve", "path.csv", "--no-directed", "--json")
    assert (status, json.loads(out)["tour"]) == (1, None)
    assert "the graph very probably has no tour" in err
    assert "--revisit" in err


def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, _, err = run("solve", "towns.csv")
    assert "job 1: best" in err
    assert err.endswith("\r\x1b[K")


def test_resources_prints_the_report(run):
    report = pl_tsp.resources(pl_tsp.load("towns.csv"), 1e-4)
    assert run("resources", "towns.csv", "--precision", 1e-4) == (0, f"{report}\n", "")
    assert "give budget (--budget)" in run("resources", "towns.csv", "--precision", 1e-3)[2]
    counts = json.loads(run("resources", "towns.csv", "--json")[1])["circuits"]["Grover round"]
    assert counts["walsh"]["cx"] == report.circuits["Grover round"]["walsh"].cx


def test_resources_takes_a_budget_and_streamlines(run):
    report = pl_tsp.resources(pl_tsp.load("towns.csv"), budget=0.01, streamline=True)
    assert run("resources", "towns.csv", "--budget", 0.01, "--streamline") == (0, f"{report}\n", "")
    assert "streamlined, an error budget of 0.01" in str(report)


def test_solve_prints_the_gates_of_its_search(run):
    result = pl_tsp.solve(pl_tsp.load("towns.csv"), seed=0)
    counts = pl_tsp.resources(result, budget=0.01)
    command = "solve", "towns.csv", "--seed", 0, "--resources", "--budget", 0.01
    status, out, _ = run(*command)
    assert (status, out.startswith(f"{result}\n")) == (0, True)
    assert ["T", f"{counts.t:,}"] in [line.split() for line in out.splitlines()]
    out = run(*command, "--json")[1]
    assert (pl_tsp.Result.from_json(out), json.loads(out)["resources"]) == (result, asdict(counts))


@pytest.mark.parametrize(
    ("options", "route", "ending"),
    [
        ("guided --one-way", {"round_trip": False}, "// end: the last step"),
        ("guided --end Oak --synthesis qrom --streamline", {"end": "Oak"}, '// end: "Oak"'),
        ("permutations --streamline", {}, '// start: "Ash"\n// label 0'),
    ],
)
def test_other_searches_are_exported(run, options, route, ending):
    search = "--iterations", 1, "--threshold", 14, "--resolution", 1, "--superposition"
    _, out, _ = run("export", "towns.csv", *search, *options.split())
    enc = pl_tsp.Encoding(pl_tsp.load("towns.csv", **route), options.split()[0], resolution=1)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, 14)]
    expected = ref.run(ops, qml.probs(enc.route_wires), "tsp.subspace")
    assert qiskit_probabilities(out, 2) == pytest.approx(expected, abs=1e-9)
    assert ending in out


@pytest.mark.parametrize("version", [2, 3])
def test_an_exported_search_has_the_same_probabilities(run, version):
    Path("three.csv").write_text("from,to,cost\na,b,1\nb,c,1\nc,a,1\nb,a,6\nc,b,6\na,c,6\n")
    name = "towns.csv" if version == 2 else "three.csv"  # Qiskit reads version 3 slowly
    options = "--iterations", 1, "--threshold", 15, "--qasm", version, "-o", "out.qasm"
    assert run("export", name, *options) == (0, "", "")
    enc = pl_tsp.Encoding(pl_tsp.load(name))
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, 15)]
    expected = ref.run(ops, qml.probs(enc.route_wires))
    assert qiskit_probabilities(Path("out.qasm").read_text(), version) == pytest.approx(expected)


@pytest.mark.parametrize("superposition", ["permutations", "guided"])
def test_a_saved_result_is_exported_as_the_job_that_it_ran(run, superposition):
    Path("far.csv").write_text("0,2,3,900\n1,0,5,2\n4,1,0,3\n2,6,1,0\n")  # solve caps the 900
    options = {"mixer": "neighbours", "superposition": superposition, "steps": 0}
    result = pl_tsp.solve(pl_tsp.load("far.csv"), "qaoa", angles=[[700, 0.7, 0]], **options)
    result.save("result.json")
    status, out, _ = run("export", "far.csv", "--angles", "result.json")
    ((ops, shots),) = result._circuits
    expected = ref.run(ops, qml.probs(ops[0].enc.route_wires), "tsp.subspace")
    assert qiskit_probabilities(out, 2) == pytest.approx(expected, abs=1e-9)
    sent = pl_tsp.resources(result, synthesis="walsh", streamline=True)
    assert (status, shots * out.count("\ncx ")) == (0, sent.cx)


def test_an_export_spares_the_saved_result_and_warns_of_another_problem(run):
    rule, layer = ("--before", "Oak", "Yew"), {"mixer": "neighbours", "layers": 1, "steps": 0}
    result = pl_tsp.solve(pl_tsp.load("towns.csv", before=[rule[1:]]), "qaoa", **layer)
    result.save("result.json")
    export = "export", "towns.csv", "--angles", "result.json"
    assert run(*export, *rule)[::2] == (0, "")
    assert "other cities, rules or ends" in run(*export)[2]
    assert "other cities, rules or ends" in run(*export, *rule, "--one-way")[2]
    assert "would replace the input" in run(*export, *rule, "-o", "result.json")[2]
    assert pl_tsp.Result.load("result.json") == result


def test_counts_that_come_back_are_tallied(run):
    counts = {"000110": 30, "001001": 9, "111111": 1}
    expected = pl_tsp.tally(pl_tsp.Encoding(pl_tsp.load("towns.csv")), counts)
    Path("plain.json").write_text(json.dumps(counts))
    Path("qiskit.json").write_text(json.dumps({bits[::-1]: n for bits, n in counts.items()}))
    assert run("tally", "towns.csv", "plain.json") == (0, f"{expected}\n", "")
    content = json.loads(run("tally", "towns.csv", "qiskit.json", "--reverse", "--json")[1])
    assert (content["valid"], content["significance"]) == (0.975, expected.significance)
    guided = run("tally", "towns.csv", "plain.json", "--superposition", "guided", "--json")[1]
    assert json.loads(guided)["baseline_cost"] < content["baseline_cost"]
    Path("noise.json").write_text('{"111111": 4}')
    assert run("tally", "towns.csv", "noise.json")[0] == 1
    Path("short.json").write_text('{"0110": 4}')
    assert (
        "short.json: each key must be the route's 6" in run("tally", "towns.csv", "short.json")[2]
    )


def test_the_papers_circuit_is_exported_by_default(run):
    _, out, _ = run("export", "towns.csv")
    counts = pl_tsp.resources(pl_tsp.load("towns.csv")).circuits["paper's circuit"]["walsh"]
    assert out.count("\ncx ") == counts.cx


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve none.csv", "none.csv: cannot read"),
        ("solve cut.tsp", "cut.tsp"),
        ("solve towns.csv --start Fir", "start must be one of"),
        ("solve --method best", "invalid choice"),
        ("solve --device none", "device must be one of"),
        ("solve towns.csv --initial none.json", "none.json: cannot read"),
        ("solve towns.csv --superposition guided --greed 1", "greed must be above 0 and below 1"),
        ("solve --decimal ,", "no FILE is given"),
        ("solve --shots 100000000000", "shots need about"),
        ("solve --plot t.txt", "must end in .png"),
        ("solve --plot none/t.png", "its folder does not exist"),
        ("resources towns.csv --precision 2", "precision must be"),
        ("resources towns.csv --precision 1e-5 --budget 0.1", "not allowed with"),
        ("solve towns.csv --budget 0.1", "needs --resources"),
        ("solve towns.csv --resources --budget 5", "budget must be above 0 and below 1"),
        ("export towns.csv --streamline", "needs --superposition permutations"),
        ("export towns.csv --threshold 3", "needs --iterations"),
        ("export towns.csv -o towns.csv", "would replace the input"),
        ("export towns.csv --greed path.csv -o path.csv", "would replace the input"),
        ("export none.csv -o towns.csv", "none.csv: cannot read"),
        ("export towns.csv --qubo edges --resolution 2", "--resolution belongs to a circuit"),
        ("export towns.csv --qubo edges --streamline", "--streamline belongs to a circuit"),
        ("export towns.csv --qubo edges --synthesis qrom", "--synthesis belongs to a circuit"),
        ("export towns.csv --qubo edges --uncompute measure", "--uncompute belongs to a circuit"),
        ("export towns.csv --angles none.json --iterations 1", "two different circuits"),
        ("tally towns.csv none.json", "none.json: cannot read"),
        ("tally towns.csv path.csv", "path.csv: Expecting value"),
        ("", "required"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(run, arguments, cause):
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("arguments", ["--help", "solve --help", "solve none.csv"])
def test_help_and_file_errors_import_neither_pennylane_nor_jax(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "pl_tsp", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "pl_tsp._cli" in imported
    assert not imported & {"pennylane", "jax"}


def test_ctrl_c_prints_the_best_tour_so_far(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("pl_tsp._cli.commands.working", lambda _: nullcontext(interrupt))
    status, out, _ = run("solve", "towns.csv", "--json")
    result = pl_tsp.Result.from_json(out)
    assert (status, result.stopped, len(result.tour)) == (130, "interrupted", 5)


@pytest.mark.parametrize(("weight", "cost"), [("km", 6), ("minutes", 60)])
def test_weight_chooses_among_costs(run, weight, cost):
    Path("roads.csv").write_text("from,to,km,minutes\na,b,1,10\nb,c,2,20\nc,a,3,30\n")
    status, out, _ = run("solve", "roads.csv", "--weight", weight, "--json")
    assert (status, json.loads(out)["cost"]) == (0, cost)


def test_a_forecast_follows_the_result(run):
    command = "solve", "towns.csv", "--method", "qaoa", "--mixer", "neighbours", "--layers", 1
    status, out, _ = run(*command, "--steps", 0, "--seed", 0, "--forecast", 0.01, "--json")
    forecast = json.loads(out)["forecast"]
    assert (status, pl_tsp.Result.from_json(out).cost) == (0, 14)
    assert forecast["ideal_cost"] < forecast["mean_cost"] < forecast["baseline_cost"]
    assert "valid, in %    100\n" in run(*command, "--steps", 0, "--forecast", 0)[1]
    for wrong in (["--forecast", 2], ["--forecast", 0.1, "--device", "ionq.qpu"]):
        status, out, err = run(*command, *wrong)
        assert (status, out, "--forecast" in err) == (2, "", True)
