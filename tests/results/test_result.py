import copy
import dataclasses
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Result, Step

STORED = Path(__file__).with_name("version_1.json")
ADDED_IN_5 = {"format_version": 5, "bound_confidence": None, "rules": 0, "tally": None}
NO_BOUND = {"lower_bound": None, "counts": None}
atoms = st.text() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)


def test_format_version_1_opens_whole():
    result = Result.load(STORED)
    assert result.tour == (("depot", 1), "Zürich", 7, 2.5, ("depot", 1))
    assert result.history[1] == Step(2, 20.0, 8, 16, 1, 14.0, 12.5)
    assert (result.confidence, result.estimated, result.calls_to_find) == (None, False, 16)
    old, new = json.loads(STORED.read_text()), json.loads(result.to_json())
    old["history"] = [step | {"estimated": False} | NO_BOUND for step in old["history"]]
    assert {name: new[name] for name in old} == old | {"format_version": 5}


def test_format_version_2_opens_whole():
    path = STORED.with_name("version_2.json")
    result = Result.load(path)
    assert (result.oracle_calls, result.calls_to_find) == (10**78 + 17, 16)
    assert (result.confidence, result.estimated, result.ending) == (0.99, True, "fixed")
    assert (result.angles, result.walk) == (((1.5, 2.0, -0.25),), ("a", "b", "a", ("c", 1)))
    old, new = json.loads(path.read_text()), json.loads(result.to_json())
    old["history"] = [step | NO_BOUND for step in old["history"]]
    assert ({name: new[name] for name in old}, result.greed) == (old | {"format_version": 5}, None)
    assert "16 to find it and 1.00e+78 after" in str(result)


def test_format_version_3_opens_whole():
    path = STORED.with_name("version_3.json")
    result = Result.load(path)
    assert result.greed == ((0.7, 0.25, 0.7), (1.0, 0.7, 0.7), (0.0, 0.5, 0.7))
    old = json.loads(path.read_text())
    old["history"] = [step | NO_BOUND for step in old["history"]]
    assert json.loads(result.to_json()) == old | ADDED_IN_5 | {"lower_bound": None}


def test_format_version_4_opens_whole():
    path = STORED.with_name("version_4.json")
    result = Result.load(path)
    assert [result.lower_bound, *(step.lower_bound for step in result.history)] == [11.5, 9, 11.5]
    old = json.loads(path.read_text())
    old["history"] = [step | {"counts": None} for step in old["history"]]
    assert json.loads(result.to_json()) == old | ADDED_IN_5
    assert "lower bound   11.5 with confidence unknown" in str(result)


def test_a_proof_from_before_format_5_gives_its_bound_the_same_confidence():
    content = json.loads(STORED.with_name("version_4.json").read_text()) | {"confidence": 0.9}
    result = Result.from_json(json.dumps(content))
    assert result.bound_confidence == 0.9
    del vars(result)["bound_confidence"]
    assert b"bound_confidence" not in pickle.dumps(result)
    assert pickle.loads(pickle.dumps(result)).bound_confidence == 0.9


def test_the_lower_bound_of_a_graph_without_a_tour_is_stored():
    result = Result.load(STORED)
    history = (dataclasses.replace(result.history[0], lower_bound=np.inf),)
    result = dataclasses.replace(result, lower_bound=np.inf, history=history)
    assert Result.from_json(result.to_json()) == result


def test_a_pickle_from_before_lower_bounds_and_counts_opens():
    old = Result.load(STORED)
    del vars(old)["tally"], vars(old.history[0])["counts"]
    for value in (old, *old.history):
        del vars(value)["lower_bound"]
    content = pickle.dumps(old)
    assert b"lower_bound" not in content
    assert pickle.loads(content).to_json() == Result.load(STORED).to_json()


@pytest.mark.slow
@given(st.lists(st.recursive(atoms, lambda inner: st.tuples(inner, inner)), min_size=1))
def test_names_come_back_as_they_were(names):
    result = dataclasses.replace(Result.load(STORED), tour=tuple(names))
    assert repr(Result.from_json(result.to_json()).tour) == repr(result.tour)


@pytest.mark.parametrize("cost", [1.5, np.inf])
def test_a_result_saves_and_pickles_with_or_without_a_tour(tmp_path, cost):
    result = pl_tsp.solve(pl_tsp.Problem(np.full((4, 4), cost)), seed=np.int64(0))
    result.save(tmp_path / "r.json")
    assert Result.load(tmp_path / "r.json") == result == pickle.loads(pickle.dumps(result))


def test_a_copy_can_still_be_costed():
    result = pl_tsp.solve(pl_tsp.Problem(np.ones((3, 3))), seed=0)
    assert pl_tsp.resources(copy.deepcopy(result)) == pl_tsp.resources(copy.copy(result))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path, result = tmp_path / "r.json", Result.load(STORED)
    path.write_text("old")
    with pytest.raises(ValueError, match="frozenset"):
        dataclasses.replace(result, tour=(frozenset("a"),)).save(path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ValueError, match="No space left"):
        result.save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("r.json", "old")]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text[:200], "cut-off"),
        (lambda text: "[1]", "not a saved result"),
        (lambda text: text.replace('_version": 1', '_version": 6'), "upgrade pl_tsp"),
        (lambda text: text.replace('"qubits"', '"wires"'), 'lacks "qubits"'),
        (lambda text: text.replace('"jobs": 2', '"jobs": "2"'), '"jobs" has the wrong type'),
    ],
)
def test_a_faulty_file_names_the_cause(tmp_path, edit, cause):
    (tmp_path / "r.json").write_text(edit(STORED.read_text()))
    with pytest.raises(ValueError, match=f"r.json: .*{cause}"):
        Result.load(tmp_path / "r.json")


def test_names_stay_text_in_a_terminal_and_a_notebook():
    result = dataclasses.replace(Result.load(STORED), tour=("<b>$a$", "\x1b[2J\n", "<b>$a$"))
    assert r"<b>$a$ -> \x1b[2J\n -> <b>$a$" in str(result)
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;$a$" in result._repr_html_()


def test_a_confidence_near_one_is_not_printed_as_certainty():
    problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    result = pl_tsp.solve(problem, seed=0, confidence=1 - 1e-14)
    assert "with confidence 0.99999999999999" in str(result)
