"""Searches and exact answers refuse far too many cities before they encode them."""

import numpy as np
import pytest

import pl_tsp
from pl_tsp._algorithms import solve as module
from pl_tsp._algorithms.methods import METHODS


@pytest.fixture(scope="module", params=[500, 1000])
def problem(request):
    return pl_tsp.Problem.from_coordinates(np.random.default_rng(0).random((request.param, 2)))


@pytest.mark.parametrize(
    ("method", "device"),
    [(method, "default.qubit") for method in METHODS]
    + [(method, "tsp.subspace") for method in METHODS if method != "vqe"],  # which only samples
)
def test_each_method_refuses_before_it_encodes(monkeypatch, problem, method, device):
    monkeypatch.delattr(module, "Encoding")
    with pytest.raises(pl_tsp.TooLargeError, match=r"too many to simulate|qubits on default"):
        pl_tsp.solve(problem, method, device)


def test_held_karp_refuses(problem):
    with pytest.raises(pl_tsp.TooLargeError, match="Held-Karp is exponential"):
        pl_tsp.held_karp(problem)
