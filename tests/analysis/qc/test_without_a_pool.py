"""Verdicts, replicates and drift from a study's own spectra, on simulated peak lists."""

import numpy as np
import pytest

from peakbase.analysis.matrices.losses import uneven_losses
from peakbase.analysis.qc.polymers import find_ladder
from tests.support.lists import ingest_matrix
from tests.support.qc_studies import pooled_lists


def people(rng, count, spots, between=0.4):
    """m/z, intensity and sample names. The last column is free for a contaminant."""
    mz, intensity = pooled_lists(rng, count * spots)
    intensity[:, :80] *= rng.lognormal(0, between, (count, 80)).repeat(spots, axis=0)
    return mz, intensity, np.repeat([f"N{number:02d}" for number in range(count)], spots)


def test_a_sound_study_has_no_fault_and_no_warning(archive, tmp_path, said):
    mz, intensity, samples = people(np.random.default_rng(0), 24, 2)
    labels = {"sample": samples, "group": list("xxyy") * 12, "plate": list("12") * 24}
    ingest_matrix(archive, tmp_path, "s", mz, intensity, **labels)
    outcomes = archive.qc("s")
    assert archive.qc_spots("s").empty and not said.warnings
    assert outcomes["replicates"].parameters["source"] == "study"
    assert not outcomes["drift"].details["tests"]["flagged"].any()
    assert isinstance(outcomes, dict) and len(repr(outcomes).splitlines()) == 5
    assert "48 rows, 0 fail" in repr(outcomes["rank"]) and len(repr(outcomes["rank"])) < 100


def test_faults_are_blamed_on_their_own_spots(archive, tmp_path):
    mz, intensity, samples = people(np.random.default_rng(1), 16, 3)
    intensity[0] *= 0.1
    intensity[3, -1] = 8000
    samples[[6, 9]] = samples[[9, 6]]
    intensity[12:15, :80] = intensity[12:15, 79::-1] ** 2 / 500
    intensity[15, mz[15] > 6000] *= 0.3
    ingest_matrix(archive, tmp_path, "s", mz, intensity, sample=samples)
    archive.qc("s")
    spots = archive.qc_spots("s").set_index("spectrum")
    words = {"S000": "weak", "S003": "foreign peak", "S006": "sample N02", "S009": "sample N03"}
    assert sorted(spots.index[spots["verdict"] == "fail"]) == list(words)
    assert all(word in spots["reason"][name] for name, word in words.items())
    # An odd sample may be the finding, and a spot that disagrees a little is still of use.
    assert spots["action"][["S012", "S013", "S014", "S015"]].eq("look").all()
    assert "every other sample" in spots["reason"]["S012"]
    assert archive.spectrum_quality("s").set_index("spectrum")["quality"]["S012"] == "look"
    archive.qc_rank("s", apply=True)
    assert archive.spectra("s")["excluded"].sum() == 4


def test_a_plate_is_named_once_and_its_spots_pass(archive, tmp_path):
    mz, intensity, samples = people(np.random.default_rng(2), 48, 1)
    plates = np.tile(list("ABC"), 16)
    intensity[plates == "B"] *= 0.15
    mz[np.flatnonzero(plates == "C")[3:]] *= 1.0015
    ingest_matrix(archive, tmp_path, "s", mz, intensity, sample=samples, plate=plates)
    archive.qc("s")
    assert archive.qc_spots("s").empty
    findings = archive.sql("SELECT * FROM qc_findings").groupby("method")["finding"].agg(list)
    assert [text[:24] for text in findings["rank"]] == ["Plate C: the masses of 1"]
    assert any(text.startswith("Plate B") and "intensity" in text for text in findings["drift"])
    assert not any(text.startswith("Plate A") for text in findings["drift"])


def test_drift_along_the_run_is_found_and_a_difference_of_groups_is_not(archive, tmp_path):
    mz, intensity, samples = people(np.random.default_rng(3), 30, 1)
    labels = {"sample": samples, "run order": np.arange(30), "group": np.repeat(list("xy"), 15)}
    ingest_matrix(archive, tmp_path, "s", mz, intensity * np.repeat([[1], [3]], 15, 0), **labels)
    archive.qc_drift("s")
    assert not archive.qc_result("drift", "s").warnings
    labels["group"] = list("xy") * 15
    fading = np.geomspace(1, 0.3, 30)[:, None]
    ingest_matrix(archive, tmp_path, "t", mz, intensity * fading, **labels)
    archive.qc_drift("t")
    (finding,) = archive.qc_result("drift", "t").warnings
    assert "run order" in finding and "times the intensity" in finding


def test_the_best_spot_and_the_best_pair_are_those_that_agree(archive, tmp_path):
    rng = np.random.default_rng(4)
    mz, intensity, samples = people(rng, 8, 3)
    odd = 3 * np.arange(8) + rng.integers(3, size=8)
    agreeing = np.setdiff1d(np.arange(24), odd)
    intensity[agreeing[1::2]] = intensity[agreeing[::2]] * rng.lognormal(0, 0.03, (8, 86))
    intensity[odd] *= 1.4 * rng.lognormal(0, 0.2, (8, 86))
    ingest_matrix(
        archive, tmp_path, "s", mz, intensity, sample=samples, group=["x"] * 12 + ["y"] * 12
    )
    archive.cluster("set", "s")
    names = [f"S{row:03d}" for row in agreeing]
    assert set(archive.matrix("set", replicates="best", rows="spectrum")["spectrum"]) < set(names)
    spots = archive.matrix("set", rows="spectrum").set_index("spectrum").loc[names]
    means = spots.drop(columns="study").groupby("sample").mean().to_numpy()
    assert archive.matrix("set", replicates="best-pair").iloc[:, 2:].to_numpy() == pytest.approx(
        means
    )
    assert (
        archive.compare("set", case="x", control="y", replicates="best-pair")["n_case"].eq(4).all()
    )


def test_losses_that_go_with_group_are_warned_of(archive, tmp_path, said):
    mz, intensity, samples = people(np.random.default_rng(5), 24, 2)
    intensity[0:16:2] *= 0.05
    groups = np.repeat(["control", "case"], 24)
    ingest_matrix(archive, tmp_path, "s", mz, intensity, sample=samples, group=groups)
    archive.qc_rank("s", apply=True)
    assert "8 of 24 in control, 0 of 24 in case" in archive.qc_result("rank", "s").warnings[0]
    archive.cluster("set", "s")
    said.warnings.clear()
    archive.matrix("set")
    assert any("go with group" in warning for warning in said.warnings)


def test_samples_that_fail_whole_count_once():
    samples, groups = np.arange(12).repeat(8).tolist(), ["x"] * 48 + ["y"] * 48
    assert uneven_losses(samples, groups, [True] * 16 + [False] * 80) is None


def test_only_a_step_of_44_03_is_polyethylene_glycol():
    for step, name in ((44.05, "polyethylene glycol"), (44.7, None)):
        mz = 1000 + step * np.arange(12)
        assert find_ladder(mz, np.ones(12), mz / 200).name == name


def test_a_polymer_in_every_spot_is_one_finding(archive, tmp_path):
    mz, intensity, samples = people(np.random.default_rng(6), 8, 1)
    mz = np.hstack([mz, np.tile(1009.6 + 44.026 * np.arange(15), (8, 1))])
    intensity = np.hstack([intensity, np.full((8, 15), 3000)])
    ingest_matrix(archive, tmp_path, "s", mz, intensity, sample=samples)
    assert archive.qc_rank("s")["verdict"].eq("pass").all()
    (finding,) = archive.qc_result("rank", "s").warnings
    assert "polyethylene glycol" in finding


def test_each_peaks_null_is_that_of_the_studys_pairs(archive, tmp_path):
    mz, intensity, samples = people(np.random.default_rng(7), 20, 2)
    ingest_matrix(archive, tmp_path, "s", mz, intensity, sample=samples)
    archive.qc_replicates("s", tolerance="600ppm")
    details = archive.qc_result("replicates", "s").details
    limits = details["peak_limits"].set_index("mz")["limit"]
    for mass, bars in details["peak_differences"].groupby("mz"):
        apart = np.abs(np.diff(intensity[:, np.abs(mz[0] - mass).argmin()].reshape(-1, 2)))
        assert limits[mass] == pytest.approx(np.quantile(apart, 0.95))
        assert bars["null"].sum() == pytest.approx(1)
    assert details["peak_differences"]["mz"].nunique() == 16
