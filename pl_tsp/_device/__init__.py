"""The tsp.subspace device, which maps templates to kernels."""
