"""The PennyLane operations."""

from pl_tsp._templates import corrections  # noqa: F401
