"""The bases of ``tsp.subspace``. Each is one file, and ``selection`` lists them in order."""
