"""Gate-level constructions, as plain data that templates emit and resource counts read."""
