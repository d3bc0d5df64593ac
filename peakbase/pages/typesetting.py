"""Turns a report's figures into SVG on two cores, since that is most of its time."""

from collections.abc import Iterable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress

from peakbase.figures.picture import Picture
from peakbase.pages.rendering import Section
from peakbase.workers.processes import start_workers


class Typesetter:
    """A worker begins at the first figure, and `finish` works back from the last to meet it."""

    def __init__(self) -> None:
        self._executor = start_workers(1, Picture.__module__)
        # Figures wait here, since loky does not survive the cancelling of its own futures.
        self._queue = ThreadPoolExecutor(1)
        self._futures: dict[Picture, Future[str]] = {}

    def begin(self, sections: Iterable[Section]) -> None:
        for section in sections:
            for part in section.parts:
                if isinstance(part, Picture):
                    self._futures[part] = self._queue.submit(self._by_worker, part)

    def finish(self) -> dict[Picture, str]:
        return {picture: self._markup(picture) for picture in reversed(self._futures)}

    def close(self) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        self._executor.shutdown(kill_workers=True)

    def _by_worker(self, picture: Picture) -> str:
        return str(self._executor.submit(Picture.markup, picture).result())

    def _markup(self, picture: Picture) -> str:
        future = self._futures[picture]
        with suppress(BrokenExecutor):
            if not future.cancel():
                return future.result()
        return picture.markup()
