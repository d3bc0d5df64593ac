"""Which spectra make the rows of a matrix, how replicates combine, and on what scale."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeAlias

from peakbase.values.errors import require_choice

Names: TypeAlias = str | Iterable[str]
Where: TypeAlias = Mapping[str, str | Sequence[str]]

REPLICATES = ("mean", "median", "best")
NORMALIZATIONS = ("none", "tic", "median", "pqn")


@dataclass(frozen=True)
class Choice:
    """Without `roles`, the rows are study spectra, or pooled ones where there is no other."""

    roles: tuple[str, ...] = ()
    where: Where = field(default_factory=dict)
    replicates: str = "mean"
    normalize: str = "none"

    def __post_init__(self) -> None:
        require_choice("--replicates", self.replicates, REPLICATES)
        require_choice("--normalize", self.normalize, NORMALIZATIONS)

    @classmethod
    def of(
        cls,
        roles: Names | None,
        where: Where | None,
        replicates: str = "mean",
        normalize: str = "none",
    ) -> Self:
        """From the keywords of the public methods."""
        return cls(tuple(several(roles)), dict(where or {}), replicates, normalize)


def several(names: Names | None) -> list[str]:
    """One name is as good as a list of one."""
    return [names] if isinstance(names, str) else [] if names is None else list(names)
