"""Calibration of one spectrum on peaks of known mass."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from peakbase.processing.calibration.calibrant_matching import Matches, match_calibrants
from peakbase.values.arrays import Floats
from peakbase.values.errors import PeakbaseError, listing, require_choice
from peakbase.values.tolerance import Tolerance

Method: TypeAlias = Literal["linear", "tof-quadratic", "fticr"]
# Three points fit any parabola, so only a fourth can show that one is wrong (Hack, 2002).
MINIMUM_CALIBRANTS: dict[str, int] = {"linear": 2, "tof-quadratic": 4, "fticr": 4}
# How far past the outer calibrants a parabola is followed, as a share of their span.
_MARGIN = 0.25
# A missed pattern is sought this many tolerances away, and must keep together within one.
_WIDER_SEARCH, _MOST_SPREAD = 4, 1.0


class CalibrationError(PeakbaseError):
    """A spectrum that cannot be calibrated. The message is the reason stored with it."""


@dataclass(frozen=True)
class Calibrant:
    mass: float
    observed_mz: float
    error_before_ppm: float
    error_after_ppm: float
    used: bool


@dataclass(frozen=True)
class Calibration:
    """A fitted model, valid from `low_mz` to `high_mz`. With x the observed m/z:

    - linear (B, A): m = (B + A√x)².
    - tof-quadratic (B, A, c0, c1, c2): that m, less c0 + c1·m + c2·m² (Hack, 2002).
    - fticr (c0, c1, c2): m = c0 + c1·x + c2·x². This is equation 11 of Titulaer (2008), since
      x is proportional to 1/f.
    """

    method: Method
    coefficients: tuple[float, ...]
    low_mz: float
    high_mz: float
    error_before_ppm: float = 0.0
    error_after_ppm: float = 0.0
    calibrants: tuple[Calibrant, ...] = ()

    def apply(self, mz: Floats) -> Floats:
        """Calibrated m/z, in the same order. Far from the calibrants a parabola is held."""
        mz = np.asarray(mz, dtype=float)
        calibrated: Floats
        if self.method == "fticr":
            held = np.clip(mz, *self._followed())
            calibrated = mz * (polynomial.polyval(held, self.coefficients) / held)
            return calibrated
        calibrated = _flight_line(mz, self.coefficients[:2])
        if self.method == "tof-quadratic":
            held = np.clip(calibrated, *self._followed())
            calibrated -= polynomial.polyval(held, self.coefficients[2:])
        return calibrated

    def _followed(self) -> tuple[float, float]:
        return followed_range(self.low_mz, self.high_mz)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "coefficients": list(self.coefficients),
            "calibrants": [asdict(calibrant) for calibrant in self.calibrants],
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Calibration":
        return cls(
            stored["method"],
            tuple(stored["coefficients"]),
            stored["low_mz"],
            stored["high_mz"],
            stored["error_before_ppm"],
            stored["error_after_ppm"],
            tuple(Calibrant(**calibrant) for calibrant in stored["calibrants"]),
        )


def followed_range(low_mz: float, high_mz: float) -> tuple[float, float]:
    """How far a curve through calibrants from `low_mz` to `high_mz` is trusted."""
    margin = _MARGIN * (high_mz - low_mz)
    return max(low_mz - margin, low_mz / 2), high_mz + margin


def calibrate(
    mz: Floats,
    intensity: Floats,
    masses: Sequence[float],
    method: Method,
    tolerance: Tolerance,
    min_calibrants: int | None = None,
) -> Calibration:
    """Find the calibrants among a spectrum's peaks, drop any misassigned, and fit the model."""
    require_choice("The calibration method", method, MINIMUM_CALIBRANTS)
    needed = max(min_calibrants or 0, MINIMUM_CALIBRANTS[method])
    wanted = np.unique(np.asarray(masses, dtype=float))
    matches = match_calibrants(np.asarray(mz, dtype=float), intensity, wanted, tolerance, needed)
    used = matches.believed
    if used.sum() < needed:
        why = _too_few(matches, wanted, tolerance, needed)
        raise CalibrationError(why + _just_outside(mz, intensity, wanted, tolerance, needed))

    true = matches.mass[used]
    coefficients = _fit(matches.observed[used], true, method)
    model = Calibration(method, coefficients, float(true[0]), float(true[-1]))
    _require_agreement(model, matches.observed[used], true, tolerance)
    before = (matches.observed / matches.mass - 1) * 1e6
    after = (model.apply(matches.observed) / matches.mass - 1) * 1e6
    columns = (matches.mass, matches.observed, before, after, used)
    return replace(
        model,
        error_before_ppm=float(np.abs(before[used]).mean()),
        error_after_ppm=float(np.abs(after[used]).mean()),
        calibrants=tuple(map(Calibrant, *(column.tolist() for column in columns))),
    )


def _flight_line(mz: Floats, line: Sequence[float]) -> Floats:
    """√(m/z) stands for flight time. Signs are kept, since some axes start below zero."""
    root = line[0] + line[1] * np.copysign(np.sqrt(np.abs(mz)), mz)
    calibrated: Floats = root * np.abs(root)
    return calibrated


def _fit(observed: Floats, true: Floats, method: Method) -> tuple[float, ...]:
    if method == "fticr":
        # Weighted to minimise errors in ppm, so that the heaviest calibrant does not rule.
        return tuple(polynomial.polyfit(observed, true, 2, w=1 / true).tolist())
    line = polynomial.polyfit(np.sqrt(observed), np.sqrt(true), 1).tolist()
    if method == "linear":
        return tuple(line)
    on_line = _flight_line(observed, line)
    return (*line, *polynomial.polyfit(on_line, on_line - true, 2).tolist())


def _require_agreement(
    model: Calibration, observed: Floats, true: Floats, tolerance: Tolerance
) -> None:
    """Refuse peaks that no model joins, as chance matches are, and a fit that folds the axis."""
    misfit = (model.apply(observed) - true) / tolerance.half_width(true)
    scattered = model.method != "linear" and (misfit**2).sum() / (len(true) - 3) > 0.3**2
    probe = np.linspace(model.low_mz / 2, 2 * model.high_mz, 256)
    stretch = np.diff(model.apply(probe)) / np.diff(probe)
    if scattered or np.abs(stretch - 1).max() > 0.2:
        raise CalibrationError(
            f"the peaks within {tolerance} of {_named(true)} fit no {model.method} calibration, "
            "so at least one is not its calibrant; check the masses and the tolerance"
        )


def _too_few(matches: Matches, wanted: Floats, tolerance: Tolerance, needed: int) -> str:
    reason = (
        f"{matches.believed.sum()} of {len(wanted)} calibrants found within {tolerance}, "
        f"and {needed} are needed"
    )
    if len(missing := np.setdiff1d(wanted, matches.mass)):
        reason += f"; no peak near {_named(missing)}"
    if not matches.believed.all():
        reason += f"; dropped as misassigned: {_named(matches.mass[~matches.believed])}"
    return reason


def _just_outside(
    mz: Floats, intensity: Floats, wanted: Floats, tolerance: Tolerance, needed: int
) -> str:
    """Says so if the calibrants' pattern is there, but shifted beyond the tolerance."""
    wider = Tolerance(_WIDER_SEARCH * tolerance.value, tolerance.unit)
    matches = match_calibrants(np.asarray(mz, dtype=float), intensity, wanted, wider, needed)
    mass, observed = matches.mass[matches.believed], matches.observed[matches.believed]
    misses = (observed - mass) / tolerance.half_width(mass)
    if len(mass) < needed or np.abs(misses).max() <= 1 or np.ptp(misses) > _MOST_SPREAD:
        return ""
    enough = Tolerance(float(f"{1.5 * np.abs(misses).max() * tolerance.value:.1g}"), tolerance.unit)
    return (
        f"; their pattern lies just outside, {np.median(observed / mass - 1) * 1e6:+.0f} ppm off, "
        f'so set tolerance = "{enough}" under [calibration] in the recipe'
    )


def _named(masses: Floats) -> str:
    return listing(f"{mass:.4f}" for mass in masses)
