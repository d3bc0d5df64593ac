"""Tryptic digestion of a whole proteome at once, on one array of residues."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyteomics.mass import std_aa_mass

from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.isotopes import PROTON, WATER, formula_mz

_CARBAMIDOMETHYL = formula_mz({"C": 2, "H": 4, "N": 1, "O": 1}) - PROTON
# Masses are summed as whole numbers of this, so that a running total loses no precision.
UNIT = 1e-8


@dataclass(frozen=True)
class Proteome:
    """Sequences end to end. Protein i is `residues[borders[i] : borders[i + 1]]`."""

    residues: NDArray[np.uint8]
    borders: Ints

    @classmethod
    def of(cls, sequences: Iterable[str]) -> "Proteome":
        encoded = [sequence.upper().encode("ascii", "replace") for sequence in sequences]
        residues = np.frombuffer(b"".join(encoded), dtype=np.uint8)
        return cls(residues, np.cumsum([0, *map(len, encoded)]))

    def __len__(self) -> int:
        return len(self.borders) - 1

    def shuffled(self, copies: int, rng: np.random.Generator) -> "Proteome":
        """Decoys. Reversing would not do: half of a reversed protein's peptides keep their mass."""
        residues = np.tile(self.residues, (copies, 1))
        for start, end in zip(self.borders[:-1], self.borders[1:], strict=True):
            residues[:, start:end] = rng.permuted(residues[:, start:end], axis=1)
        lengths = np.tile(np.diff(self.borders), copies)
        return Proteome(residues.ravel(), np.concatenate([[0], np.cumsum(lengths)]))


@dataclass(frozen=True)
class Peptides:
    """`start` and `end` slice the proteome's residues; `mz` is the monoisotopic MH+."""

    protein: Ints
    start: Ints
    end: Ints
    missed: Ints
    mz: Floats

    def take(self, rows: Ints | Bools) -> "Peptides":
        return Peptides(*(values[rows] for values in vars(self).values()))


def digest(proteome: Proteome, missed_cleavages: int, carbamidomethyl: bool) -> Peptides:
    """Cut after K and R, but not before P. A peptide with a residue of unknown mass is left out."""
    residues = proteome.residues
    basic = (residues[:-1] == ord("K")) | (residues[:-1] == ord("R"))
    is_cut = np.zeros(len(residues) + 1, dtype=bool)
    is_cut[1:-1] = basic & (residues[1:] != ord("P"))
    is_cut[proteome.borders] = True
    cuts = np.flatnonzero(is_cut)
    owner = np.searchsorted(proteome.borders, cuts[:-1], side="right") - 1

    masses = residue_masses(carbamidomethyl)[residues]
    mass_before = np.concatenate([[0], np.cumsum(np.add.reduceat(masses, cuts[:-1]))])
    unknown_before = np.searchsorted(np.flatnonzero(masses == 0), cuts)

    firsts = [np.arange(len(owner) - missed) for missed in range(missed_cleavages + 1)]
    first = np.concatenate(firsts)
    missed = np.repeat(np.arange(len(firsts)), [len(each) for each in firsts])
    after = first + missed + 1
    mz = (mass_before[after] - mass_before[first]) * UNIT + WATER + PROTON
    whole = (owner[first] == owner[after - 1]) & (unknown_before[first] == unknown_before[after])
    return Peptides(owner[first], cuts[first], cuts[after], missed, mz).take(whole)


def residue_masses(carbamidomethyl: bool) -> Ints:
    masses = np.zeros(256)
    for residue, mass in std_aa_mass.items():
        if len(residue) == 1:
            masses[ord(residue)] = mass
    masses[ord("C")] += _CARBAMIDOMETHYL * carbamidomethyl
    return (masses / UNIT).round().astype(np.int64)
