"""Simulated instruments: a reflectron, a 9.4 T FTICR and a delayed-extraction linear TOF."""

import numpy as np
from scipy import constants

from peakbase.values.axes import CyclotronAxis
from peakbase.values.spectrum import Spectrum
from tests.support.instrument_files import acqu_text, write

ACTIN_PEPTIDES = [
    "AVFPSIVGRPR",
    "IWHHTFYNELR",
    "SYELPDGQVITIGNER",
    "DLYANTVLSGGTTMYPGIADR",
    "TTGIVMDSGDGVTHTVPIYEGYALPHAILR",
]
# Titulaer's (2008) instrument.
APEX = CyclotronAxis(ml1=1.443e8, ml2=5.0, ml3=0.0, sweep_width=1.818e5, low_mz=800, high_mz=4000)
APEX_POINTS = 524288
REFLECTRON_RESOLVING_POWER = 12_000
# Bantscheff's (2002) error in ppm against m/z, highest power first.
BANTSCHEFF_CURVE = (
    -1.50688e-19,
    2.08088e-15,
    -1.18717e-11,
    3.60873e-8,
    -6.27943e-5,
    0.062285023,
    -32.56037441,
    6927.728364,
)


def transient(rng, mz, height, drift_ppm=2.0, axis=APEX, n_points=APEX_POINTS):
    """A transient of ions at `mz`, whose peaks stand about `height` times the noise.

    The field drifts by about `drift_ppm`, space charge lowers every frequency alike by up to
    0.3 Hz, ion clouds jitter by 0.05 ppm, and the signal decays to a third.
    """
    frequency = np.array([axis.frequency_at(each) for each in mz])
    frequency *= 1 + 1e-6 * (rng.normal(0, drift_ppm) + rng.normal(0, 0.05, len(mz)))
    frequency -= rng.uniform(0, 0.3)
    turn = np.pi * frequency / axis.sweep_width
    # Splitting time into rows and columns turns a sum of cosines into one matrix product.
    columns = np.arange(1024)
    rows = np.arange(0, n_points, len(columns))
    start = np.exp(1j * (np.outer(rows, turn) + rng.uniform(0, 2 * np.pi, len(mz)))) * height
    signal = (start @ np.exp(1j * np.outer(turn, columns))).real.ravel()[:n_points]
    signal *= np.exp(-np.linspace(0, 1.1, n_points)) * 2.6 / np.sqrt(n_points)
    counts = 1000 * (signal + rng.normal(0, 1, n_points))
    return Spectrum("transient", counts.round().astype(np.int32), axis)


def write_fticr(folder, spectrum):
    """A transient as an older Bruker instrument's folder."""
    axis = spectrum.axis
    constants = {"ML1": axis.ml1, "ML2": axis.ml2, "ML3": axis.ml3, "SW_h": axis.sweep_width}
    limits = {"MW_low": axis.low_mz, "MW_high": axis.high_mz, "TD": len(spectrum.intensity)}
    write(folder / "acqus", acqu_text({"AQ_mod": 0, "BYTORDA": 0} | constants | limits))
    write(folder / "fid", spectrum.intensity.astype("<i4").tobytes())


def fticr_width(mz):
    """About the width at half height of `transient`'s peaks once apodized."""
    return mz**2 / APEX.ml1 * 1.7 * 2 * APEX.sweep_width / APEX_POINTS


def reflectron_width(mz):
    return mz / REFLECTRON_RESOLVING_POWER


def reflectron_profile(rng, mz, height):
    """Gaussian peaks on a falling baseline, with noise of 1 and counting noise on top."""
    axis = np.linspace(np.sqrt(700), np.sqrt(3800), 110_000) ** 2
    signal = np.zeros_like(axis)
    for centre, top in zip(mz, height, strict=True):
        sigma = reflectron_width(centre) / 2.3548
        near = slice(*np.searchsorted(axis, (centre - 6 * sigma, centre + 6 * sigma)))
        signal[near] += top * np.exp(-0.5 * ((axis[near] - centre) / sigma) ** 2)
    noise = rng.normal(0, np.sqrt(1 + 0.1 * signal))
    return Spectrum("profile", 20 + 30 * np.exp(-axis / 800) + signal + noise, axis)


def picked_peaks(rng, mz, height, width_at, floor=4.0):
    """The m/z and height of the peaks a picker would list, where the noise is 1.

    Peaks closer than their width merge; heights vary by 5% besides the noise.
    """
    order = np.argsort(mz)
    mz, height = mz[order], height[order]
    merged = np.cumsum(np.diff(mz, prepend=0) > 0.9 * width_at(mz)) - 1
    centre = np.bincount(merged, mz * height) / np.bincount(merged, height)
    top = np.bincount(merged, height * 0.5 ** ((2 * (mz - centre[merged]) / width_at(mz)) ** 2))
    top = top * rng.normal(1, 0.05, len(top)) + rng.normal(0, 1, len(top))
    centre, top = centre[top > floor], top[top > floor]
    centre += rng.normal(0, width_at(centre) * np.hypot(0.02, 0.5 / top))
    order = np.argsort(centre)
    return centre[order], top[order]


def delayed_extraction_time(mz):
    """Flight time on Hack and Benner's (2002) own instrument, in seconds."""
    first, second, tube, volts, grid, delay, speed = 9.5e-3, 27.9e-3, 1.1896, 15e3, 0.89, 2e-6, 300
    per_volt = constants.e / (np.asarray(mz) * constants.atomic_mass)
    pull, push = per_volt * volts * (1 - grid) / first, per_volt * volts * grid / second
    at_grid = np.sqrt(speed**2 + 2 * pull * (first - speed * delay))
    final = np.sqrt(at_grid**2 + 2 * push * second)
    return (at_grid - speed) / pull + (final - at_grid) / push + tube / final
