"""Plots of tours, costs and gate counts. matplotlib loads only when one is drawn."""
