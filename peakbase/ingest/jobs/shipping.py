"""Takes files that were unpacked from a zip on this machine to workers on other ones."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from peakbase.ingest.jobs.planning import Item
from peakbase.values import limits

# It passes through the scheduler's memory.
_LARGEST_SHIPPED = 256 * 2**20


def must_stay(item: Item) -> bool:
    return item.source.is_unpacked and item.size > _LARGEST_SHIPPED


def packed(batch: Sequence[Item]) -> list[Item]:
    return [
        replace(item, files=_files(item.source.path)) if item.source.is_unpacked else item
        for item in batch
    ]


@contextmanager
def unpacked(batch: Sequence[Item]) -> Iterator[Sequence[Item]]:
    if not any(item.files for item in batch):
        yield batch
        return
    with tempfile.TemporaryDirectory(prefix="peakbase-shipped-") as scratch:
        yield [_written(item, Path(scratch, str(number))) for number, item in enumerate(batch)]


def _files(path: Path) -> dict[str, bytes]:
    """A fid's parameters lie beside it or in a method folder. An ibd file only needs its twin to
    be there, to be passed over."""
    files = {path.name: path.read_bytes()}
    if path.name.lower() == "fid":
        for other in {*path.parent.iterdir(), *path.parent.glob("*.[mM]/*")} - {path}:
            if other.is_file() and other.stat().st_size <= limits.MAX_PARAMETER_BYTES:
                files[other.relative_to(path.parent).as_posix()] = other.read_bytes()
    twins = (path.with_suffix(ending) for ending in (".imzML", ".imzml"))
    return {twin.name: b"" for twin in twins if twin.exists()} | files


def _written(item: Item, scratch: Path) -> Item:
    if not item.files:
        return item
    # The folder's name can say how a spectrum was acquired.
    folder = scratch / item.source.path.parent.name
    for name, content in item.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    source = replace(item.source, path=folder / item.source.path.name)
    return replace(item, source=source, files=None)
