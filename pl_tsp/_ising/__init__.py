"""The other encodings of the paper's first table, as Hamiltonians of Pauli Z words."""
