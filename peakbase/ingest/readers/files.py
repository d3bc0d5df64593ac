"""Opening a source's bytes, through gzip if need be, within the size limits."""

import gzip
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from peakbase.values import limits
from peakbase.values.errors import UnreadableError

# The first block is small, since it may be all that is needed.
_FIRST_BLOCK, _BLOCK = 2**12, 2**20


@dataclass(frozen=True)
class Content:
    """A file's bytes, decompressed."""

    path: Path
    size: int  # on disk
    is_gzipped: bool

    @classmethod
    def of(cls, path: Path) -> "Content":
        size = path.stat().st_size
        limits.check_size(size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            return cls(path, size, file.read(2) == b"\x1f\x8b")

    @contextmanager
    def _open(self) -> Iterator[io.BufferedIOBase]:
        with gzip.open(self.path) if self.is_gzipped else self.path.open("rb") as file:
            yield file

    def head(self, n_bytes: int) -> bytes:
        with self._open() as file:
            return file.read(n_bytes)

    def tail(self, n_bytes: int) -> bytes:
        """For a gzipped file this takes a pass over all of it, which also tests its checksum."""
        if self.is_gzipped:
            ending = b""
            for block in self.blocks():
                ending = (ending + block[-n_bytes:])[-n_bytes:]
            return ending
        with self._open() as file:
            file.seek(max(0, self.size - n_bytes))
            return file.read()

    def blocks(self, ceiling: int = limits.MAX_FILE_BYTES) -> Iterator[bytes]:
        limits.check_size(self.size, ceiling)
        limit = limits.unpacked_limit(self.size, ceiling)
        total = 0
        with self._open() as file:
            while block := file.read(_BLOCK if total else _FIRST_BLOCK):
                total += len(block)
                if total > limit:
                    raise UnreadableError(
                        f"it unpacks to more than the limit of {limits.size_text(limit)}; "
                        "unpack or split it yourself"
                    )
                yield block

    def whole(self) -> bytes:
        return b"".join(self.blocks(limits.MAX_LOADED_BYTES))
