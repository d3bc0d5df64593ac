"""A few items that stand for a long list."""

from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


def spread_over(items: Sequence[Item], most: int) -> list[Item]:
    """From all over the list, and the same ones every time."""
    count = min(len(items), most)
    return [items[number * len(items) // count] for number in range(count)]
