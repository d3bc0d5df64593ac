"""Simulated serum: its peptides, the markers planted among them, and a proteome to search."""

from dataclasses import dataclass

import numpy as np
from pyteomics import mass

from peakbase.processing.calibration.calibrants import BUILT_IN
from peakbase.values.arrays import Floats

CALIBRANTS = BUILT_IN["serum"]
PLANTED_PROTEIN = "SIM0001"
_N_BACKGROUND = 110
_N_PROTEINS = 300
# The calibrants cannot vouch for lighter masses, so none is seen.
_LIGHTEST = 1110
_RESIDUES = np.array(list("AAAACDDDEEEEFFGGGGHIIILLLLLMNNPPPQQSSSSTTTVVVVWYY"))


@dataclass(frozen=True)
class Serum:
    mz: Floats
    height: Floats
    # How many times higher each peptide is in cases; 1 for all but the markers.
    fold_change: Floats
    # The spread of ln(height) between people.
    variation: Floats
    fasta: str

    @property
    def markers(self) -> Floats:
        return np.sort(self.mz[self.fold_change != 1])

    def of_person(self, rng: np.random.Generator, is_case: bool) -> Floats:
        own: Floats = self.height * np.exp(rng.normal(0, self.variation))
        return own * self.fold_change if is_case else own

    @property
    def pooled(self) -> Floats:
        return self.height * (1 + self.fold_change) / 2


def simulate_serum(rng: np.random.Generator) -> Serum:
    """Six peptides of one protein are raised in cases, and two others are lowered."""
    masses = list(CALIBRANTS)
    planted = [_peptide_clear_of(rng, masses, 12) for _ in range(8)]
    for _ in range(_N_BACKGROUND):
        _peptide_clear_of(rng, masses, 5)
    strong, first_other = slice(len(CALIBRANTS)), len(CALIBRANTS) + len(planted)
    height = np.exp(rng.normal(np.log(700), 0.9, len(masses)))
    height[strong] = rng.uniform(5000, 9000, len(CALIBRANTS))
    height[len(CALIBRANTS) : first_other + 2] = rng.uniform(400, 1500, len(planted) + 2)
    height[np.array(masses) < _LIGHTEST] = 0
    fold_change, variation = np.ones(len(masses)), np.full(len(masses), 0.3)
    fold_change[first_other - 6 : first_other] = rng.uniform(2.2, 3.5, 6)
    fold_change[first_other : first_other + 2] = 0.4, 0.3
    variation[strong] = 0.2
    others = (
        "".join(_peptide(rng) for _ in range(rng.integers(8, 30))) for _ in range(_N_PROTEINS - 1)
    )
    fasta = "".join(
        f">SIM{number:04d} Simulated protein {number}\n{sequence}\n"
        for number, sequence in enumerate(["".join(planted), *others], 1)
    )
    return Serum(np.array(masses), height, fold_change, variation, fasta)


def _peptide(rng: np.random.Generator) -> str:
    """Tryptic, and not starting with the proline that trypsin does not cut before."""
    body = "".join(rng.choice(_RESIDUES, rng.integers(8, 28))).lstrip("P")
    return body + str(rng.choice(["K", "R"]))


def _peptide_clear_of(rng: np.random.Generator, masses: list[float], distance: float) -> str:
    """A peptide in the instrument's range whose mass, now added to `masses`, has room around it."""
    while True:
        peptide = _peptide(rng)
        mz = mass.fast_mass(peptide, charge=1)
        if 1000 < mz < 3200 and np.abs(np.array(masses) - mz).min() > distance:
            masses.append(mz)
            return peptide
