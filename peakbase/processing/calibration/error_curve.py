"""An instrument's mass-error curve, subtracted after calibration (Bantscheff, 2002)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.errors import PeakbaseError, UsageError

HIGHEST_CHOSEN_DEGREE = 7
HIGHEST_DEGREE = 15
_FOLDS = 10
_FEWEST_PEPTIDES = 4
# Tukey's bisquare gives no weight beyond this many standard deviations.
_BISQUARE = 4.685
# A correction fades to nothing over this share of m/z outside its range. A sudden stop could
# swap neighbouring peaks and would split an isotope pattern.
_FADE = 0.02


@dataclass(frozen=True)
class Correction:
    """Error in ppm as a Chebyshev series over `low_mz` to `high_mz`.

    `n_points` and both errors (mean absolute) leave out the `n_rejected` false matches.
    """

    degree: int
    coefficients: tuple[float, ...]
    low_mz: float
    high_mz: float
    n_points: int
    n_rejected: int
    error_before_ppm: float
    cross_validated_error_ppm: float

    def error_ppm(self, mz: Floats) -> Floats:
        """The error that is taken off at each observed m/z."""
        low, high = self.low_mz, self.high_mz
        share = np.interp(mz, (low * (1 - _FADE), low, high, high * (1 + _FADE)), (0, 1, 1, 0))
        error: Floats = share * chebyshev.chebval(_scaled(mz, low, high), self.coefficients)
        return error

    def apply(self, mz: Floats) -> Floats:
        mz = np.asarray(mz, dtype=float)
        return mz / (1 + 1e-6 * self.error_ppm(mz))

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"coefficients": list(self.coefficients)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Correction":
        values = {field.name: stored[field.name] for field in fields(cls)}
        values["coefficients"] = tuple(values["coefficients"])
        return cls(**values)


def fit_correction(observed: Floats, true: Floats, degree: int | None = None) -> Correction:
    """Learn the curve from pairs of masses. Without a degree, cross-validation chooses one."""
    observed, true = np.asarray(observed, dtype=float), np.asarray(true, dtype=float)
    _require_masses(observed, true)
    error = (observed / true - 1) * 1e6
    # A peptide counts once however often it was seen, so a recurring false match cannot rule.
    peptide = np.unique(true.round(3), return_inverse=True)[1]
    mz, typical = _medians(observed, peptide), _medians(error, peptide)

    degrees = _degrees(len(mz), degree)
    misses = np.array([error - _held_out(mz, typical, each)[peptide] for each in degrees])
    closest = misses[np.median(np.abs(misses), axis=1).argmin()]
    limit = _BISQUARE * _spread(closest)
    choice = _simplest_good(np.minimum(np.abs(misses), limit), peptide)

    coefficients, low, high = _fit(mz, typical, degrees[choice])
    residual = error - chebyshev.chebval(_scaled(observed, low, high), coefficients)
    kept = (np.abs(residual) <= limit) & (mz[peptide] >= low) & (mz[peptide] <= high)
    # Taking in every sighting of the outermost peptides only rescales the same curve.
    span = min(low, float(observed[kept].min())), max(high, float(observed[kept].max()))
    curve = chebyshev.Chebyshev(coefficients, (low, high)).convert(domain=span)
    correction = Correction(
        degrees[choice],
        tuple(np.asarray(curve.coef, dtype=float).tolist()),
        *span,
        n_points=int(kept.sum()),
        n_rejected=int((~kept).sum()),
        error_before_ppm=float(np.abs(error[kept]).mean()),
        cross_validated_error_ppm=float(np.abs(misses[choice, kept]).mean()),
    )
    probe = np.linspace(span[0] * (1 - _FADE), span[1] * (1 + _FADE), 4000)
    if (np.diff(correction.apply(probe)) < 0.5 * np.diff(probe)).any():
        raise PeakbaseError(
            "The fitted curve is too steep to be a mass error. Check that each observed mass "
            "stands beside its own true mass, or ask for a lower degree."
        )
    return correction


def _require_masses(observed: Floats, true: Floats) -> None:
    if observed.shape != true.shape or observed.ndim != 1:
        raise UsageError("A correction needs one true mass for each observed mass.")
    both = np.concatenate([observed, true])
    if not (np.isfinite(both) & (both > 0)).all():
        raise UsageError("Every observed and true mass must be a number above zero.")


def _degrees(n_peptides: int, asked: int | None) -> list[int]:
    if asked is not None and not 0 <= asked <= HIGHEST_DEGREE:
        raise UsageError(f"The degree must be from 0 to {HIGHEST_DEGREE}, not {asked}.")
    needed = max(_FEWEST_PEPTIDES, 2 * ((asked or 0) + 1))
    if n_peptides < needed:
        raise PeakbaseError(
            f"This correction needs at least {needed} different true masses, and there are "
            f"{n_peptides}. Give more{', or a lower degree' if asked else ''}."
        )
    highest = min(HIGHEST_CHOSEN_DEGREE, n_peptides // 2 - 1)
    return list(range(highest + 1)) if asked is None else [asked]


def _medians(values: Floats, group: Ints) -> Floats:
    ordered = values[np.lexsort((values, group))]
    sizes = np.bincount(group)
    starts = np.cumsum(sizes) - sizes
    medians: Floats = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    return medians


def _scaled(mz: Floats, low: float, high: float) -> Floats:
    return np.clip((2 * mz - low - high) / (high - low), -1, 1)


def _spread(residuals: Floats) -> float:
    """A standard deviation that false matches do not inflate, and that is never zero."""
    return max(1.4826 * float(np.median(np.abs(residuals))), 1e-3)


def _fit(mz: Floats, error: Floats, degree: int) -> tuple[Floats, float, float]:
    """A robust series, and the range of the points that it rests on."""
    trusted = _trusted(mz, error, degree)
    low, high = float(mz[trusted].min()), float(mz[trusted].max())
    basis = chebyshev.chebvander(_scaled(mz[trusted], low, high), degree)
    return np.linalg.lstsq(basis, error[trusted])[0], low, high


def _trusted(mz: Floats, error: Floats, degree: int) -> Bools:
    """Bisquare regression. It starts from a running median, which no lone point can pull."""
    basis = chebyshev.chebvander(_scaled(mz, mz.min(), mz.max()), degree)
    reach = int(np.clip(len(mz) // 20, 1, 7))
    running = np.median(sliding_window_view(np.pad(error, reach, "reflect"), 2 * reach + 1), axis=1)
    residual = error - basis @ np.linalg.lstsq(basis, running)[0]
    # The more terms there are, the more the residuals understate the scatter.
    understated = len(mz) / max(len(mz) - degree - 1, 1)
    for _ in range(10):
        limit = _BISQUARE * understated * _spread(residual)
        weight = np.maximum(1 - (residual / limit) ** 2, 0)
        residual = error - basis @ np.linalg.lstsq(basis * weight[:, None], error * weight)[0]
    trusted: Bools = weight > 0.05
    return trusted


def _held_out(mz: Floats, error: Floats, degree: int) -> Floats:
    """Each peptide's error as predicted by a curve that was fitted without it."""
    predicted = np.empty_like(error)
    fold = np.arange(len(mz)) % _FOLDS
    for number in np.unique(fold):
        out = fold == number
        coefficients, low, high = _fit(mz[~out], error[~out], degree)
        predicted[out] = chebyshev.chebval(_scaled(mz[out], low, high), coefficients)
    return predicted


def _simplest_good(losses: Floats, peptide: Ints) -> int:
    """The first row whose loss is within a standard error of the best row's."""
    by_peptide = np.array([np.bincount(peptide, row) for row in losses]) / np.bincount(peptide)
    worse = by_peptide - by_peptide[by_peptide.mean(axis=1).argmin()]
    return int(np.argmax(worse.mean(axis=1) <= worse.std(axis=1) / np.sqrt(worse.shape[1])))
