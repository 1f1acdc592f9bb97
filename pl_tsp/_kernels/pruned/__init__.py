"""The tours below a threshold, for far more cities than all cost levels can be counted for."""

from pl_tsp._kernels.pruned.recursion import MAX_CITIES, Below, Inexact, PrunedRecursion

__all__ = ["MAX_CITIES", "Below", "Inexact", "PrunedRecursion"]
