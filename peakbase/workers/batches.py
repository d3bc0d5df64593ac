"""What every runner does: it gives batches to one task function."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeAlias, TypeVar

Context = TypeVar("Context")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Task: TypeAlias = Callable[[Context, Sequence[Item]], Outcome]
Finished: TypeAlias = Iterator[tuple[Sequence[Item], Outcome]]


class Runner(Protocol):
    workers: int
    # Whether tasks run on other machines, which do not see this one's temporary files.
    is_remote: bool

    def run(
        self,
        task: Task[Context, Item, Outcome],
        context: Context,
        batches: Iterable[Sequence[Item]],
    ) -> Finished[Item, Outcome]:
        """Each batch and what its task returned, as they finish."""


class Here:
    """Runs them in this process."""

    workers, is_remote = 1, False

    def run(
        self,
        task: Task[Context, Item, Outcome],
        context: Context,
        batches: Iterable[Sequence[Item]],
    ) -> Finished[Item, Outcome]:
        return ((batch, task(context, batch)) for batch in batches)
