"""A small simulated study whose names mean something in HTML, addresses, formulas or a shell."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from peakbase.demo import instrument

SCRIPT = "<script>x=1</script>"
STUDY, PEAK_SET, COMPARISON = "../s&t #1? <i>", "p/..%2F<i>", "c'\"<i>"
SAMPLES = [SCRIPT, "$\\frac{$", "=1+1", "..", "_a b/c", "50%#?&", 'it\'s "x"', "NA"]
CASE, CONTROL, PLATE = "_<i>$a$", "b=c&d", "<i>1"


def build_odd_study(archive, folder):
    """Duplicates of eight samples, with ten reference and two pool spots. The first peptide is
    in the cases alone, and the first spot of SCRIPT is weak."""
    rng = np.random.default_rng(7)
    mz, heights = np.linspace(1100, 2900, 20) + rng.uniform(0, 30, 20), rng.uniform(1e3, 6e3, 20)
    spots = [(name, "study", (CASE, CONTROL)[n % 2]) for n, name in enumerate(SAMPLES)] * 2
    spots += [("reference", "reference", None)] * 10 + [("pool", "pool", None)] * 2
    levels = {name: heights * np.exp(rng.normal(0, 0.2, 20)) for name in SAMPLES}
    sheet = []
    for number, (sample, role, group) in enumerate(spots):
        level = levels.get(sample, heights) * np.exp(rng.normal(0, 0.05, 20))
        level[0] *= group == CASE
        ions = instrument.peptide_ions(mz, level * (0.04 if number == 0 else 1))
        spot = f"{'ABC'[number // 12]}{number % 12 + 1}"
        file = f"run #{number} & 5%/0_{spot}/1"
        when = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(minutes=number)
        instrument.write_flex(folder / file, instrument.measure(rng, ions), "1", spot, when)
        labels = {"sample": sample, "role": role, "group": group, "plate": PLATE}
        sheet.append({"file": file, **labels, "<i>note": SCRIPT})
    archive.ingest(folder, STUDY, samples=pd.DataFrame(sheet), recipe="reflectron-tof", jobs=1)
    archive.cluster(PEAK_SET, STUDY, tolerance="100ppm")
    archive.compare(PEAK_SET, case=CASE, save=COMPARISON)
