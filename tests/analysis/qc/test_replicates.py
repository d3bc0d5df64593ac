from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from peakbase import PeakbaseError, UsageError
from peakbase.analysis.qc.cohort import Cohort
from peakbase.analysis.qc.replicate_pairs import mismatch
from peakbase.analysis.qc.study import Peaks
from tests.support.lists import ingest_matrix
from tests.support.qc_studies import damaged_seldi, pooled_lists


def test_the_five_measures_follow_their_definitions(archive, tmp_path):
    rng = np.random.default_rng(0)
    mz = np.geomspace(2050, 9900, 40)
    intensity = rng.lognormal(6, 0.5, 40) * rng.lognormal(0, 0.2, (14, 40))
    intensity[rng.random(intensity.shape) < 0.1] = 0
    labels = {"role": ["reference"] * 12 + ["study"] * 2, "sample": ["pool"] * 12 + ["A"] * 2}
    ingest_matrix(archive, tmp_path, "s", mz, intensity, **labels)
    table = archive.qc_replicates("s", min_mz=2000, max_mz=10_000, tolerance="1Da")
    limits = archive.qc_result("replicates", "s").details["limits"]
    assert table["low_mz"].tolist() == [2000, 4000, 6000, 8000]
    pairs = [list(pair) for pair in combinations(range(12), 2)]
    for row, limit in zip(table.itertuples(), limits.itertuples(), strict=True):
        inside = intensity[:, (mz >= row.low_mz) & (mz < row.high_mz)]
        totals = {
            "tic": inside.sum(axis=1),
            "normalized_tic": inside.sum(axis=1) / intensity.max(axis=1),
            "peak_intensity": inside.sum(axis=1),
            "peak_count": (inside > 0).sum(axis=1),
        }
        for name, total in totals.items():
            cv = 100 * stats.variation(total[12:], ddof=1)
            critical = np.quantile(100 * stats.variation(total[pairs], axis=1, ddof=1), 0.95)
            assert getattr(row, f"{name}_cv") == pytest.approx(cv)
            assert getattr(limit, f"{name}_cv") == pytest.approx(critical)
            assert getattr(row, f"{name}_flag") == (cv > critical + 1e-9)
        critical = np.quantile(np.ptp(inside[pairs], axis=1), 0.95, axis=0)
        assert row.percent_different == pytest.approx(
            100 * (np.ptp(inside[12:], axis=0) > critical).mean()
        )


def test_samples_to_measure_again_and_the_best_pair(archive, tmp_path):
    rng = np.random.default_rng(0)
    samples = np.array(["pool"] * 25 + [f"N{n}" for n in range(30) for _ in "ab"] + ["three"] * 3)
    mz, intensity = pooled_lists(rng, len(samples))
    for sample in sorted(set(samples) - {"pool"}):
        intensity[samples == sample] *= rng.lognormal(0, 0.6, intensity.shape[1])
    intensity[24] *= 0.1
    intensity[25] *= 0.3
    intensity[27, mz[27] > 8000] *= 0.2
    intensity[29, -1] = 20_000
    mz[31] *= 1.008
    intensity[-2] *= 0.3
    mz[-1], intensity[-1] = mz[-3], intensity[-3] * 1.03
    roles = ["reference"] * 24 + ["pool"] + ["study"] * 63
    ingest_matrix(archive, tmp_path, "s", mz, intensity, sample=samples, role=roles)
    table = archive.qc_replicates("s")
    again = set(table["sample"][table["measure_again"]])
    planted = {"N0", "N1", "N2", "N3"}
    assert again >= planted and len(again - planted) < 0.2 * 26 and "three" not in again
    assert table.query("sample == 'N1' and flagged")["segment"].tolist() == [4]
    best = table.query("sample == 'three' and best_pair")
    assert set(zip(best["spectrum_a"], best["spectrum_b"], strict=True)) == {("S085", "S087")}
    # The pool spectrum that drifted does not widen the limits.
    assert archive.qc_result("replicates", "s").parameters["n_qc_spectra"] <= 24
    spots = archive.qc_spots("s").set_index("spectrum")["action"]
    assert spots[["S025", "S026", "S086"]].tolist() == ["measure again"] * 2 + ["leave out"]
    with pytest.raises(UsageError, match="No common peak lies"):
        archive.qc_replicates("s", min_mz=9000, max_mz=3000)


@pytest.mark.parametrize(
    ("samples", "missing"),
    [("ABCD", "no replicates.*column `sample`"), ("AABB", "has 0 good ones.*column `role`")],
)
def test_a_study_is_told_what_it_lacks(archive, tmp_path, samples, missing):
    lists = pooled_lists(np.random.default_rng(0), 4)
    ingest_matrix(archive, tmp_path, "s", *lists, sample=list(samples))
    with pytest.raises(PeakbaseError, match=missing):
        archive.qc_replicates("s")


def test_faults_planted_in_real_seldi_spectra(archive, reference_data, tmp_path):
    names = [f"qc{number:02d}" for number in range(1, 97)]
    faults = dict(zip(names[50::6], ["loss", "shift", "contaminant", "polymer"] * 2, strict=True))
    damaged_seldi(reference_data / "seldi-pooled-qc", tmp_path / "files", faults)
    sheet = pd.DataFrame({"file": names, "role": ["pool", "pool", "pool", "reference"] * 24})
    archive.ingest(tmp_path / "files", "s", samples=sheet, jobs=1)
    flagged = archive.qc_drift("s").set_index("spectrum")["flagged"]
    assert flagged[list(faults)].all()
    assert flagged.drop(list(faults)).mean() < 0.2

    sheet["role"] = ["reference", "pool"] * 24 + ["study"] * 48
    sheet["sample"] = names[:48] + np.repeat(names[48::2], 2).tolist()
    archive.label(sheet, "s")
    again = archive.qc_replicates("s").groupby("sample")["measure_again"].all()
    # Alignment mends a shift.
    assert again[list(faults)].tolist() == [fault != "shift" for fault in faults.values()]
    assert again.drop(list(faults)).mean() < 0.2
    ladders = archive.qc_rank("s").query("polymer_share > 0")["spectrum"]
    assert ladders.map(faults).tolist() == ["polymer"] * 2


def test_a_peak_numbered_as_an_isotope_in_one_replicate_is_not_a_lone_peak():
    mz, intensity = np.geomspace(1000, 3000, 30), np.full(30, 100.0)
    intensity[10] = 5000
    everything = np.ones(30, bool)
    lists = [
        Peaks(mz, mz, intensity, mz / 10_000, everything),
        Peaks(mz * 1.0002, mz, intensity, mz / 10_000, intensity < 5000),
        Peaks(mz, mz, np.minimum(intensity, 100), mz / 10_000, everything),
    ]
    cohort = Cohort.of(lists, np.ones(3, bool), pd.Series([100.0] * 3))
    table = mismatch.measure(cohort.aligned, cohort.whole, np.ones(3), np.array([[0, 1], [0, 2]]))
    assert table["lone_peak_ratio"].tolist() == [1, 50]
