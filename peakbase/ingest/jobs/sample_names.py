"""Names each sample by as much of its path as tells it from every other, stored or new."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from peakbase.ingest.finding.naming import folder_stem, steps_of
from peakbase.ingest.jobs.queries import Origin
from peakbase.ingest.sources import Source, source_sha256

SamplePath = tuple[str, ...]


class SampleNames:
    def __init__(self, stored: Iterable[Origin] = ()) -> None:
        self._origins: dict[str, list[Origin]] = defaultdict(list)
        for origin in stored:
            self._origins[origin.sample].append(origin)
        self._taken = {end for name in self._origins for end in _endings(tuple(name.split("/")))}

    def reserve(self, names: Iterable[str]) -> None:
        self._taken.update(names)

    def give(
        self, samples: Mapping[SamplePath, Sequence[Source]], are_folders: bool
    ) -> dict[SamplePath, str]:
        """A sample that the study has already keeps its name, also after its files have moved."""
        shared = Counter(end for path in samples for end in _endings(path))
        names = {}
        for path, sources in samples.items():
            files = _Files(path, sources, are_folders)
            endings = _endings(path)
            stored = (
                name for name in [*endings[::-1], *files.old_names] if self._is_of(name, files)
            )
            free = (name for name in endings if shared[name] == 1 and name not in self._taken)
            names[path] = next(stored, None) or next(free, "/" + endings[-1])
        self.reserve(names.values())
        return names

    def _is_of(self, name: str, files: "_Files") -> bool:
        origins = self._origins.get(name, ())
        return any(map(files.lie_beside, origins)) or any(
            origin.source_sha256 in files.digests for origin in origins
        )


class _Files:
    """The files of one sample."""

    def __init__(self, path: SamplePath, sources: Sequence[Source], are_folders: bool) -> None:
        self._sources, self._depth, self._are_folders = sources, len(path), are_folders
        # A Biotyper sample was once named by its folder.
        self.old_names = sorted(
            {steps_of(s.location)[len(path) - 1] for s in sources if s.sample_path}
        )

    def lie_beside(self, origin: Origin) -> bool:
        return self._place(origin.source) in self._places

    def _place(self, location: str) -> SamplePath:
        """The sample's folder or, for one that its files name, their folder or their table."""
        depth = self._depth if self._are_folders else self._depth - 1
        return tuple(map(folder_stem, steps_of(location)[:depth]))

    @cached_property
    def _places(self) -> set[SamplePath]:
        return {self._place(source.location) for source in self._sources}

    @cached_property
    def digests(self) -> set[str]:
        found = set()
        for source in self._sources:
            with suppress(OSError):  # the reader reports it
                found.add(source_sha256(source))
        return found


def _endings(path: SamplePath) -> list[str]:
    """Shortest first."""
    return ["/".join(path[start:]) for start in reversed(range(len(path)))]
