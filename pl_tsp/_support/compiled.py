"""Decorators that compile loops. Importing this module imports numba."""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
from numba.core.caching import FunctionCache

_REORDERED = {"reassoc", "contract"}


class _MendingCache(FunctionCache):
    """numba's cache on disk, in which a file that cannot be read or written counts as absent."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._forgetting_on_failure():
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with self._forgetting_on_failure():
            super().save_overload(sig, data)

    @contextlib.contextmanager
    def _forgetting_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, pickle.UnpicklingError):
            # The index is written first, and so may now point at the code of an older source.
            with contextlib.suppress(OSError):
                os.remove(self._cache_file._index_path)


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile at the first call, to run without the GIL, and keep the code on disk if possible."""
    loop: Any = numba.njit(function, nogil=True, **options)
    with contextlib.suppress(RuntimeError):  # numba found no directory that it may write to
        # This is all that ``cache=True`` does, and numba has no public way to name the class.
        loop._cache = _MendingCache(function)
    return loop


# For a loop whose sums may be reordered. Their last bits then depend on the processor.
vectorised = partial(compiled, fastmath=_REORDERED)
# For a helper of compiled loops. It must be in their file, which their cache watches.
inlined: Any = partial(numba.njit, forceinline=True, fastmath=_REORDERED)
