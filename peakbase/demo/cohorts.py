"""Lays simulated samples out on plates, measures them, and writes their sample sheets."""

import csv
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from peakbase.demo.instrument import measure, peptide_ions, polymer_ions, write_flex
from peakbase.demo.serum import Serum
from peakbase.values.arrays import Floats

# What is left of a spot's peptide signal under each fault.
_SIGNAL_LEFT = {"empty": 0.0, "weak": 0.04, "polymer": 0.12, "faded": 0.45}
_SPOTS_A_ROW = 12
# In a cohort: as many as a control chart needs for its limits.
_POOL_SPOTS = 8


@dataclass(frozen=True)
class Cohort:
    name: str
    n_people: int
    replicates: int
    n_plates: int
    n_references: int
    first_day: datetime
    # Its instrument's sensitivity and mass offset.
    gain: float
    shift_ppm: float
    faults: tuple[str, ...]


DISCOVERY = Cohort(
    "discovery",
    40,
    3,
    4,
    24,
    datetime(2024, 3, 4, 9, tzinfo=UTC),
    1.0,
    0,
    ("empty", "weak", "weak", "polymer", "polymer"),
)
VALIDATION = Cohort("validation", 24, 2, 2, 0, datetime(2026, 5, 11, 9, tzinfo=UTC), 0.7, 60, ())


@dataclass
class Spot:
    sample: str
    role: str
    plate: int
    heights: Floats
    labels: dict[str, str]
    fault: str | None = None


def write_cohort(
    rng: np.random.Generator, serum: Serum, cohort: Cohort, folder: Path
) -> dict[str, str]:
    """Writes `folder`/NAME/ and NAME.csv. Returns the planted faults, by spectrum name."""
    spots = _spots(rng, serum, cohort)
    faults, sheet = {}, []
    for plate in range(cohort.n_plates + 1):
        on_plate = [spot for spot in spots if spot.plate == plate]
        plate_name, started = (
            f"{cohort.name[0].upper()}{plate}",
            cohort.first_day + timedelta(days=plate),
        )
        plate_shift = cohort.shift_ppm + rng.normal(0, 8)
        for position, number in enumerate(rng.permutation(len(on_plate))):
            spot = on_plate[number]
            place = f"{'ABCDEFGH'[position // _SPOTS_A_ROW]}{position % _SPOTS_A_ROW + 1}"
            gain = cohort.gain * _SIGNAL_LEFT.get(spot.fault or "", 1) * np.exp(rng.normal(0, 0.08))
            ions = peptide_ions(
                serum.mz, spot.heights * gain * np.exp(rng.normal(0, 0.07, len(serum.mz)))
            )
            if spot.fault == "polymer":
                ions += polymer_ions(15_000)
            counts = measure(rng, ions, plate_shift + rng.normal(0, 20), rng.normal(0, 8))
            file = f"{spot.sample}/0_{place}/{plate + 1}"
            write_flex(
                folder / cohort.name / file,
                counts,
                plate_name,
                place,
                started + timedelta(minutes=position),
            )
            sheet.append(
                {
                    "file": file,
                    "sample": spot.sample,
                    "role": spot.role,
                    "day": f"{started:%Y-%m-%d}",
                    **spot.labels,
                }
            )
            if spot.fault:
                faults[file] = spot.fault
    with (folder / f"{cohort.name}.csv").open("w", newline="") as file_:
        writer = csv.DictWriter(
            file_, ["file", "sample", "group", "role", "replicate", "day", "sex", "age"]
        )
        writer.writeheader()
        writer.writerows(sorted(sheet, key=lambda row: row["file"]))
    return faults


def _spots(rng: np.random.Generator, serum: Serum, cohort: Cohort) -> list[Spot]:
    """Plate 0 holds the reference set. Each other plate has both groups, and pool spots."""
    spots = []
    for person in range(cohort.n_people):
        is_case = person % 2 == 0
        heights = serum.of_person(rng, is_case)
        labels = {
            "group": "case" if is_case else "control",
            "sex": str(rng.choice(["female", "male"])),
            "age": str(rng.integers(40, 80)),
        }
        name = f"{cohort.name[0].upper()}{person + 1:03d}"
        for replicate in range(cohort.replicates):
            plate = 1 + (person // 2 + replicate) % cohort.n_plates
            spots.append(
                Spot(name, "study", plate, heights, labels | {"replicate": str(replicate + 1)})
            )
    for fault, person in zip(cohort.faults, rng.permutation(cohort.n_people), strict=False):
        spots[person * cohort.replicates].fault = fault
    spots += [
        Spot("reference", "reference", 0, serum.pooled, {}) for _ in range(cohort.n_references)
    ]
    for plate in range(1, cohort.n_plates + 1):
        spots += [
            Spot(f"pool-{plate}", "pool", plate, serum.pooled, {})
            for _ in range(_POOL_SPOTS // cohort.n_plates)
        ]
    if cohort.faults:
        spots[-1].fault = "faded"
    return spots
