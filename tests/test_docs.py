"""Every example runs. A comment above a block can name a file to write, or modules it needs."""

import doctest
import importlib
import inspect
import re
import shlex
import tomllib
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import numpy as np
import pennylane as qml
import pytest
from matplotlib import pyplot

import pl_tsp
from pl_tsp._cli import main
from tests.conftest import needs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Other modules may need an extra even to be imported.
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "pl_tsp").rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]
DOCSTRINGS = [
    example
    for name in WITH_EXAMPLES
    for example in doctest.DocTestFinder().find(importlib.import_module(name), globs={})
    if example.examples
]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def check(example, names):
    example.globs, report = names, []
    outcome = doctest.DocTestRunner(verbose=False).run(
        example, out=report.append, clear_globs=False
    )
    assert not outcome.failed, "".join(report)


def fits_the_plugin(name, **options):
    """In the place of qml.device for a device that would call its service."""
    (plugin,) = entry_points(group="pennylane.plugins", name=name)
    inspect.signature(plugin.load().__init__).bind(None, **options)


@pytest.mark.parametrize("example", DOCSTRINGS, ids=lambda example: example.name)
def test_docstrings(example):
    check(example, {"pl_tsp": pl_tsp, "np": np, "qml": qml})


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem == "experiment")) for page in PAGES],
    ids=lambda page: page.name,
)
@pytest.mark.filterwarnings("error:.*(standard error|too small to trust)")
def test_pages(page):
    names, skipped = {}, None
    for note, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        kind, _, arguments = note.removesuffix("; offline").partition(": ")
        try:
            for module in arguments.split() * (kind == "needs"):
                needs(module)
        except pytest.skip.Exception as skip:
            skipped = skip
            continue
        if kind == "file":
            Path(arguments).write_text(code)
        elif language == "sh":
            # .ci/run runs the lines that install.
            for line in re.findall(r"^pl-tsp (.*)", code, re.MULTILINE):
                assert main(shlex.split(line)) == 0
        elif code.startswith(">>>"):
            check(doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0), names)
        elif note.endswith("offline"):
            service = mock.patch("qiskit_ibm_runtime.QiskitRuntimeService")
            with service, mock.patch("pennylane.device", fits_the_plugin):
                exec(code, names)
        elif language == "python":
            Path("example.py").write_text(code)  # Catalyst reads a function's source
            exec(compile(code, Path("example.py").resolve(), "exec"), names)
    if skipped:
        raise skipped


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([\w./#-]+)[)"]', page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ], link


def test_the_api_reference_has_each_public_name():
    listed = re.findall(r"^::: pl_tsp\.(\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(pl_tsp.__all__)


def test_the_version_is_that_of_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert pl_tsp.__version__ == project["version"]


def public_functions():
    for name in pl_tsp.__all__:
        value = getattr(pl_tsp, name)
        if not inspect.isclass(value):
            yield getattr(value, "tape_transform", value)
        elif not issubclass(value, qml.operation.Operator):  # their methods are PennyLane's
            members = (getattr(value, key) for key in vars(value) if not key.startswith("_"))
            yield from filter(callable, filter(inspect.isroutine, members))


@pytest.mark.parametrize(
    "function", [*public_functions()], ids=lambda function: function.__qualname__
)
def test_a_docstring_names_each_argument_and_what_is_returned(function):
    docstring, signature = inspect.getdoc(function), inspect.signature(function)
    described = re.findall(r"^    (\w+):", docstring.partition("Args:\n")[2].split("\n\n")[0], re.M)
    assert sorted(described) == sorted(set(signature.parameters) - {"self"})
    assert ("\nReturns:\n" in docstring) == (signature.return_annotation is not None)
