"""Numbering of isotope peaks: 0 is monoisotopic or alone, 1 the next peak, and so on."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from peakbase.processing.deisotoping.envelope import number_by_envelope
from peakbase.processing.deisotoping.peak_lists import implied_width, isotopes_resolved
from peakbase.processing.deisotoping.spacing import number_by_spacing
from peakbase.values.arrays import Floats
from peakbase.values.errors import require_choice

__all__ = ["WIDEST_RESOLVED", "Method", "isotopes_resolved", "number_isotopes"]

Method: TypeAlias = Literal["spacing", "envelope"]

# Peaks wider than this at half height, in m/z, merge with their isotopes.
WIDEST_RESOLVED = 0.8


def number_isotopes(
    mz: Floats,
    intensity: Floats,
    width: Floats | None,
    floor: Floats | None,
    method: Method,
) -> NDArray[np.int16]:
    """Each peak's place in its isotope pattern. `mz` ascends.

    `width` is each peak's full width at half height, and `floor` the height under which a peak
    there would not have been listed. A peak list has neither, and they are judged from it.
    """
    require_choice("The de-isotoping method", method, ("spacing", "envelope"))
    numbers = np.zeros(len(mz), dtype=np.int16)
    usable = (intensity > 0) & (mz > 0)
    if width is not None:
        usable &= width < WIDEST_RESOLVED
    if usable.sum() < 2:
        return numbers
    mz, intensity = mz[usable].astype(float), intensity[usable].astype(float)
    if method == "spacing":
        numbers[usable] = number_by_spacing(mz, intensity)
        return numbers
    width = implied_width(mz, intensity) if width is None else width[usable]
    if floor is None:
        # A short list's weakest peak may stand far above the noise.
        floor = np.full(len(mz), min(intensity.min(), intensity.max() / 10))
    else:
        floor = floor[usable]
    numbers[usable] = number_by_envelope(mz, intensity, width, floor)
    return numbers
