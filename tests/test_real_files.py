"""The main job on public instrument files, with the options that a newcomer would give."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.support.commands import table_of
from tests.support.rscript import through_r

R_TESTS = """
d <- read.csv(file("stdin"), check.names = FALSE); case <- d$group == "cancer"
p <- sapply(d[-(1:3)], function(x) suppressWarnings(wilcox.test(x[case], x[!case])$p.value))
write.csv(data.frame(p = p, q = p.adjust(p, "BH")), stdout(), row.names = FALSE)
"""
CSI = ["ML1=144382571.8548018", "ML2=12.094596327827652", "ML3=0", "SW_h=416666.6667"]


def nearest(masses, found):
    found = np.asarray(found)
    return found[np.abs(np.asarray(masses)[:, None] - found).argmin(axis=1)]


@pytest.fixture
def serum(run, reference_data):
    folder = reference_data / "serum-pancreas"
    run("ingest", folder / "spectra", "--study", "serum", "--samples", folder / "samples.csv")
    run("cluster", "set", "--study", "serum")
    return folder


def test_serum_gives_maldiquants_peaks(serum, archive):
    theirs = pd.read_csv(serum / "maldiquant-peaks.csv")
    errors = [
        nearest(rows["mz"], archive.peaks(name, "serum")["mz"]) / rows["mz"] - 1
        for name, rows in theirs.groupby("spectrum")
    ]
    assert (pd.concat(errors).abs() < 1e-3).mean() >= 0.95
    assert archive.spectra()["n_peaks"].max() < 500
    assert len(archive.matrix("set")) == 8


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_serum_p_values_are_those_of_r(serum, run):
    matrix = table_of(run("matrix", "set", "--with", "group", "--format", "csv"))
    groups = ("--by", "group", "--case", "cancer", "--control", "control")
    table = table_of(run("compare", "set", *groups, "--format", "csv")).sort_values("mz")
    expected = through_r(R_TESTS, matrix)
    assert table["p_value"].tolist() == pytest.approx(expected["p"].tolist(), rel=1e-10)
    assert table["q_value"].tolist() == pytest.approx(expected["q"].tolist(), rel=1e-10)


def test_serum_as_two_studies_is_compared_across_them(archive, reference_data):
    folder = reference_data / "serum-pancreas"
    sites = pd.read_csv(folder / "samples.csv").groupby("site")
    for site, sheet in sites:
        archive.ingest([folder / "spectra" / name for name in sheet["file"]], site, samples=sheet)
    assert archive.cluster("set", list(sites.groups)).n_aligned == 16
    table = archive.compare("set", case="cancer", control="control", stratify="study")
    assert set(table["n_case"]) == set(table["n_control"]) == {4}
    # Two strata of two against two: ranks wholly apart in both give z = √4.8.
    untied = table[(table["present_case"] == 4) & (table["present_control"] == 4)]
    assert untied["p_value"].min() == pytest.approx(0.02846, rel=1e-3)


def test_flex_species_is_96_spectra_of_4_samples(archive, reference_data):
    archive.ingest(reference_data / "flex-species", "species")
    assert archive.samples()["n_spectra"].tolist() == [24] * 4
    assert set(archive.spectra()["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("fid", "export"),
    [
        ("flex-serum/2010_05_19_Gibb_C8_A1/0_A1", "flex-serum/A1-0_A1.mzXML"),
        ("flex-hpc/fid", "flex-hpc/mzXML"),
    ],
)
def test_a_fid_and_the_vendors_export_give_the_same_peaks(archive, reference_data, fid, export):
    archive.ingest(reference_data / fid, "fid")
    archive.ingest(reference_data / export, "export")
    peaks = archive.sql("SELECT study, mz FROM peaks WHERE snr > 10 OR study = 'export'")
    theirs, ours = (rows["mz"].to_numpy() for _, rows in peaks.groupby("study"))
    assert len(ours) > 20
    assert np.mean(np.abs(nearest(ours, theirs) / ours - 1) < 1e-6) >= 0.95


def test_each_mass_of_the_seldi_dilutions_is_one_common_peak(archive, reference_data):
    archive.ingest(reference_data / "seldi-dilution", "dilution")
    archive.cluster("set", "dilution")
    peaks = archive.sql("SELECT mz, n_spectra FROM common_peaks").set_index("mz")["n_spectra"]
    masses = [2905, 3495, 5806, 7032]
    assert nearest(masses, peaks.index) == pytest.approx(masses, rel=1.5e-3)
    assert peaks[nearest(masses, peaks.index)].tolist() == [8] * 4


def test_the_csi_transient_goes_in_once_its_constants_are_given(run, archive, reference_data):
    ingest = ("ingest", reference_data / "fticr-csi/CsI_Pos_0_G1_000003.d", "--study", "csi")
    assert "--constant" in run(*ingest, status=1).stderr
    run(*ingest, *(f"--constant={constant}" for constant in CSI))
    tallest = archive.sql("SELECT mz FROM peaks ORDER BY intensity DESC LIMIT 1")["mz"].item()
    assert tallest == pytest.approx(626.5634, abs=0.003)
