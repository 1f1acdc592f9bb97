import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

from tests.conftest import needs

DEMOS = Path(__file__).parents[1] / "demos"
EXPECTED = {
    "paper_figures": r"2 3 1 0 .* 0\.21 (.|\n)*\[\(3, 0, 1, 2, 3\), \(3, 1, 2, 0, 3\)\]",
    "sparse_amplification": r"known +P\(tour\) = 1\.0000\nfixed point +P\(tour\) = (0\.99|1\.0)",
    "qsvt_filter": r"Mean cost: 2\.\d+ before, 1\.\d+ after",
    "training": r"step  0: mean cost 1\.98(.|\n)*step 20: mean cost 1\.6",
    "jitted_loop": r"CVaR 30\.\d before and 2[345]\.\d after 40 steps\nThe optimum costs 23",
    "qjit_loop": r"Mean cost 36\.0 before and 30\.\d after",
    "fifty_cities": r"cost +5487\noptimal +with confidence 0\.99",
    "backtracking": r"cost +4741\noptimal +with conf(.|\n)*e\+05 by backtracking, .e\+1[56] blind",
    "plugin": r"significance +(1\d|[5-9])\.(.|\n)*significance +-(1\d|[5-9])\.(.|\n)*zero noise",
    "cvar": r"nothing .* 0\.0234\nthe mean +31\d(.|\n)*the CVaR .* 299\.(.|\n)*optimum .* 0\.28",
    "torch_costs": r"After training: mean cost 1[56]\.\d .* correlation of costs 0\.9",
    "torch_greed": r"The network gives .* which is [1-9]\.\d% less",
    "mixers": r"4 x reversal .* valid 100\.0%, optimal +2\d.*\n4 x QUBO .* valid +\d?\d\.",
    "learned_start": r"Before training: mean cost 8\d{3}\nAfter training: mean cost 5[45]\d\d",
    "checked_rule": r"weight 5 .* broken 8\d(.|\n)*checked +best tour 12\..*, rule broken +0\.",
    "dask_study": r"9 +(19|20)/20",
}
EXTRAS = {
    "plugin": "pennylane_qiskit",
    "dask_study": "distributed",
    "qjit_loop": "catalyst",
    "torch_costs": "torch",
    "torch_greed": "torch",
}


CASES = [
    (path.stem, arguments)
    for path in sorted(DEMOS.glob("*.py"))
    for arguments in (
        ["--device=default.qubit", "--device=lightning.qubit"]
        if '"--device"' in path.read_text()
        else [""]
    )
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments"), CASES)
@pytest.mark.filterwarnings("error::UserWarning:pl_tsp", "error::UserWarning:__main__")
def test_each_demo_shows_what_it_is_for(name, arguments, tmp_path, monkeypatch, capsys):
    if name in EXTRAS:
        needs(EXTRAS[name])
    script = str(DEMOS / f"{name}.py")
    monkeypatch.chdir(tmp_path)
    if name == "dask_study":  # its workers import the main module
        shown = subprocess.check_output([sys.executable, script], text=True)
    else:
        monkeypatch.setattr(sys, "argv", [script, *arguments.split()])
        pyplot.switch_backend("agg")
        runpy.run_path(script, run_name="__main__")
        pyplot.close("all")
        shown = capsys.readouterr().out
    assert re.search(EXPECTED[name], shown), shown
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"\w+\.png", shown))


@pytest.mark.parametrize("demo", sorted(DEMOS.glob("*.py")), ids=lambda path: path.stem)
def test_each_demo_has_cells_and_a_picture_in_the_manual(demo):
    assert demo.read_text().count("\n# %%") > 1
    assert f"(images/demos/{demo.stem}.png)" in (DEMOS.parent / "docs" / "demos.md").read_text()
