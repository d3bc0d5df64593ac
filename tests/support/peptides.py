"""Simulated proteins and peptides, with true formulas and isotope peaks.

Masses come from pyteomics and patterns from plain convolution, so neither rests on peakbase.
"""

from dataclasses import dataclass

import numpy as np
from pyteomics import mass

RESIDUES = "ARNDCQEGHILKMFPSTWYV"
# Roughly as in human proteins, in percent.
_SHARES = np.array(
    [7, 5.6, 3.6, 4.7, 2.3, 4.8, 7.1, 6.6, 2.6, 4.3, 10, 5.7, 2.1, 3.7, 6.3, 8.3, 5.4, 1.2, 2.7, 6]
)
_N_PEAKS = 12


def random_sequence(rng, length):
    letters = np.frombuffer(RESIDUES.encode(), dtype=np.uint8)
    return rng.choice(letters, length, p=_SHARES / _SHARES.sum()).tobytes().decode()


def protonated(sequence):
    return mass.fast_mass(sequence, charge=1)


def isotope_peaks(sequence):
    """The m/z of a singly protonated peptide's isotope peaks, and each one's share."""
    formula = mass.Composition(sequence=sequence) + mass.Composition({"H": 1})
    # Beside each peak's share runs its share times its extra mass, which gives its centroid.
    shares, moments = np.ones(_N_PEAKS * 2, dtype=complex), 0
    for element, atoms in formula.items():
        isotopes = {n: entry for n, entry in mass.nist_mass[element].items() if n and entry[1]}
        lightest = min(isotopes)
        share, moment = np.zeros((2, _N_PEAKS * 2))
        for n, (weight, abundance) in isotopes.items():
            share[n - lightest] = abundance
            moment[n - lightest] = abundance * (weight - isotopes[lightest][0])
        shares *= np.fft.fft(share) ** atoms
        moments += atoms * np.fft.fft(moment) / np.fft.fft(share)
    share = np.fft.ifft(shares).real[:_N_PEAKS]
    moment = np.fft.ifft(shares * moments).real[:_N_PEAKS]
    seen = share > 1e-5
    return protonated(sequence) + moment[seen] / share[seen], share[seen]


def peptide_near(rng, mz, within=30.0):
    """A random peptide whose MH+ is this close to `mz`."""
    while True:
        stem = random_sequence(rng, max(round(mz / 111) - 2 + int(rng.integers(-1, 2)), 1))
        lacking = mz - protonated(stem + "R")
        last = min(RESIDUES, key=lambda residue: abs(mass.std_aa_mass[residue] - lacking))
        if abs(mass.std_aa_mass[last] - lacking) <= within:
            return stem + last + "R"


@dataclass(frozen=True)
class Mixture:
    """Peptides by monoisotopic m/z, and every isotope peak of them."""

    monoisotopic: np.ndarray
    monoisotopic_height: np.ndarray
    mz: np.ndarray
    height: np.ndarray


def mixture(rng, n=100, low=800, high=3600, heights=(15, 1000), overlaps=0.2, including=()):
    """`n` peptides, their tallest peaks log-uniform in `heights`, and strong `including` ones.

    A share `overlaps` of them are in pairs 1 to 4 Da apart, within threefold in height.
    """
    n_pairs = round(n * overlaps / 2)
    sequences = [peptide_near(rng, mz) for mz in rng.uniform(low, high, n - n_pairs)]
    tallest = list(np.exp(rng.uniform(*np.log(heights), n - n_pairs)))
    for partner in range(n_pairs):
        beside = protonated(sequences[partner]) + rng.integers(1, 5)
        sequences.append(peptide_near(rng, beside, within=0.4))
        tallest.append(max(tallest[partner] * 3 ** rng.uniform(-1, 1), heights[0]))
    sequences += including
    tallest += [heights[1] / 3] * len(including)
    patterns = [isotope_peaks(sequence) for sequence in sequences]
    scaled = [top * share / share.max() for top, (_, share) in zip(tallest, patterns, strict=True)]
    return Mixture(
        np.array([mz[0] for mz, _ in patterns]),
        np.array([height[0] for height in scaled]),
        np.concatenate([mz for mz, _ in patterns]),
        np.concatenate(scaled),
    )


def recovered(true, found, half_width):
    """Which of `true` have one of `found` within their `half_width`."""
    return (np.abs(true[:, None] - found) <= np.reshape(half_width, (-1, 1))).any(axis=1)


# The fibrinogen alpha chain begins with its signal peptide, and then fibrinopeptide A.
FIBRINOGEN_START = "MFSMRIVCLVLSVVGTAWTADSGEGDFLAEGGGVRGPRVVERHQSACK"


def fibrinopeptide_ladder():
    return np.array([protonated(FIBRINOGEN_START[start:35]) for start in range(19, 27)])


def stray_masses(rng, count):
    """Of peptides, since other numbers seldom match anything."""
    return np.array([protonated(random_sequence(rng, n)) for n in rng.integers(8, 30, count)])
