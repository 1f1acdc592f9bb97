"""PennyLane templates, algorithms and an exact simulator for the travelling salesperson problem.

Names load on first use, so that reading a file or asking the command for help does not wait for
PennyLane and JAX.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pl_tsp._algorithms.amplification import amplify_exact, amplify_fixed_point
    from pl_tsp._algorithms.solve import exponential_search, solve
    from pl_tsp._encoding.encoding import Encoding
    from pl_tsp._encoding.fractions import optimal_iterations, valid_fraction
    from pl_tsp._filters.angles import filter_angles
    from pl_tsp._filters.shapes import boltzmann_filter, power_filter, threshold_filter
    from pl_tsp._hardware.counting import Resources
    from pl_tsp._hardware.lowering import lower
    from pl_tsp._hardware.qasm import to_openqasm
    from pl_tsp._hardware.report import ResourceReport, resources
    from pl_tsp._plots.charts import plot_convergence, plot_distribution, plot_resources
    from pl_tsp._plots.tour import plot_tour
    from pl_tsp._problem.exact import held_karp
    from pl_tsp._problem.example import example_problem
    from pl_tsp._problem.problem import Problem
    from pl_tsp._readers import load
    from pl_tsp._results.result import Result, Step
    from pl_tsp._results.routes import RouteTable, route_table
    from pl_tsp._templates.filters import CostBlockEncoding, CostFilter, FilterSearch
    from pl_tsp._templates.grover import GroverSearch
    from pl_tsp._templates.hamiltonian import cost_hamiltonian
    from pl_tsp._templates.oracles import CostPhaseOracle, ThresholdOracle, ValidityOracle
    from pl_tsp._templates.register import GroverMixer, RouteRegister

__all__ = [
    "CostBlockEncoding",
    "CostFilter",
    "CostPhaseOracle",
    "Encoding",
    "FilterSearch",
    "GroverMixer",
    "GroverSearch",
    "Problem",
    "ResourceReport",
    "Resources",
    "Result",
    "RouteRegister",
    "RouteTable",
    "Step",
    "ThresholdOracle",
    "ValidityOracle",
    "amplify_exact",
    "amplify_fixed_point",
    "boltzmann_filter",
    "cost_hamiltonian",
    "example_problem",
    "exponential_search",
    "filter_angles",
    "held_karp",
    "load",
    "lower",
    "optimal_iterations",
    "plot_convergence",
    "plot_distribution",
    "plot_resources",
    "plot_tour",
    "power_filter",
    "resources",
    "route_table",
    "solve",
    "threshold_filter",
    "to_openqasm",
    "valid_fraction",
]

_MODULES = {
    "_algorithms.amplification": ("amplify_exact", "amplify_fixed_point"),
    "_algorithms.solve": ("exponential_search", "solve"),
    "_encoding.encoding": ("Encoding",),
    "_encoding.fractions": ("optimal_iterations", "valid_fraction"),
    "_filters.angles": ("filter_angles",),
    "_filters.shapes": ("boltzmann_filter", "power_filter", "threshold_filter"),
    "_hardware.counting": ("Resources",),
    "_hardware.lowering": ("lower",),
    "_hardware.qasm": ("to_openqasm",),
    "_hardware.report": ("ResourceReport", "resources"),
    "_plots.charts": ("plot_convergence", "plot_distribution", "plot_resources"),
    "_plots.tour": ("plot_tour",),
    "_problem.exact": ("held_karp",),
    "_problem.example": ("example_problem",),
    "_problem.problem": ("Problem",),
    "_readers": ("load",),
    "_results.result": ("Result", "Step"),
    "_results.routes": ("RouteTable", "route_table"),
    "_templates.filters": ("CostBlockEncoding", "CostFilter", "FilterSearch"),
    "_templates.grover": ("GroverSearch",),
    "_templates.hamiltonian": ("cost_hamiltonian",),
    "_templates.oracles": ("CostPhaseOracle", "ThresholdOracle", "ValidityOracle"),
    "_templates.register": ("GroverMixer", "RouteRegister"),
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
