import itertools
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pennylane as qml
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Problem, ising_model
from pl_tsp._cli import main
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.rules import problems_with_rules, routes_of

ENCODINGS = ["one-hot", "edges", "binary", "subspace"]
pytestmark = pytest.mark.filterwarnings("ignore:.*several loops")


def energies(model):
    """The Hamiltonian's diagonal, from its words alone."""
    size = len(model.wires)
    strings, total = np.arange(1 << size), np.zeros(1 << size)
    for word, weight in model.hamiltonian.pauli_rep.items():
        assert set(word.values()) <= {"Z"}
        mask = sum(1 << size - 1 - wire for wire in word)
        total += weight * (1.0 - 2 * (np.bitwise_count(strings & mask) & 1))
    return total


def bits_of(string, model):
    return format(string, f"0{len(model.wires)}b")


def tours_of(problem):
    """The cost of every valid tour, by brute force."""
    others = [city for city in problem.cities if city not in (problem.start, problem.end)]
    last = [problem.start] if problem.round_trip else [] if problem.end is None else [problem.end]
    tours = ((problem.start, *order, *last) for order in itertools.permutations(others))
    return {tour: cost for tour in tours if (cost := problem.cost(tour)) < math.inf}


@st.composite
def problems(draw):
    n = draw(st.sampled_from([5, 4, 3]))
    entry = st.sampled_from([0, 1, 2.5, 7, 100] + [math.inf] * draw(st.integers(0, 2)))
    costs = np.reshape(draw(st.lists(entry, min_size=n * n, max_size=n * n)), (n, n))
    order = draw(st.permutations(range(n)))
    cycle = order, np.roll(order, -1)
    costs[cycle] = np.minimum(costs[cycle], 100)
    ending = draw(st.sampled_from([{}, {"round_trip": False}, {"end": order[-1]}]))
    return Problem(costs, order[0], **ending)


@pytest.mark.filterwarnings("ignore:one triangle")
@pytest.mark.parametrize("encoding", ENCODINGS)
@settings(max_examples=10)
@given(problems())
def test_a_tours_energy_is_its_cost_and_the_ground_state_is_the_optimum(encoding, problem):
    model, tours = ising_model(problem, encoding), tours_of(problem)
    energy = energies(model)
    for tour, cost in tours.items():
        string = "".join(map(str, model.encode(tour)))
        assert model.decode(string) == tour
        assert energy[int(string, 2)] == pytest.approx(cost, abs=1e-9)
    lowest = np.flatnonzero(energy < energy.min() + 1e-9)
    found = [model.decode(bits_of(string, model)) for string in lowest]
    if encoding != "edges" or len(problem.cities) < 5:
        assert {tours[tour] for tour in found} == {min(tours.values())}
    else:  # at worst a path and a loop, which have as many edges as a tour's path
        steps = 3 if problem.end is not None else 4
        assert set(np.bitwise_count(lowest)) == {steps - 1}


@pytest.mark.parametrize("encoding", ["one-hot", "binary", "subspace"])
@settings(max_examples=10)
@given(problems_with_rules(4, 5))
def test_the_ground_state_obeys_the_rules_of_order(encoding, problem):
    tours = {tour: cost for tour, cost in routes_of(problem).items() if cost < math.inf}
    assume(tours)
    model = ising_model(problem, encoding)
    energy = energies(model)
    lowest = np.argsort(energy)[: len(tours)]
    assert {model.decode(bits_of(at, model)): energy[at] for at in lowest} == pytest.approx(tours)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_only_the_strings_of_tours_decode(encoding):
    problem = ref.random_problem(4, 1, sparse=True)
    model = ising_model(problem, encoding)
    found = [model.decode(bits_of(string, model)) for string in range(1 << len(model.wires))]
    assert sorted(filter(None, found)) == sorted(tours_of(problem))


def test_the_qubits_are_those_of_the_papers_table():
    problem = ref.random_problem(6)
    assert [len(ising_model(problem, name).wires) for name in ENCODINGS] == [25, 20, 15, 7]
    tour = pl_tsp.held_karp(problem)[0]
    assert [*ising_model(problem, "binary").encode(tour)] == [
        *pl_tsp.Encoding(problem).encode(tour)
    ]


def test_edges_warns_of_the_loops_that_it_cannot_rule_out():
    problem = Problem.from_coordinates([(0, 0), (0, 1), (1, 0), (90, 0), (90, 1)])
    with pytest.warns(UserWarning, match="cannot rule out several loops"):
        model = ising_model(problem, "edges")
    energy = energies(model)
    assert energy.min() == pytest.approx(4 + math.sqrt(2))
    assert model.decode(bits_of(energy.argmin(), model)) is None


@pytest.mark.parametrize(("encoding", "broken"), [("one-hot", 6), ("binary", 3)])
def test_the_penalty_is_paid_for_each_broken_constraint(encoding, broken):
    model = ising_model(Problem(np.zeros((4, 4))), encoding, penalty=2.5)
    assert energies(model)[0] == pytest.approx(2.5 * broken)


@pytest.mark.parametrize(
    ("encoding", "n"), [("one-hot", 4), ("one-hot", 5), ("edges", 4), ("edges", 5)]
)
def test_dimods_exact_solver_finds_the_optimum(encoding, n):
    dimod = needs("dimod")
    problem = ref.random_problem(n, 2, sparse=True, real=True)
    model = ising_model(problem, encoding)
    best = dimod.ExactSolver().sample(dimod.BQM.from_qubo(*model.qubo())).first
    assert best.energy == pytest.approx(energies(model).min())
    assert problem.cost(model.decode(best.sample)) == pytest.approx(ref.optimum(problem))


@pytest.mark.slow
def test_the_qubo_of_fifty_cities_needs_no_pennylane():
    program = """
import sys, numpy as np, pl_tsp
problem = pl_tsp.Problem(np.random.default_rng(0).random((50, 50)))
model, tour = pl_tsp.ising_model(problem), (49, *range(50))
(weights, offset), bits = model.qubo(), model.encode(tour).tolist()
energy = offset + sum(weight * bits[i] * bits[j] for (i, j), weight in weights.items())
assert abs(energy - problem.cost(tour)) < 1e-9 and "pennylane" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_stock_qaoa_runs_it_even_if_it_is_first_read_inside_the_circuit(encoding):
    model = ising_model(ref.random_problem(4), encoding)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        for wire in model.wires:
            qml.H(wire)
        qml.qaoa.cost_layer(0.3, model.hamiltonian)
        return qml.state(), qml.expval(model.hamiltonian)

    (state, mean), energy = circuit(), energies(model)
    assert np.allclose(state / state[0], np.exp(-0.3j * (energy - energy[0])))
    assert mean == pytest.approx(energy.mean())
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_tally_of_all_strings_finds_each_tour_once(encoding):
    problem = ref.random_problem(4, 1, sparse=True)
    model, tours = ising_model(problem, encoding), tours_of(problem)
    strings = [bits_of(string, model) for string in range(1 << len(model.wires))]
    found = pl_tsp.tally(model, dict.fromkeys(strings, 1))
    assert (dict(found.tours), found.valid) == (dict.fromkeys(tours, 1), len(tours) / len(strings))
    assert found.baseline_cost == pytest.approx(np.mean([*tours.values()]))
    best = min(tours, key=tours.get)
    assert pl_tsp.tally(model, [model.encode(best)[::-1]] * 2, reverse=True).tours == ((best, 2),)


def test_the_command_exports_the_qubo(tmp_path, capsys):
    (path := tmp_path / "towns.csv").write_text("name,x,y\nAsh,0,0\nElm,3,0\nOak,3,4\nYew,0,4\n")
    assert main(["export", str(path), "--qubo", "one-hot", "--penalty", "20"]) == 0
    content = json.loads(capsys.readouterr().out)
    ones = {3 * step + content["labels"].index(c) for step, c in enumerate(["Oak", "Elm", "Yew"])}
    energy = content["offset"] + sum(w for i, j, w in content["terms"] if {i, j} <= ones)
    assert (content["start"], content["offset"], energy) == ("Ash", 6 * 20, 5 + 4 + 5 + 4)
    for options, cause in (("--penalty 2", "needs --qubo"), ("--qubo edges --qasm 3", "a circuit")):
        assert main(["export", str(path), *options.split()]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "n"), [("subspace", 10), ("subspace", 1000), ("binary", 40), ("one-hot", 500)]
)
def test_what_is_too_large_is_refused_early(encoding, n):
    with pytest.raises(pl_tsp.TooLargeError, match=f'"{encoding}" encoding would have about'):
        ising_model(Problem(np.ones((n, n))), encoding)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: ising_model(p.costs), "problem must be a pl_tsp.Problem"),
        (lambda p: ising_model(p, "gray"), "encoding must be one of"),
        (lambda p: ising_model(p, penalty=0), "penalty must be positive"),
        (lambda p: ising_model(p, "binary").qubo(), "no QUBO"),
        (lambda p: ising_model(Problem(p.costs, before=[(0, 1)]), "edges"), "rules of order"),
        (
            lambda p: ising_model(Problem(p.costs, before=[(1, 0)]), "subspace").encode(range(4)),
            "no bits for a route",
        ),
        (lambda p: ising_model(p).decode("01"), "one route of 9 bits"),
        (lambda p: ising_model(p).decode(dict.fromkeys(range(9), -1)), "must be 0 or 1"),
        (lambda p: ising_model(p).encode((3, 0, 0, 1)), "visit each city once"),
        (lambda p: ising_model(Problem(np.full((4, 4), np.inf)), "subspace"), "has none"),
        (lambda p: ising_model(Problem(np.ones((100, 100)))).hamiltonian, "the Hamiltonian of"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(Problem(np.ones((4, 4))))


def test_a_pickled_model_holds_no_tables_and_nothing_of_pennylane():
    model = ising_model(Problem(np.arange(16).reshape(4, 4)), "binary")
    hamiltonian, stored = model.hamiltonian, pickle.dumps(model)
    assert not any(name in stored for name in (b"pennylane", b"Labelling", b"Binary"))
    assert qml.equal(pickle.loads(stored).hamiltonian, hamiltonian)
