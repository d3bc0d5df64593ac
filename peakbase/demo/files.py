"""Writes the simulated study's files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from peakbase.demo.cohorts import DISCOVERY, VALIDATION, write_cohort
from peakbase.demo.serum import simulate_serum
from peakbase.values.arrays import Floats

_SEED = 2008
_RECIPE = """base = "reflectron-tof"

[calibration]
method = "tof-quadratic"
masses = "serum"
tolerance = "200ppm"
"""


@dataclass(frozen=True)
class Planted:
    markers: Floats
    # By spectrum name, in the discovery cohort: empty, weak, polymer or faded (a pool spot).
    faults: dict[str, str]


def first_marker() -> float:
    """The lightest of the masses that `write_files` plants."""
    return float(simulate_serum(np.random.default_rng(_SEED)).markers[0])


def write_files(folder: Path) -> Planted:
    """discovery/ and validation/ with their .csv sheets, recipe.toml and proteins.fasta."""
    rng = np.random.default_rng(_SEED)
    serum = simulate_serum(rng)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "recipe.toml").write_text(_RECIPE)
    (folder / "proteins.fasta").write_text(serum.fasta)
    faults = write_cohort(rng, serum, DISCOVERY, folder)
    write_cohort(rng, serum, VALIDATION, folder)
    return Planted(serum.markers, faults)
