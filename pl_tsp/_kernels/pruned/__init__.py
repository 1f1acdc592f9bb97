"""The tours below a threshold, for far more cities than all cost levels can be counted for."""

from pl_tsp._kernels.pruned.recursion import MAX_CITIES, Inexact, PrunedRecursion, Tail

__all__ = ["MAX_CITIES", "Inexact", "PrunedRecursion", "Tail"]
