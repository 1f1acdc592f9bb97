"""Pickles that the release with saved format 4 wrote, after every attribute had been read."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import pl_tsp
from pl_tsp import Encoding, Problem

PROBLEM = Problem([[0, 1, 4, 2], [2, 0, 1, np.inf], [1, 5, 0, 3], [2, 6, 1, 0]], cities="abcd")


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(Path(__file__).with_name("format_4.pickle").read_bytes())


def test_problems_open_whole(stored):
    assert stored["problem"] == PROBLEM
    road = Problem.from_graph(nx.path_graph("abcd"), start="b", end="d", revisit=True)
    assert stored["one way"] == road
    assert stored["one way"].expand("bacd") == tuple("babcd")


def test_encodings_open_whole(stored):
    guide, greed = np.arange(16).reshape(4, 4), np.full((4, 4), 0.25)
    assert stored["blind"] == Encoding(PROBLEM, "permutations", "qrom")
    assert stored["by edge"] == Encoding(PROBLEM, "guided", guide=guide, greed=greed)
    assert stored["guided"] == Encoding(PROBLEM, "guided", greed=0.6)
    assert repr(stored["guided"]) == "<Encoding e12a9470a654: 4 cities, guided, minterm, 16 wires>"


@pytest.mark.parametrize("name", ["result", "learned"])
def test_results_open_whole(stored, name):
    result = stored[name]
    assert (result.tour, result.cost) == (tuple("dabcd"), 7)
    assert pl_tsp.Result.from_json(result.to_json()).history == result.history
