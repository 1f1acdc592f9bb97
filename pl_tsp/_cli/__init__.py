"""The ``pl-tsp`` command. Nothing here may import PennyLane or JAX until a command needs it."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from pl_tsp._cli import arguments, commands
from pl_tsp._cli.progress import say


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. 0: done; 1: no tour found; 2: bad input."""
    options = arguments.parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # so that any name can be printed
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = getattr(commands, options.command)(options)
        sys.stdout.flush()
    except (ValueError, ImportError, MemoryError) as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except OSError as error:
        # Python would try a closed pipe or a full disk once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        say(f"error: {error}")
        return 2
    return status
