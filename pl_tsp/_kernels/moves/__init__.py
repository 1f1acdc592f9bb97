"""Mixers of moves, on one amplitude for each permutation or for each string of labels."""
