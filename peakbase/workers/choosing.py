"""Chooses where a job runs: in this process, on every core, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from peakbase.values.errors import UsageError
from peakbase.workers.batches import Here, Runner
from peakbase.workers.pool import Pool

# Below this much input, starting workers takes longer than they save.
_WORTH_A_POOL = 20_000_000


@contextmanager
def runner(jobs: int | None, scheduler: str | None, size: int, module: str) -> Iterator[Runner]:
    """`size` is about how many bytes of spectra there are to process, and `module` holds the
    tasks: local workers import it while their work is being planned."""
    if jobs is not None and jobs < 1:
        raise UsageError("--jobs must be at least 1.")
    if scheduler:
        from peakbase.workers.dask_cluster import dask_runner

        with dask_runner(scheduler) as cluster:
            yield cluster
    elif jobs == 1 or (jobs is None and size < _WORTH_A_POOL):
        yield Here()
    else:
        with closing(Pool(jobs, module)) as pool:
            yield pool
