"""Decides, before any work starts, what each file will be called and which task reads it."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from peakbase.ingest.sources import Source, source_sha256
from peakbase.values.errors import PeakbaseError

if TYPE_CHECKING:
    from peakbase.ingest.sheets.reading import Sheet, SheetRow

_MOST_FILES_A_TASK = 200
_MOST_BYTES_A_TASK = 16_000_000


@dataclass(frozen=True)
class Item:
    source: Source
    size: int
    row: "SheetRow | None"
    # The first of the source's names that no different file of this job shares.
    level: int = 0

    @property
    def name(self) -> str:
        return self.source.names[self.level]


def plan(sources: Sequence[Source], sheet: "Sheet | None") -> list[Item]:
    items = [Item(source, _size(source), _row(source, sheet)) for source in sources]
    while clashing := _clashing(items):
        for number in clashing:
            items[number] = replace(items[number], level=items[number].level + 1)
    _require_one_group_a_sample(items)
    return items


def batches(items: Sequence[Item], workers: int) -> list[list[Item]]:
    """Large enough to write efficiently, and shrinking so that all workers end together."""
    tasks: list[list[Item]] = []
    start = 0
    while start < len(items):
        most = min(max((len(items) - start) // (2 * workers), 4), _MOST_FILES_A_TASK)
        task, size = [], 0
        for item in items[start : start + most]:
            task.append(item)
            size += item.size
            if size > _MOST_BYTES_A_TASK:
                break
        tasks.append(task)
        start += len(task)
    return tasks


def _size(source: Source) -> int:
    with suppress(OSError):  # the reader reports a file that has gone
        return source.path.stat().st_size
    return 0


def _row(source: Source, sheet: "Sheet | None") -> "SheetRow | None":
    if sheet is None or sheet.by_sample:
        return None
    return sheet.row_for(source.location, source.names[0])


def _clashing(items: Sequence[Item]) -> list[int]:
    by_name = defaultdict(list)
    for number, item in enumerate(items):
        by_name[item.name].append(number)
    return [
        number
        for numbers in by_name.values()
        if len(numbers) > 1 and not _are_copies([items[number] for number in numbers])
        for number in numbers
        if items[number].level + 1 < len(items[number].source.names)
    ]


def _are_copies(items: Sequence[Item]) -> bool:
    first = items[0]
    if any((item.size, item.row) != (first.size, first.row) for item in items):
        return False
    try:
        digest = source_sha256(first.source)
        return all(source_sha256(item.source) == digest for item in items[1:])
    except OSError:
        return False


def _require_one_group_a_sample(items: Sequence[Item]) -> None:
    """The sheet checks the samples that it names; these are named by their Bruker folder."""
    first_of: dict[str, SheetRow] = {}
    for item in items:
        row = item.row
        if row and row.group and (sample := row.sample or item.source.sample):
            first = first_of.setdefault(sample, row)
            if first.group != row.group:
                raise PeakbaseError(
                    f"Lines {first.line} and {row.line} of the sheet put the sample {sample!r} in "
                    f"the groups {first.group!r} and {row.group!r}. Add a 'sample' column if they "
                    "are different samples."
                )
