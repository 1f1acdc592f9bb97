"""PennyLane templates, algorithms and an exact simulator for the travelling salesperson problem.

Names load on first use, so that reading a file or asking the command for help does not wait for
PennyLane and JAX.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pl_tsp._problem.exact import held_karp
    from pl_tsp._problem.example import example_problem
    from pl_tsp._problem.problem import Problem
    from pl_tsp._readers import load

__all__ = [
    "Problem",
    "example_problem",
    "held_karp",
    "load",
]

_MODULES = {
    "_problem.exact": ("held_karp",),
    "_problem.example": ("example_problem",),
    "_problem.problem": ("Problem",),
    "_readers": ("load",),
}

if not TYPE_CHECKING:  # type checkers should still report a misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"pl_tsp.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'pl_tsp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
