"""The PennyLane operations and measurements."""

import pl_tsp._compiler  # noqa: F401 (however a template is loaded, its hooks must be in place)
