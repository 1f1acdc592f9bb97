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
        if Path(path).is_char_device() or Path(path).is_fifo():
            # Renaming over /dev/null or a pipe would replace the device itself.
            Path(path).write_bytes(content)
            return
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise ValueError(f"{path}: cannot write the file: {error.strerror or error}") from error
    finally:
        if draft.exists():
            draft.unlink()
