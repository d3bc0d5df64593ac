"""Runs tasks in this process, on every core, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol

from peakbase.ingest.jobs.workers import cores, start_workers
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, UsageError

if TYPE_CHECKING:
    from peakbase.ingest.jobs.record import FileOutcome

Task = Callable[[Any, Sequence[Any]], list["FileOutcome"]]
Finished = Iterator[tuple[Sequence[Any], list["FileOutcome"]]]

# Below this much input, starting workers takes longer than they save.
_WORTH_A_POOL = 20_000_000
_POOL_RESTARTS = 3


class Runner(Protocol):
    workers: int

    def run(self, task: Task, context: Any, batches: Sequence[Sequence[Any]]) -> Finished:
        """Each batch and what its task returned, as they finish."""


@contextmanager
def runner(jobs: int | None, scheduler: str | None, size: int) -> Iterator[Runner]:
    """`size` is about how many bytes of spectra there are to process."""
    if jobs is not None and jobs < 1:
        raise UsageError("--jobs must be at least 1.")
    if scheduler:
        from peakbase.ingest.jobs.dask_runner import dask_runner

        with dask_runner(scheduler) as cluster:
            yield cluster
    elif jobs == 1 or (jobs is None and size < _WORTH_A_POOL):
        yield _Here()
    else:
        pool = _Pool(jobs)
        try:
            yield pool
        finally:
            pool.close()


class _Here:
    workers = 1

    def run(self, task: Task, context: Any, batches: Sequence[Sequence[Any]]) -> Finished:
        return ((batch, task(context, batch)) for batch in batches)


class _Pool:
    def __init__(self, workers: int | None) -> None:
        self.workers = workers or cores()
        self._start()

    def _start(self) -> None:
        self._executor = start_workers(self.workers, "peakbase.ingest.jobs.tasks")

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def run(self, task: Task, context: Any, batches: Sequence[Sequence[Any]]) -> Finished:
        waiting = list(reversed(batches))
        running: dict[Future[list[FileOutcome]], Sequence[Any]] = {}
        restarts = 0
        while waiting or running:
            try:
                while waiting and len(running) < 2 * self.workers:
                    running[self._executor.submit(task, context, waiting[-1])] = waiting[-1]
                    waiting.pop()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcomes = future.result()
                    yield running.pop(future), outcomes
            except BrokenExecutor as error:
                restarts += 1
                if restarts > _POOL_RESTARTS:
                    raise PeakbaseError(
                        "Workers keep dying, most likely for want of memory. What was committed "
                        "is whole. Run the same command with --jobs 1 to finish."
                    ) from error
                notes.warn("A worker died. Its unfinished spectra are being done again.")
                waiting += running.values()
                running.clear()
                self.close()
                self._start()
