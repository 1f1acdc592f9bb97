"""Reading problems from files and data frames. Each format but TSPLIB first becomes a ``Table``."""

from pl_tsp._readers.dispatch import load, read_tour
from pl_tsp._readers.table import DECIMALS, LAYOUTS

__all__ = ["DECIMALS", "LAYOUTS", "load", "read_tour"]
