"""What every part of the Archive stands on."""

import os
from collections.abc import Iterable
from typing import Self, TypeAlias

from peakbase.store.database import Database

PathLike: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]


class Base:
    def __init__(self, db: PathLike | None = None) -> None:
        self._database = Database(db)

    @property
    def name(self) -> str:
        """The folder, or the URL without its password."""
        return self._database.name

    def close(self) -> None:
        """An embedded server stops when its last client has closed."""
        self._database.close()

    def __enter__(self) -> Self:
        self._database.start_aside()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Archive {self.name}>"


def several(names: Names | None) -> list[str]:
    """One name is as good as a list of one."""
    return [names] if isinstance(names, str) else [] if names is None else list(names)
