"""Problems from TSPLIB, CSV and JSON files."""

from pl_tsp._readers.dispatch import load
from pl_tsp._readers.request import DECIMALS, LAYOUTS, METRICS

__all__ = ["DECIMALS", "LAYOUTS", "METRICS", "load"]
