"""How often a comparison finds a marker among 96 spectra of one pooled serum, labelled at random.

python benchmarks/null_pool.py FOLDER_OF_SPECTRA [RUNS]
"""

import sys
import tempfile
from collections import Counter

import numpy as np
import pandas as pd

import peakbase
from peakbase.values import notes

# Each sample's group and number of spots.
DESIGNS = {
    "equal spots": [("case", 2)] * 24 + [("control", 2)] * 24,
    "unequal spots": [("case", 2)] * 32 + [("control", 1)] * 32,
}
TESTS = ("exact", "linear")


def main(folder: str, runs: int) -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as db, peakbase.connect(db) as archive, notes.collected():
        archive.ingest(folder, "pool", jobs=1)
        archive.cluster("peaks", "pool")
        names = archive.spectra()["spectrum"].to_numpy()
        for design, samples in DESIGNS.items():
            groups, spots = zip(*samples, strict=True)
            sample = np.repeat([f"{design} {n}" for n in range(len(spots))], spots)
            labels = {"sample": sample, "group": np.repeat(groups, spots)}
            counts: Counter[str] = Counter()
            for _ in range(runs):
                archive.label(pd.DataFrame({"file": rng.permutation(names), **labels}), "pool")
                for test in TESTS:
                    table = archive.compare("peaks", test=test, normalize="pqn")
                    counts[f"{test}, intensity"] += int((table["q_value"] <= 0.05).any())
                    counts[f"{test}, presence"] += int((table["presence_q_value"] <= 0.05).any())
                    counts[f"{test}, a warning"] += bool(table.attrs["warnings"])
            for what, count in counts.items():
                print(f"{design}, {what}: {count} of {runs} runs", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 200)
