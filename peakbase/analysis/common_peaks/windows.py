"""The windows that decide which picked peak belongs to which common peak."""

from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Floats, Ints


@dataclass(frozen=True)
class Windows:
    """Rows of low and high m/z, and of low and high retention time where that counts.

    Windows do not overlap, though several times may share one range of m/z.
    """

    slots: Ints
    mz: Floats
    times: Floats | None = None

    @classmethod
    def numbered(cls, mz: Floats, times: Floats | None = None) -> "Windows":
        return cls(np.arange(1, len(mz) + 1), mz, times)

    @property
    def ranges(self) -> Floats:
        """The distinct rows of `mz`, ascending."""
        return np.unique(self.mz, axis=0)
