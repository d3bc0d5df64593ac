"""Runs tasks on threads: for work that is mostly in numpy, zstd or the server, and too short to
pay for starting processes."""

from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from peakbase.workers.batches import Context, Finished, Item, Outcome, Task


class Threads:
    # The interpreter's lock leaves little for a third.
    workers, is_remote = 2, False

    def run(
        self,
        task: Task[Context, Item, Outcome],
        context: Context,
        batches: Iterable[Sequence[Item]],
    ) -> Finished[Item, Outcome]:
        running: deque[tuple[Sequence[Item], Future[Outcome]]] = deque()
        with ThreadPoolExecutor(self.workers) as pool:
            for batch in batches:
                running.append((batch, pool.submit(task, context, batch)))
                if len(running) > self.workers:
                    done, future = running.popleft()
                    yield done, future.result()
            yield from ((done, future.result()) for done, future in running)
