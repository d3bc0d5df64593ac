"""Keeps what a step says, for a workflow that says it in its own words. Progress still shows."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context

from peakbase.values import notes


class _Overhearer(notes.Collector):
    def __init__(self) -> None:
        super().__init__()
        self._outside = copy_context()

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
        return self._outside.run(notes.progress, label, total)


@contextmanager
def overheard() -> Iterator[notes.Collector]:
    with notes.listening(listener := _Overhearer()):
        yield listener
