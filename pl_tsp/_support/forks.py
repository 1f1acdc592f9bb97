"""Noting when a forked process inherits a running JAX, which would hang without its threads."""

import os
import sys

jax_would_hang = False


def _note_fork() -> None:
    global jax_would_hang
    # JAX has no public way to ask whether it is running, but for starting it.
    jax_would_hang = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
