"""Problems from TSPLIB, CSV and JSON files."""

from pl_tsp._readers.dispatch import load
from pl_tsp._readers.request import DECIMALS, LAYOUTS, METRICS
from pl_tsp._readers.tours import read_tour

__all__ = ["DECIMALS", "LAYOUTS", "METRICS", "load", "read_tour"]
