"""What a recipe makes of one spectrum."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from peakbase.values.arrays import Floats, Ints

Status: TypeAlias = Literal["ok", "empty", "uncalibrated", "failed"]


@dataclass(frozen=True, eq=False)
class PeakList:
    """Peaks in ascending m/z. A measure that a peak does not have is NaN."""

    mz: Floats
    observed_mz: Floats
    intensity: Floats
    snr: Floats
    width: Floats
    area: Floats
    retention_time: Floats
    isotope: Ints

    @classmethod
    def of(cls, mz: Floats, intensity: Floats, **measures: Floats | None) -> Self:
        unknown = np.full(len(mz), np.nan)
        given = {name: values for name, values in measures.items() if values is not None}
        filled = dict.fromkeys(("snr", "width", "area", "retention_time"), unknown) | given
        return cls(mz, mz, intensity, isotope=np.zeros(len(mz), np.int16), **filled)


def _nothing() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Result:
    status: Status
    reason: str | None = None
    peaks: PeakList = field(default_factory=lambda: PeakList.of(_nothing(), _nothing()))
    noise_mz: Floats = field(default_factory=_nothing)
    noise_intensity: Floats = field(default_factory=_nothing)
    # The sum of the signal in the recipe's range, and of the part above the baseline.
    tic: float | None = None
    net_tic: float | None = None
    noise: float | None = None
    peak_width_ppm: float | None = None
    # Where a raw spectrum was measured. A peak list does not say.
    mz_range: tuple[float, float] | None = None
    calibration: dict[str, Any] | None = None
