"""Searches and circuits in a child that was forked after JAX had started."""

import multiprocessing

import jax
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref

PROBLEM = ref.random_problem(5)
pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


def in_forked_child(function, *arguments):
    jax.jit(lambda x: x + 1)(1.0).block_until_ready()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(function, arguments).get(120)


def search(method, device):
    training = {"steps": 3} if method in ("qaoa", "vqe", "learned") else {}
    result = pl_tsp.solve(PROBLEM, method, device, 0, max_jobs=6, **training)
    return [step.mean_cost for step in result.history]


def compiled_mean():
    enc = pl_tsp.Encoding(PROBLEM, "permutations")

    @qml.qnode(qml.device("tsp.subspace"))
    def mean(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        return pl_tsp.mean_cost(enc)

    return float(jax.jit(mean)(1.0))


@pytest.mark.slow
@pytest.mark.parametrize("method", ref.METHODS)
def test_a_search_gives_what_it_gives_in_the_parent(method):
    expected = search(method, "tsp.subspace")
    assert in_forked_child(search, method, "tsp.subspace") == pytest.approx(expected)


def test_a_circuit_under_jit_names_spawn():
    with pytest.raises(RuntimeError, match="spawn"):
        in_forked_child(compiled_mean)
