"""The linear system that gives every peak's height from a spectrum's signal on the grid."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from peakbase.processing.measuring.envelopes import Satellites
from peakbase.processing.measuring.grid import Grid
from peakbase.processing.measuring.shape import Peaks, Shape
from peakbase.processing.steps.widths import PeakWidth
from peakbase.values.arrays import Floats, Ints

# From spot to spot, peaks move by about this many widths, and widen by about this share.
_MOVING, _WIDENING = 0.03, 0.05


@dataclass(frozen=True)
class Model:
    """`peaks` are those of the mean spectrum, and `noise` is a single spectrum's at each."""

    grid: Grid
    shape: Shape
    peaks: Peaks
    noise: Floats
    satellites: Satellites
    # Rows of the points at which a spectrum's baseline is levelled, if it is.
    quiet: Ints

    def heights(self, signal: Floats) -> Floats:
        """A row a spectrum and a column a peak. Noise can make one negative."""
        projection, normal = self._system
        return np.asarray(normal.solve(projection @ signal.T)[: len(self.peaks)].T)

    @cached_property
    def columns(self) -> sparse.csc_array:
        """On the grid, each peak at height 1, with its isotope peaks."""
        tied, size = self.satellites, self.grid.size
        position = self.grid.position(tied.mz)
        width = np.interp(position, self.peaks.position, self.peaks.width)
        isotopes = self.shape.columns(Peaks(position, width, tied.ratio), size)
        places = np.arange(len(position)), tied.owner
        owners = sparse.csc_array((tied.ratio, places), shape=(len(position), len(self.peaks)))
        return sparse.csc_array(self.shape.columns(self.peaks, size) + isotopes @ owners)

    @cached_property
    def _system(self) -> tuple[sparse.csr_array, SuperLU[np.float64]]:
        peaks, size = self.peaks, self.grid.size
        noise = np.interp(np.arange(size), peaks.position, self.noise)
        # A tall peak that is a little off its usual place or width must not spill onto the next.
        moved, widened = self.shape.changes(peaks, size)
        parts = [
            self.columns,
            moved @ sparse.diags_array(_MOVING * peaks.height),
            widened @ sparse.diags_array(_WIDENING * peaks.height),
        ]
        basis = sparse.hstack(parts, format="csc")
        projection = sparse.csr_array((sparse.diags_array(noise**-2) @ basis).T)
        stiffness = np.concatenate([1e-9 / self.noise**2, np.ones(2 * len(peaks))])
        normal = sparse.csc_array(projection @ basis + sparse.diags_array(stiffness))
        return projection, splu(normal)

    def to_json(self) -> dict[str, Any]:
        return {
            "grid": asdict(self.grid),
            "shape": self.shape.height.tolist(),
            "peaks": {name: values.tolist() for name, values in vars(self.peaks).items()},
            "quiet": self.quiet.tolist(),
            "noise": self.noise.tolist(),
            "satellites": {name: values.tolist() for name, values in vars(self.satellites).items()},
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        grid, tied = stored["grid"], stored["satellites"]
        return cls(
            Grid(PeakWidth(**grid["width"]), grid["low"], grid["size"]),
            Shape(np.array(stored["shape"], float)),
            Peaks(**{name: np.array(values, float) for name, values in stored["peaks"].items()}),
            np.array(stored["noise"], float),
            Satellites(
                np.array(tied["owner"], np.intp),
                np.array(tied["mz"], float),
                np.array(tied["ratio"], float),
            ),
            np.array(stored["quiet"], np.intp),
        )
