import subprocess
import sys

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs

PROBLEM = ref.random_problem(4, top=2)


@pytest.fixture(autouse=True)
def _catalyst():
    needs("catalyst")


def qnode(enc, body, measure, diff_method=None):
    @qml.qnode(qml.device("lightning.qubit", wires=14), diff_method=diff_method)
    def circuit(*args):
        pl_tsp.RouteRegister(enc)
        body(*args)
        return measure()

    return circuit


@pytest.mark.slow
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_compiled_templates_equal_the_eager_ones(synthesis):
    enc = pl_tsp.Encoding(
        PROBLEM if synthesis == "walsh" else ref.random_problem(3), "permutations", synthesis
    )

    def body(scale, costs, angles):
        ref.cost_circuit(enc, scale, costs)
        pl_tsp.GroverMixer(enc, scale / 2)
        pl_tsp.GroverSearch(enc, 3, ref.optimum(enc.problem) + 1)
        pl_tsp.FilterSearch(enc, angles, 2)

    circuit = qnode(enc, body, qml.state)
    arguments = 1.3, enc.problem.costs + 0.5, np.array([0.3, 0.5, -0.4])
    assert np.asarray(qml.qjit(circuit)(*arguments)) == pytest.approx(circuit(*arguments), abs=1e-9)


@pytest.mark.slow
def test_rounds_are_a_compiled_loop():
    enc = pl_tsp.Encoding(PROBLEM)

    def compiled(rounds, adjoint=lambda op: op):
        circuit = qnode(enc, lambda: adjoint(pl_tsp.GroverSearch(enc, rounds)), qml.state)
        program = qml.qjit(circuit)
        assert np.asarray(program()) == pytest.approx(circuit(), abs=1e-9)
        return program.mlir

    short, long = compiled(2), compiled(40)
    assert "scf.for" in long
    assert len(long.splitlines()) == len(short.splitlines())
    compiled(3, qml.adjoint)


@pytest.mark.slow
def test_compiled_gradient_equals_the_eager_one():
    enc = pl_tsp.Encoding(PROBLEM, synthesis="walsh")

    def body(scale):
        ref.cost_circuit(enc, scale)
        pl_tsp.GroverSearch(enc, 2)

    circuit = qnode(enc, body, lambda: qml.expval(qml.Z(0)), "adjoint")
    expected = (circuit(1.3 + 1e-5) - circuit(1.3 - 1e-5)) / 2e-5
    assert abs(expected) > 1e-3
    assert qml.qjit(qml.grad(circuit))(1.3) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("shots", [None, 20_000])
def test_our_measurements_compile(shots):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=True), "permutations")

    def circuit(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, 1.0)
        means = pl_tsp.mean_cost(enc), pl_tsp.mean_cost(enc, 0.4)
        return *means, pl_tsp.cost_probs(enc, [0, 12, 99]), pl_tsp.edge_probs(enc)

    device = qml.device("lightning.qubit", wires=len(enc.wires))
    found = qml.qjit(qml.QNode(circuit, device, shots=shots), seed=0)(2.0)
    for value, expected in zip(found, qml.QNode(circuit, qml.device("tsp.subspace"))(2.0)):
        allowed = {"rel": 0.02, "abs": 0.02} if shots else {"abs": 1e-9}
        assert np.asarray(value) == pytest.approx(expected, **allowed)


def test_too_many_wires_are_refused_before_compiling():
    enc = pl_tsp.Encoding(ref.random_problem(14))

    @qml.qnode(qml.device("lightning.qubit", wires=len(enc.wires)))
    def circuit():
        pl_tsp.RouteRegister(enc)
        return pl_tsp.mean_cost(enc)

    with pytest.raises(pl_tsp.TooLargeError, match=r"tsp\.subspace"):
        qml.qjit(circuit)()


def test_stock_measurements_keep_their_dictionary():
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")

    @qml.qnode(qml.device("lightning.qubit", wires=len(enc.wires)))
    def circuit(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, 1.0)
        pl_tsp.ValidityOracle(enc)
        return {"phi": qml.expval(pl_tsp.cost_hamiltonian(enc)), "z": qml.expval(qml.Z(0))}

    compiled = {name: float(value) for name, value in qml.qjit(circuit)(2.0).items()}
    assert compiled == pytest.approx(circuit(2.0))


def test_arithmetic_on_the_hamiltonian_compiles():
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")

    @qml.qnode(qml.device("lightning.qubit", wires=len(enc.wires)))
    def circuit():
        pl_tsp.RouteRegister(enc)
        pl_tsp.ValidityOracle(enc)
        return qml.expval(3 * pl_tsp.cost_hamiltonian(enc) + 2 * qml.I(0))

    assert qml.qjit(circuit)() == pytest.approx(circuit())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cities", "value"),
    [
        ("costs", 3, np.arange(9.0).reshape(3, 3) ** 2 % 7),
        ("greed", 4, 0.6),
        ("greed", 3, np.linspace(0.2, 0.8, 9).reshape(3, 3)),
    ],
)
def test_compiled_gradients_in_costs_and_greed_equal_those_of_jax(name, cities, value):
    enc = pl_tsp.Encoding(ref.random_problem(cities), "guided", "walsh")

    def circuit(value):
        pl_tsp.RouteRegister(enc, value if name == "greed" else None)
        if name == "costs":
            pl_tsp.CostLayer(enc, 2.0, value)
            pl_tsp.SwapMixer(enc, 0.4)
        return pl_tsp.mean_cost(enc)

    on_lightning = qml.QNode(circuit, qml.device("lightning.qubit", wires=len(enc.wires)))
    expected = np.asarray(jax.grad(qml.QNode(circuit, qml.device("tsp.subspace")))(value))
    assert abs(expected).max() > 1e-3
    assert np.asarray(qml.qjit(qml.grad(on_lightning))(value)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_operations_that_were_built_outside_compile_in_a_new_process():
    program = """if True:
        import pennylane as qml, pl_tsp
        enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), "permutations")
        register, mean = pl_tsp.RouteRegister(enc), pl_tsp.mean_cost(enc)
        @qml.qnode(qml.device("lightning.qubit", wires=len(enc.wires)))
        def circuit():
            qml.apply(register)
            return qml.apply(mean)
        print(qml.qjit(circuit)())
    """
    assert float(subprocess.check_output([sys.executable, "-c", program])) == pytest.approx(7)


@pytest.mark.parametrize(
    ("change", "scale", "cause"),
    [
        (lambda circuit: circuit, np.ones(2), "takes no batch"),
        (lambda circuit: qml.set_shots(circuit, [5, 6]), 1.0, "mean_cost for a shot vector"),
        (lambda circuit: pl_tsp.lower(circuit, uncompute="measure"), 1.0, 'uncompute="gates"'),
    ],
)
def test_what_cannot_compile_is_refused_with_its_cause(change, scale, cause):
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")
    circuit = qnode(enc, lambda scale: pl_tsp.CostLayer(enc, scale), lambda: pl_tsp.mean_cost(enc))
    with pytest.raises(ValueError, match=cause):
        qml.qjit(change(circuit))(scale)
