"""What a notebook shows of our objects."""

from xml.etree import ElementTree

import numpy as np

import pl_tsp

NAMES = ["<script>alert(1)</script>", "a & b", "\x1b[2J"]
PROBLEM = pl_tsp.Problem([[0, 1, 4], [2, 0, np.inf], [1, 5, 0]], NAMES[0], NAMES)


def facts(value):
    """As a browser reads them. Markup in a name would be an element, and not part of the text."""
    return {name.text: cell.text for name, cell in ElementTree.fromstring(value._repr_html_())}


def test_a_problem_shows_its_cities_as_text():
    shown = facts(PROBLEM)
    assert shown["cities"] == r"3: <script>alert(1)</script>, a & b, \x1b[2J"
    assert shown["start"] == NAMES[0]
    assert shown["edges"] == "5 of 6, with costs from 1 to 5"


def test_a_large_problem_shows_only_its_first_cities():
    assert len(pl_tsp.Problem(np.ones((500, 500)))._repr_html_()) < 1000


def test_an_encoding_shows_its_choices():
    enc = pl_tsp.Encoding(PROBLEM, "permutations", bounds=(0, 12.5))
    shown = facts(enc)
    assert NAMES[0] in shown["problem"]
    assert (shown["superposition"], shown["bounds"]) == ("permutations", "0 to 12.5")
    assert shown["wires"] == f"{len(enc.wires)}, of which 2 hold the route"


def test_resources_show_each_count():
    shown = facts(pl_tsp.Resources(3, 1200, 10**20, 0, 7, error=0.01))
    assert (shown["cx"], shown["t"], shown["error"]) == ("1,200", "1.00e+20", "0.01")
