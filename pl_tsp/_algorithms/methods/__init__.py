"""The methods of ``solve``, one in each file.

The command reads this table before PennyLane loads, so it names the classes and imports none.
"""

import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pl_tsp._algorithms.method import Method

METHODS = {
    "minimum": "minimum:Minimum",
    "qsvt": "qsvt:Qsvt",
    "qaoa": "qaoa:Qaoa",
    "vqe": "vqe:Vqe",
    "learned": "learned:Learned",
    "backtracking": "backtracking:Backtracking",
}
MIXERS = ("grover", "reversal", "swap", "neighbours")


def method_class(name: str) -> "type[Method]":
    return pkgutil.resolve_name(f"{__name__}.{METHODS[name]}")
