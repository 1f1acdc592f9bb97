"""PennyLane templates, algorithms and a simulator for the travelling salesperson problem.

``__init__.pyi`` lists the public names. They load on first use, so that reading a file or asking
the command for help does not wait for PennyLane and JAX.
"""

import lazy_loader as _lazy_loader

from pl_tsp._support import forks as _forks  # noqa: F401 (it must see each fork from now on)

_public, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    from importlib.metadata import version

    return version("pl-tsp") if name == "__version__" else _public(name)
