"""PennyLane templates, algorithms and a simulator for the travelling salesperson problem.

``__init__.pyi`` lists the public names. They load on first use, so that reading a file or asking
the command for help does not wait for PennyLane and JAX.
"""

import lazy_loader as _lazy_loader

from pl_tsp._support import forks as _forks  # noqa: F401 (it must see each fork from now on)

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
