"""Calibration and corrections through the archive."""

import numpy as np
import pandas as pd
import pytest

from peakbase import PeakbaseError
from tests.support.lists import LINEAR_MZ, ingest_matrix, linear_profile, write_xy

CALIBRANTS = [1200.0, 2000.0, 3100.0, 4500.0]
TRUE = np.sort([*CALIBRANTS, 1700.0, 2600.0])
LINEAR = {"method": "linear", "masses": CALIBRANTS, "tolerance": "600ppm"}


def test_peaks_and_noise_peaks_move_and_the_model_is_shown(archive, tmp_path):
    rng = np.random.default_rng(0)
    heights = np.where(TRUE == 2600, 25, 2000)
    write_xy(tmp_path / "a.txt", LINEAR_MZ * 1.0004, linear_profile(rng, TRUE, heights, noise=8))
    write_xy(tmp_path / "b.txt", LINEAR_MZ, linear_profile(rng, [1200, 1700], [900, 900]))
    archive.ingest(tmp_path, "s", recipe={"calibration": LINEAR})
    peaks, noise = archive.peaks("a", "s"), archive.noise_peaks("a", "s")
    assert peaks["mz"].tolist() == pytest.approx(TRUE[TRUE != 2600], rel=1e-5)
    assert (peaks["observed_mz"] / peaks["mz"]).tolist() == pytest.approx([1.0004] * 5, abs=1e-5)
    assert noise.set_index("mz")["intensity"].idxmax() == pytest.approx(2600, abs=0.5)
    (shown,) = archive.sql("SELECT * FROM calibrations").itertuples()
    assert (shown.n_calibrants, shown.low_mz, shown.high_mz) == pytest.approx((4, 1200, 4500), 1e-3)
    assert shown.error_before_ppm == pytest.approx(400, abs=10)
    assert archive.sql("SELECT mass FROM calibrants ORDER BY 1")["mass"].tolist() == CALIBRANTS
    other = archive.spectra().iloc[1]
    assert other["status"] == "uncalibrated"
    assert "calibrant" in other["reason"]


def test_each_spot_takes_the_calibration_of_its_plate(archive, tmp_path):
    plates = {"1": 1.0003, "2": 0.9998, "3": 1.0}
    rows = [(plate, "study", [1700.0, 2600.0]) for plate in plates]
    rows += [(plate, "calibrant", CALIBRANTS) for plate in "12"]
    for plate, role, masses in rows:
        write_xy(tmp_path / f"{role}{plate}.txt", np.array(masses) * plates[plate], masses)
    sheet = pd.DataFrame([(r + p, p, r) for p, r, _ in rows], columns=["file", "plate", "role"])
    recipe = {"calibration": LINEAR | {"external": True}}
    archive.ingest(tmp_path, "s", samples=sheet, recipe=recipe, kind="peak-list")
    for name in ("study1", "study2"):
        assert archive.peaks(name, "s")["mz"].tolist() == pytest.approx([1700, 2600], rel=1e-8)
    last = archive.spectra().iloc[-1]
    assert last["status"] == "uncalibrated"
    assert "plate '3'" in last["reason"]
    archive.label(pd.DataFrame({"file": ["study3"], "plate": "1"}), "s")
    archive.reprocess("s", recipe)
    assert set(archive.spectra()["status"]) == {"ok"}
    assert archive.check().empty


@pytest.mark.parametrize("source", ["table", "study"])
def test_a_learned_correction_is_applied_within_its_range(archive, tmp_path, source):
    rng = np.random.default_rng(0)
    known = np.linspace(1000, 3000, 41)

    def bent(mz):
        return mz * (1 + 1e-6 * (30 - 50 * ((mz - 2000) / 1000) ** 2))

    observed = bent(known) * (1 + rng.normal(0, 1e-6, (3, len(known))))
    if source == "table":
        archive.fit_correction("bend", pd.DataFrame({"observed": observed[0], "true": known}))
    else:
        ingest_matrix(archive, tmp_path, "standards", observed, np.ones_like(observed))
        archive.fit_correction("bend", study="standards", masses=known)
    (listed,) = archive.list("corrections").itertuples()
    assert listed.degree == 2
    assert listed.cross_validated_error_ppm < 1.3
    new = np.array([1234.5, 2010.1, 2777.7])
    path = write_xy(tmp_path / "a.txt", [*bent(new), 4000], [1, 2, 3, 4])
    archive.ingest(path, "s", recipe={"calibration": {"correction": "bend"}})
    assert archive.peaks("a", "s")["mz"].tolist() == pytest.approx([*new, 4000], rel=1e-6)
    with pytest.raises(PeakbaseError, match="'bend'"):
        archive.reprocess("s", {"calibration": {"correction": "bent"}})
