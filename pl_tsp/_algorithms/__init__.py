"""Algorithms that learn about an instance from measurements alone."""
