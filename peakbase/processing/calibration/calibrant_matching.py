"""Which peak is which calibrant, and which of those assignments to believe."""

from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, averagine_pattern
from peakbase.values.tolerance import Tolerance

# True calibrants' errors lie on a smooth curve in ln(m/z). Neither its shape nor the scatter
# about it is known, so the evidence is summed over these, all in units of the tolerance.
_SCATTERS = np.geomspace(1 / 250, 1 / 6, 7)
_TERM_SIZES = np.array(
    [
        (0.7, 0.03, 0.003, 0.001, 0.0),
        (0.7, 0.1, 0.03, 0.01, 0.002),
        (0.7, 0.3, 0.1, 0.03, 0.01),
        (0.7, 1.0, 0.5, 0.15, 0.05),
        (0.7, 1.5, 2.0, 0.6, 0.2),
    ]
)
# Or they lie on a straight line in m/z, as space charge makes them in an FTICR cell.
_LINE_SIZES = np.array([(0.7, 0.02), (0.7, 0.05), (0.7, 0.1), (0.7, 0.3)])
# One calibrant in ten is taken to be misassigned or blended, and so anywhere in its window.
_LOG_MISASSIGNED = np.log(1 / 10 / 2)
# Losing a whole spectrum takes thirty times the evidence of losing a calibrant.
_LOG_TOO_FEW = np.log(1 / 30)
_MOST_CANDIDATES = 4


@dataclass(frozen=True)
class Matches:
    """The calibrants that have a peak in their window, by mass."""

    mass: Floats
    observed: Floats
    believed: Bools


def match_calibrants(
    mz: Floats, intensity: Floats, masses: Floats, tolerance: Tolerance, needed: int
) -> Matches:
    """Take the strongest peak in each window, unless the other calibrants contradict it."""
    windows = {mass: _candidates(mz, intensity, masses, mass, tolerance) for mass in masses}
    found = np.array([mass for mass, peaks in windows.items() if len(peaks)])
    observed = np.array([mz[windows[mass][0]] for mass in found], dtype=float)
    believed, evidence = _believe(found, observed, tolerance, needed)
    for position, mass in enumerate(found):
        if believed.all() and evidence > len(found):
            break
        for peak in windows[mass][1:]:
            other = observed.copy()
            other[position] = mz[peak]
            other_believed, other_evidence = _believe(found, other, tolerance, needed)
            # A weaker peak must earn its place: among several, one fits well by chance.
            if other_believed[position] and other_evidence > evidence + 1.5:
                observed, believed, evidence = other, other_believed, other_evidence
    return Matches(found, observed, believed)


def _candidates(
    mz: Floats, intensity: Floats, masses: Floats, mass: float, tolerance: Tolerance
) -> Ints:
    """The peaks in a calibrant's window, strongest first and isotope peaks last."""
    near = np.flatnonzero(np.abs(mz - mass) <= tolerance.half_width(mass))
    inside: Ints = near[masses[np.abs(mz[near, None] - masses).argmin(axis=1)] == mass]
    if len(inside) < 2:
        return inside
    heights = intensity[inside].astype(float)
    first, second = averagine_pattern(np.array(mass), 2)
    step = mz[inside, None] - mz[inside]
    follows = np.abs(step - PEPTIDE_ISOTOPE_STEP) < 0.1
    is_isotope = (follows & (heights[:, None] < 2 * second / first * heights)).any(axis=1)
    return inside.take(np.lexsort((-heights, is_isotope))[:_MOST_CANDIDATES])


def _believe(
    mass: Floats, observed: Floats, tolerance: Tolerance, needed: int
) -> tuple[Bools, float]:
    """The likeliest set of true calibrants, a majority, and its log evidence.

    A residual alone will not do: a parabola through five points bends to meet a wrong one at
    either end. Weighing how much bending each explanation needs finds that one too.
    """
    kept = np.ones(len(mass), dtype=bool)
    if len(mass) < 3:
        return kept, 0.0
    window = float(np.median(tolerance.half_width(mass) / mass))
    errors = (observed / mass - 1) / window
    bent = _covariances(np.log(mass) - np.log(mass).mean(), _TERM_SIZES)
    curves = np.concatenate([bent, _covariances(mass / mass.mean() - 1, _LINE_SIZES)])
    scatter = np.multiply.outer(_SCATTERS**2, np.eye(len(mass)))
    covariances = (curves[:, None] + scatter).reshape(-1, len(mass), len(mass))

    best, best_evidence = kept.copy(), -np.inf
    while (n_kept := int(kept.sum())) > len(mass) / 2:
        evidence, without = _evidence(covariances[:, kept][:, :, kept], errors[kept])
        evidence += (len(mass) - n_kept) * _LOG_MISASSIGNED
        evidence += _LOG_TOO_FEW if n_kept < needed <= len(mass) else 0.0
        if evidence > best_evidence:
            best, best_evidence = kept.copy(), evidence
        kept[np.flatnonzero(kept)[without.argmax()]] = False
    return best, best_evidence


def _covariances(x: Floats, term_sizes: Floats) -> Floats:
    """Between the values at `x` of polynomials whose terms have about these sizes."""
    powers = np.vander(x, term_sizes.shape[1], increasing=True)
    return np.asarray(np.einsum("ik,sk,jk->sij", powers, term_sizes**2, powers), dtype=float)


def _evidence(covariances: Floats, errors: Floats) -> tuple[float, Floats]:
    """The log density of the errors, and a score of the same kind without each in turn."""
    precision = np.linalg.inv(covariances)
    pull = precision @ errors
    whole = -0.5 * (pull @ errors + np.linalg.slogdet(2 * np.pi * covariances)[1])
    own = np.diagonal(precision, axis1=1, axis2=2)
    without = whole[:, None] + 0.5 * (pull**2 / own - np.log(own))
    mean = np.logaddexp.reduce(whole) - np.log(len(whole))
    return float(mean), np.logaddexp.reduce(without, axis=0)
