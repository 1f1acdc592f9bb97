"""Encodings: the wires, bounds and start state that all templates of a circuit agree on."""
