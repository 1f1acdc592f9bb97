"""Writing a file all at once or not at all."""

import os
import secrets
import shutil
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace ``path`` by ``content``. On any failure the old file stays as it was."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        stream_of_ours = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/"))
        if stream_of_ours or Path(path).is_char_device() or Path(path).is_fifo():
            # Renaming would replace the device itself, or the file that stdout is appended to.
            with open(path, "ab") as stream:
                stream.write(content)
            return
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise ValueError(f"{path}: cannot write the file: {error.strerror or error}") from error
    finally:
        if draft.exists():
            draft.unlink()
