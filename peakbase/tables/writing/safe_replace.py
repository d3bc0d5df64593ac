"""Writing a file so that a failure never destroys the one that was there."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from peakbase.values.errors import PeakbaseError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file under a temporary name, which takes the place of `path` once it is complete."""
    # Through a link, it is the file linked to that is replaced.
    path = path.resolve() if path.is_symlink() and (path.is_file() or not path.exists()) else path
    draft = path.parent / f".peakbase-{secrets.token_hex(6)}.part"
    try:
        if path.exists() and not path.is_file():  # a pipe or a device is written to, not replaced
            with path.open("wb") as file:
                yield file
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise PeakbaseError(
            f"{path} cannot be written: {error.strerror or error}. Close it if it is open in "
            "another program, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
