"""Scales each spectrum to the level of a peak set's founding spectra.

The founders never change, so neither does a row when other spectra are added or excluded.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Floats


@dataclass(frozen=True)
class Normaliser:
    method: str
    level: float
    reference: Floats

    @classmethod
    def fit(cls, method: str, intensity: Floats, tic: Floats) -> "Normaliser":
        reference = _positive_median((intensity * (np.median(tic) / tic)[:, None]).T)
        unscaled = cls(method, 1.0, reference)
        return cls(method, float(np.nanmedian(unscaled._sizes(intensity, tic))), reference)

    def apply(self, intensity: Floats, tic: Floats) -> Floats:
        sizes = self._sizes(intensity, tic)
        # A spectrum with no signal in any column is all zeros at any scale.
        scaled: Floats = intensity * np.where(sizes > 0, self.level / sizes, 1)[:, None]
        return scaled

    def _sizes(self, intensity: Floats, tic: Floats) -> Floats:
        if self.method == "tic":
            return tic
        # Probabilistic quotients: Dieterle et al. 2006.
        return _positive_median(intensity / self.reference if self.method == "pqn" else intensity)


def _positive_median(values: Floats) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a row with nothing in it gives NaN
        medians: Floats = np.nanmedian(np.where(values > 0, values, np.nan), axis=1)
    return medians
