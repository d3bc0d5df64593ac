"""Which folder above a Bruker acquisition is its sample's.

flexControl writes SAMPLE/0_A1/1/1SLin. Where people have renamed or dropped the spot's folder, a
folder such as 2 or P7 may be a run, a spot or a sample. The spot in each acqu then decides.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from peakbase.ingest.finding.naming import BrukerLayout
from peakbase.ingest.readers.jcamp import parameter_pattern, parameter_texts, parameters
from peakbase.values.errors import UnreadableError

_FLEX_SPOT = re.compile(r"0_[A-Z]+_?\d+\w*|\d_([A-Z]{1,2}\d{1,2}|R\d+X\d+Y\d+)", re.I)
_SPOT_KEYS = parameter_pattern(("PATCHNO", "SPOTNO"))


class SampleFolders:
    def __init__(self, named: Collection[Path]) -> None:
        """`named` are the paths that the user gave."""
        self._named = named
        self._runs: dict[Path, tuple[bool, bool]] = {}

    def position(
        self, path: Path, components: Sequence[str], layout: BrukerLayout
    ) -> tuple[int, str | None]:
        """Of the sample's folder among the components, and what had to be assumed."""
        if layout.sample < layout.spot:
            name = components[layout.spot]
            folder = _ancestor(path, len(components) - 1 - layout.spot)
            recorded = None if name.startswith("0_") else _recorded_spot(path)
            if recorded:
                is_spot = _spot_key(recorded) == _spot_key(name)
            else:
                is_spot = bool(_FLEX_SPOT.fullmatch(name)) or (
                    "_" not in name and not self._is_named(folder.parent)
                )
                if is_spot and "_" not in name:
                    return layout.sample, "folders named like A1 were taken as its spots"
            if is_spot:
                return layout.sample, None
        numbered = layout.spot + 1
        if numbered >= layout.end or not components[numbered].isdigit():
            return layout.spot, None
        folder = _ancestor(path, len(components) - 1 - numbered)
        if folder.parent not in self._runs:
            self._runs[folder.parent] = self._holds_runs(folder.parent, path.relative_to(folder))
        are_runs, is_known = self._runs[folder.parent]
        if not are_runs:
            return numbered, None
        return layout.spot, None if is_known else "folders 1, 2 … were taken as runs of one spot"

    def _holds_runs(self, parent: Path, below: Path) -> tuple[bool, bool]:
        """Whether its numbered folders are runs of one spot, and whether that is certain."""
        try:
            names = [entry.name for entry in parent.iterdir() if entry.name.isdigit()]
        except OSError:
            return False, True
        has_detector = len(below.parts) > 1
        if len(names) == 1:
            return names == ["1"] or (has_detector and len(names[0]) == 1), True
        spots = {_recorded_spot(parent / name / below) for name in names}
        if None not in spots:
            return len(spots) == 1 and all(len(name) < 3 for name in names), True
        counts_from_one = set(names) == {str(n + 1) for n in range(len(names))}
        return has_detector and counts_from_one and not self._is_named(parent), False

    def _is_named(self, folder: Path) -> bool:
        """What a user points at is more often a cohort than a sample."""
        return folder in self._named


def _ancestor(path: Path, steps: int) -> Path:
    return path.parents[min(steps, len(path.parents)) - 1]


def _recorded_spot(fid: Path) -> str | None:
    with suppress(OSError, UnreadableError):  # the reader reports it
        values = parameters(parameter_texts(fid), _SPOT_KEYS)
        return values.get("PATCHNO") or values.get("SPOTNO")
    return None


def _spot_key(name: str) -> str:
    return re.sub(r"^\d+_|:\d$|(?<=[A-Z])[_:]?0*(?=\d)", "", name.upper())
