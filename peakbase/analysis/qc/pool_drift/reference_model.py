"""What a reference set says is normal: its principal components, and limits by leaving one out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from peakbase.values.arrays import Bools, Floats, Ints

_VARIANCE_KEPT = 0.9
# The chance that a good spectrum passes beyond one limit. A loss of signal is the commonest fault.
_ALPHA, _ALPHA_OF_LOSS = 0.002, 0.015
# However tight the reference set is, a measure must change by this factor to count.
_LEAST_CHANGE = {
    "distance": 1.5,
    "residual": 1.5,
    "shape": 1.5,
    "intensity_ratio": 1.2,
    "noise_ratio": 1.5,
}
_LEAST_NEW_PEAK, _NEW_PEAK_MARGIN = 3.0, 1.25
_LEAST_SPREAD = 0.02
_UNDER_THE_LIMIT = 0.9
# With this share of its usual peaks missing, a set straddles the detection limit.
_CENSORED = 0.01


@dataclass(frozen=True)
class Components:
    mean: Floats
    axes: Floats
    variance: Floats
    n_kept: int

    @classmethod
    def of(cls, intensity: Floats, n_kept: int | None = None) -> Self:
        """Of the covariance, as R's prcomp gives them. Keeps 90% of the variance unless told."""
        mean = intensity.mean(axis=0)
        centred = intensity - mean
        squares, vectors = np.linalg.eigh(centred @ centred.T)
        real = np.flatnonzero(squares > 1e-12 * max(squares[-1], 1e-12 * (mean @ mean)))[::-1]
        axes = vectors[:, real].T @ centred / np.sqrt(squares[real])[:, None]
        # Signs are arbitrary, and would otherwise flip a figure from one run to the next.
        axes *= np.where(axes.sum(axis=1) < 0, -1, 1)[:, None]
        variance = squares[real] / (len(intensity) - 1)
        enough = int(np.searchsorted(np.cumsum(variance), _VARIANCE_KEPT * variance.sum())) + 1
        return cls(mean, axes, variance, min(n_kept or enough, len(variance)))

    def scores(self, intensity: Floats) -> Floats:
        return np.asarray((intensity - self.mean) @ self.axes.T)

    def distances(self, intensity: Floats) -> tuple[Floats, Floats]:
        """Mahalanobis within the kept components, and Euclidean out of their space."""
        kept = self.scores(intensity)[:, : self.n_kept]
        left = intensity - self.mean - kept @ self.axes[: self.n_kept]
        within = np.sqrt((kept**2 / self.variance[: self.n_kept]).sum(axis=1))
        return within, np.linalg.norm(left, axis=1)

    def p_values(self, distance: Floats) -> Floats:
        """The published test: the squared distance against χ²."""
        return np.asarray(special.chdtrc(self.n_kept, distance**2))


@dataclass(frozen=True)
class Scene:
    """What all spectra share: the common peaks, and how tall a peak must be to be seen."""

    mz: Floats
    # For each column, the first that it could be mistaken for and the one past the last.
    near: Ints
    least_height: float
    # For each column: what a peak list would have left out, and how tall it is in study samples.
    detection_limit: Floats
    in_study: Floats

    def floored(self, intensity: Floats) -> Floats:
        """A peak that is not listed lies just under the limit, not at 0."""
        return np.where(intensity > 0, intensity, _UNDER_THE_LIMIT * self.detection_limit)


@dataclass(frozen=True)
class Model:
    scene: Scene
    components: Components
    # The peaks that most reference spectra have, and the centre and spread of their logarithms.
    core: Bools
    profile: Floats
    spread: Floats
    # The highest that any reference spectrum stands near each column.
    ceiling: Floats
    # Whether the reference set or the study has a peak there at all.
    known: Bools
    # Of the floored intensities. The published distance takes a missing peak for 0, and where
    # that is common it jumps too much to set a limit on.
    steady: Components
    censored: bool

    @classmethod
    def of(cls, scene: Scene, intensity: Floats, present: Bools, n_kept: int | None = None) -> Self:
        core, published = present.mean(axis=0) > 0.5, Components.of(intensity, n_kept)
        are_lists = bool(scene.detection_limit.any())
        censored = are_lists and bool(
            (~present[:, core]).sum() > _CENSORED * core.sum() * len(present)
        )
        intensity = scene.floored(intensity)
        steady = Components.of(intensity, published.n_kept) if censored else published
        logs = _logs(intensity[:, core], scene)
        profile = np.median(logs, axis=0)
        relative = logs - profile
        relative -= _level(relative)[:, None]
        variance = (relative**2).mean(axis=0)
        # A few spectra give a peak's spread only roughly, so it leans on that of the others.
        usual = np.median(variance) if len(variance) else 0
        spread = np.maximum(np.sqrt(0.75 * variance + 0.25 * usual), _LEAST_SPREAD)
        tallest = np.append(intensity.max(axis=0), 0)
        ceiling = np.maximum(
            np.maximum.reduceat(tallest, scene.near.ravel())[::2], scene.least_height
        )
        ceiling, known = (
            np.maximum(ceiling, scene.in_study),
            present.any(axis=0) | (scene.in_study > 0),
        )
        return cls(scene, published, core, profile, spread, ceiling, known, steady, censored)

    def measure(self, intensity: Floats) -> pd.DataFrame:
        """A cell that was not measured is taken to be normal."""
        intensity = np.where(np.isnan(intensity), self.components.mean, intensity)
        distance, residual = self.components.distances(intensity)
        intensity = self.scene.floored(intensity)
        if self.censored:
            residual = self.steady.distances(intensity)[1]
        relative = _logs(intensity[:, self.core], self.scene) - self.profile
        level = _level(relative)
        squares = ((relative - level[:, None]) / self.spread) ** 2
        above = intensity / self.ceiling / np.exp(np.maximum(level, 0))[:, None]
        return pd.DataFrame(
            {
                "distance": distance,
                "p_value": self.components.p_values(distance),
                "residual": residual,
                "shape": np.sqrt(squares.sum(axis=1) / max(self.core.sum(), 1)),
                "intensity_ratio": np.exp(level),
                "new_peak_ratio": above.max(axis=1),
                "new_peak_mz": self.scene.mz[above.argmax(axis=1)],
                "is_new": ~self.known[above.argmax(axis=1)],
            }
        )


def left_out(model: Model, intensity: Floats, present: Bools) -> pd.DataFrame:
    """Each reference spectrum against the others: how a good newcomer would measure."""
    measured = []
    for row in range(len(intensity)):
        others = np.arange(len(intensity)) != row
        rest = Model.of(model.scene, intensity[others], present[others], model.components.n_kept)
        measured.append(rest.measure(intensity[[row]]))
    return pd.concat(measured, ignore_index=True)


def limits_from(reference: pd.DataFrame, least_shift: float) -> pd.DataFrame:
    """`low` and `high` by measure: prediction limits from the left-out reference spectra."""
    limits = {}
    for name, least in _LEAST_CHANGE.items():
        logs = np.log(np.maximum(reference[name].to_numpy(), 1e-12))
        centre, spread, count = centre_and_spread(logs)
        alphas = _ALPHA, _ALPHA_OF_LOSS if name == "intensity_ratio" else _ALPHA
        up, down = (max(_reach(count, alpha) * spread, np.log(least)) for alpha in alphas)
        low = np.exp(centre - down) if name.endswith("_ratio") else np.nan
        limits[name] = low, np.exp(centre + up)
    # The tallest stray peak is too far from normal for a mean and a standard deviation.
    stray = np.quantile(reference["new_peak_ratio"], 0.95, method="higher")
    limits["new_peak_ratio"] = np.nan, max(_NEW_PEAK_MARGIN * stray, _LEAST_NEW_PEAK)
    centre, spread, count = centre_and_spread(reference["shift_ppm"].to_numpy())
    reach = max(_reach(count, _ALPHA) * spread, least_shift)
    limits["shift_ppm"] = centre - reach, centre + reach
    return pd.DataFrame(limits, index=["low", "high"]).T.rename_axis("measure")


def centre_and_spread(values: Floats) -> tuple[float, float, int]:
    """The mean, standard deviation and number of the values that are not wild."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return np.nan, np.nan, len(values)
    away = np.abs(values - np.median(values))
    tame = values[away <= 4 * 1.4826 * np.median(away)] if np.median(away) else values
    return float(tame.mean()), float(tame.std(ddof=1)), len(tame)


def _reach(count: int, alpha: float) -> float:
    """In standard deviations, for one new value."""
    return float(special.stdtrit(count - 1, 1 - alpha) * np.sqrt(1 + 1 / max(count, 1)))


def _logs(intensity: Floats, scene: Scene) -> Floats:
    return np.log(np.maximum(intensity, scene.least_height / 2))


def _level(relative: Floats) -> Floats:
    return np.asarray(np.median(relative, axis=1)) if relative.size else np.zeros(len(relative))
