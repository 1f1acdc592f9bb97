"""The decorator of compiled loops. Importing this module imports numba."""

import contextlib
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache

_REORDERED = {"reassoc", "contract"}


class _MendingCache(FunctionCache):
    """numba's cache on disk, in which a file that is empty or cut off counts as absent."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (EOFError, pickle.UnpicklingError):
            # Saving reads the index again, so it has to be replaced first.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile at the first call, to run without the GIL, and keep the code on disk if possible."""
    loop: Any = numba.njit(function, nogil=True, **options)
    with contextlib.suppress(RuntimeError):  # numba found no directory that it may write to
        # This is all that ``cache=True`` does, and numba has no public way to name the class.
        loop._cache = _MendingCache(function)
    return loop


def vectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    """Likewise, where sums may be reordered. Their last bits then depend on the processor."""
    return compiled(function, fastmath=_REORDERED)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a helper of those loops. It must be in their file, which their cache watches."""
    return numba.njit(function, forceinline=True, fastmath=_REORDERED)
