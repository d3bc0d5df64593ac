"""What every runner does: it gives batches to one task function."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeAlias, TypeVar

Context = TypeVar("Context")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Task: TypeAlias = Callable[[Context, Sequence[Item]], Outcome]
Finished: TypeAlias = Iterator[tuple[Sequence[Item], Outcome]]


class Runner(Protocol):
    workers: int

    def run(
        self,
        task: Task[Context, Item, Outcome],
        context: Context,
        batches: Sequence[Sequence[Item]],
    ) -> Finished[Item, Outcome]:
        """Each batch and what its task returned, as they finish."""


class Here:
    """Runs them in this process."""

    workers = 1

    def run(
        self,
        task: Task[Context, Item, Outcome],
        context: Context,
        batches: Sequence[Sequence[Item]],
    ) -> Finished[Item, Outcome]:
        return ((batch, task(context, batch)) for batch in batches)
