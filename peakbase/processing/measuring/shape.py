"""The shape of a cohort's peaks, tails included, and peaks of that shape as a sparse matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from peakbase.values.arrays import Floats, Ints

# Beyond this many widths a tail is so flat that the baseline has taken it.
REACH = 4
OFFSETS = np.linspace(-REACH, REACH, 32 * REACH + 1)
_GAUSSIAN = 0.5 ** (4 * OFFSETS**2)
_FEWEST_EXAMPLES = 3
# Unlisted neighbours only ever add to a flank, so the shape is taken below the median.
_FLANK_QUANTILE = 0.4


@dataclass(frozen=True)
class Peaks:
    """Positions, and full widths at half height, in points of a grid."""

    position: Floats
    width: Floats
    height: Floats

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, chosen: Ints) -> Self:
        return type(self)(self.position[chosen], self.width[chosen], self.height[chosen])

    def joined(self, other: "Peaks") -> Self:
        """Both, in ascending order."""
        both = type(self)(*map(np.append, vars(self).values(), vars(other).values()))
        return both[np.argsort(both.position, kind="stable")]


@dataclass(frozen=True)
class Shape:
    """Its height at each of `OFFSETS`, which are in widths from the top."""

    height: Floats

    @classmethod
    def gaussian(cls) -> Self:
        return cls(_GAUSSIAN)

    @classmethod
    def learned(cls, examples: Floats) -> Self:
        """From rows of isolated peaks at `OFFSETS`, each scaled to its own height and width."""
        if len(examples) < _FEWEST_EXAMPLES:
            return cls.gaussian()
        usual = np.quantile(examples, _FLANK_QUANTILE, axis=0)
        top = int(usual.argmax())
        flanks = [np.minimum.accumulate(flank) for flank in (usual[top::-1], usual[top:])]
        left, right = (np.maximum(flank - max(flank[-1], 0), 0) for flank in flanks)
        if min(left[0], right[0]) < usual[top] / 2:
            return cls.gaussian()
        height = np.concatenate([left[:0:-1] / left[0], right / right[0]])
        half = [
            np.interp(-0.5, -flank / flank[0], np.arange(len(flank))) for flank in (left, right)
        ]
        return cls(np.interp(top + OFFSETS * sum(half), np.arange(len(height)), height, 0, 0))

    def at(self, offsets: Floats) -> Floats:
        return np.asarray(np.interp(offsets, OFFSETS, self.height, 0, 0))

    def columns(self, peaks: Peaks, size: int) -> sparse.csc_array:
        """A column a peak, at height 1."""
        rows, starts, offsets = _supports(peaks, size)
        return sparse.csc_array((self.at(offsets), rows, starts), shape=(size, len(peaks)))

    def changes(self, peaks: Peaks, size: int) -> tuple[sparse.csc_array, sparse.csc_array]:
        """How each column changes as its peak moves by a width, and as it widens by a factor e."""
        rows, starts, offsets = _supports(peaks, size)
        moved = (self.at(offsets - 0.1) - self.at(offsets + 0.1)) / 0.2
        dimensions = size, len(peaks)
        return (
            sparse.csc_array((moved, rows, starts), shape=dimensions),
            sparse.csc_array((moved * offsets, rows, starts), shape=dimensions),
        )


def _supports(peaks: Peaks, size: int) -> tuple[Ints, Ints, Floats]:
    """The points that each peak covers, where each peak's begin, and their offsets in widths."""
    first, last = (
        np.clip(np.ceil(peaks.position + side * REACH * peaks.width), 0, size).astype(np.intp)
        for side in (-1, 1)
    )
    counts = last - first
    starts = np.concatenate([[0], np.cumsum(counts)])
    rows = np.arange(starts[-1]) + np.repeat(first - starts[:-1], counts)
    return rows, starts, (rows - peaks.position.repeat(counts)) / peaks.width.repeat(counts)
