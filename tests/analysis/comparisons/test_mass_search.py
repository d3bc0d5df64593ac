"""A search does not call a peak absent that scatter, drift or a neighbour has hidden."""

import numpy as np
import pytest

from tests.support.lists import LINEAR_MZ, ingest_matrix, linear_profile, write_xy


def test_each_study_gets_its_own_tolerance_and_a_drifted_list_its_shift(archive, tmp_path, said):
    rng, masses = np.random.default_rng(0), np.geomspace(1000, 3000, 40)
    masses *= 1 + rng.uniform(-0.005, 0.005, 40)
    for study, ppm in {"coarse": 100, "fine": 2}.items():
        mz = masses * (1 + rng.normal(0, ppm * 1e-6, (20, 40)))
        mz[:2] *= 1 + 12e-6 * ppm
        intensity = rng.uniform(50, 100, (20, 40))
        intensity[1:5, 20] = 0
        ingest_matrix(archive, tmp_path, study, mz, intensity)
    table = archive.search(masses[20])
    assert table["tolerance_ppm"].tolist() == pytest.approx([400, 8], rel=0.4)
    assert table[["present_spectra", "drifted_spectra"]].values.tolist() == [[16, 1]] * 2
    said.warnings.clear()
    assert archive.search(masses[20], "30ppm")["present_spectra"][0] < 10
    assert "coarse" in said.warnings[0] and "fine" not in said.warnings[0]


def test_a_shoulder_is_found_in_the_signal_and_a_bare_flank_is_not(archive, tmp_path):
    rng, masses = np.random.default_rng(0), [1500, 2200, 3000, 3005.5, 3700, 4500, 5200]
    for name, heights in {"alone": (600, 0), "shoulder": (600, 1500), "flank": (0, 1500)}.items():
        for number in range(3):
            signal = linear_profile(rng, masses, [900, 900, *heights, 900, 900, 900])
            write_xy(tmp_path / f"{name}{number}.txt", LINEAR_MZ.round(3), signal.round())
    archive.ingest(tmp_path, "s", jobs=1)
    (row,) = archive.search(3000).itertuples()
    assert (row.present_spectra, row.signal_spectra) == (6, 3)


def test_the_peak_of_every_serum_spectrum_is_found(archive, reference_data, said):
    folder = reference_data / "serum-pancreas"
    archive.ingest(folder / "spectra", "s", samples=folder / "samples.csv", jobs=1)
    assert archive.search(1465.66)["present_spectra"].tolist() == [8, 8]
    archive.search(1465.66, "0.2Da")
    assert "narrower than the masses scatter in s" in said.warnings[-1]
