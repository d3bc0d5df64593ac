"""Public instrument files against their vendors' exports and published values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from peakbase.ingest.sheets.reading import read_sheet
from tests.support.reading import read_all, read_one, reason_for

CSI = {"ML1": "144382571.8548018", "ML2": "12.094596327827652", "ML3": "0", "SW_h": "416666.6667"}


def ppm(a, b):
    return np.abs(a / b - 1) * 1e6


def apex(mz, intensity, near, within):
    window = np.abs(mz - near) < within
    return mz[window][intensity[window].argmax()]


def transformed(spectrum):
    """Mean removed, a sine window, padded to twice the length; ascending and within the limits."""
    signal, axis = spectrum.intensity, spectrum.axis
    window = np.sin(np.pi * np.arange(len(signal)) / (len(signal) - 1))
    magnitude = np.abs(np.fft.rfft((signal - signal.mean()) * window, 2 * len(signal)))[::-1]
    mz = axis.mz_at(np.arange(len(magnitude))[::-1] * axis.sweep_width / len(signal))
    inside = (mz >= axis.low_mz) & (mz <= axis.high_mz)
    return mz[inside], magnitude[inside]


def test_serum_pancreas(reference_data):
    spectra, notices = read_all(reference_data / "serum-pancreas" / "spectra")
    assert [(s.kind, s.intensity.dtype) for s in spectra.values()] == [("profile", np.int32)] * 16
    assert not notices
    sheet = read_sheet(reference_data / "serum-pancreas" / "samples.csv")
    assert len({sheet.row_for(f"/x/{name}.txt", name).sample for name in spectra}) == 8


@pytest.mark.parametrize("spot", ["0_A1", "0_A2"])
def test_flex_serum_as_fid_and_as_mzxml(reference_data, spot):
    spectra, _ = read_all(reference_data / "flex-serum")
    raw, vendor = spectra[f"2010_05_19_Gibb_C8_A1/{spot}/1"], spectra[f"A1-{spot}"]
    assert len(raw.mz) == 22_431
    assert raw.mz_range == pytest.approx((999.93879, 10001.92511), abs=1e-5)
    np.testing.assert_array_equal(raw.intensity, vendor.intensity)
    assert ppm(raw.mz, vendor.mz).max() < 0.06
    assert ppm(raw.mz[raw.intensity.argmax()], vendor.mz[vendor.intensity.argmax()]) < 0.06


def test_flex_species_cluster_into_four(reference_data):
    spectra, notices = read_all(reference_data / "flex-species")
    assert (len(spectra), notices) == (96, [])
    assert len({spectrum.plate for spectrum in spectra.values()}) == 2
    rows = np.array([spectrum.intensity for spectrum in spectra.values()])
    tree = linkage(np.sqrt(rows / rows.sum(axis=1, keepdims=True)), "average")
    samples = [name.split("/")[0] for name in spectra]
    clusters = fcluster(tree, 4, "maxclust")
    assert len(set(zip(samples, clusters, strict=True))) == len(set(clusters)) == 4


def test_flex_cubic(reference_data):
    spectra, _ = read_all(reference_data / "flex-cubic")
    raw = spectra["flex-cubic/0_C1/1"]
    assert raw.mz_range == pytest.approx((1919.93904829, 20924.79139914), abs=1e-8)
    assert ppm(raw.mz, spectra["sample/scan=1"].mz).max() < 1e-6


def test_flex_hpc(reference_data):
    spectra, _ = read_all(reference_data / "flex-hpc")
    raw, vendor = spectra["fid/0_A20/1"], spectra["hpc"]
    assert vendor.kind == "profile"
    np.testing.assert_array_equal(raw.intensity[raw.intensity > 0], vendor.intensity)
    errors = ppm(raw.mz[raw.intensity > 0], vendor.mz)
    uncorrected = replace(raw.axis, hpc=()).mz(len(raw.mz))[raw.intensity > 0]
    assert errors[(uncorrected > 736.502668) & (uncorrected < 3698.637732)].max() < 0.25
    assert (errors > 0.25).sum() <= 20


def test_flex_bsa(reference_data):
    folder = reference_data / "flex-bsa" / "100 fmol BSA"
    spectra, notices = read_all(folder)
    assert sum("LIFT fragment" in notice.reason for notice in notices) == 2
    exported, _ = read_all(folder.with_suffix(".mzML"))
    assert len(spectra) == 3
    for raw, vendor in zip(spectra.values(), exported.values(), strict=True):
        np.testing.assert_array_equal(raw.intensity, vendor.intensity)
        assert ppm(raw.mz, vendor.mz).max() < 0.06
    peaks = read_one(folder / "0_B2/1/1SRef/pdata/1/peaklist.xml")
    assert peaks.mz == pytest.approx([1249.4898, 1271.4595, 1287.4500], abs=1e-4)
    assert len(read_one(folder / "0_B3/1/1SRef/pdata/1/peaklist.xml").mz) == 0


def test_reflectron_collagen(reference_data):
    spectra, _ = read_all(reference_data / "reflectron-collagen")
    assert [spectrum.kind for spectrum in spectra.values()] == ["profile"] * 3
    for spectrum in spectra.values():
        for mz in (1105.57, 1427.73, 1459.70, 1562.81, 1648.83):
            assert apex(spectrum.mz, spectrum.intensity, mz, 0.5) == pytest.approx(mz, abs=0.1)


def test_csi_needs_its_constants_and_then_matches_the_vendor(reference_data):
    folder = reference_data / "fticr-csi" / "CsI_Pos_0_G1_000003.d"
    assert "no method file" in reason_for(folder)
    mz, magnitude = transformed(read_one(folder, constants=CSI))
    vendor = read_one(folder.with_suffix(".mzML"))
    assert mz[magnitude.argmax()] == pytest.approx(626.5634, abs=1e-4)
    # The vendor labels each point one bin higher.
    shift = np.abs(mz - vendor.mz[vendor.intensity.argmax()]).argmin() - magnitude.argmax()
    assert shift == 1
    start = magnitude.argmax() - vendor.intensity.argmax()
    ours = magnitude[start + 1 : start + len(vendor.mz)] / magnitude.max()
    np.testing.assert_allclose(ours, vendor.intensity[1:] / vendor.intensity.max(), atol=5e-5)


def test_histone(reference_data):
    mz, magnitude = transformed(read_one(reference_data / "fticr-histone"))
    for expected in (486.948, 489.284, 491.620, 493.956):
        assert apex(mz, magnitude, expected, 0.08) == pytest.approx(expected, abs=0.003)


def test_fticr_exports(reference_data):
    spectra, [notice] = read_all(reference_data / "fticr-exports")
    assert (spectra["Analysis"].kind, len(spectra["Analysis"].mz)) == ("peak_list", 9995)
    listed = spectra["ESI_NEG_ESFA"]
    assert (listed.kind, len(listed.mz), len(listed.snr)) == ("peak_list", 21_507, 21_507)
    assert (notice.outcome, "method" in notice.reason) == ("skipped", True)


def test_the_solarix_method(reference_data, tmp_path):
    method = tmp_path / "x.d" / "x.m" / "apexAcquisition.method"
    method.parent.mkdir(parents=True)
    method.write_bytes(
        (reference_data / "fticr-exports/solarix.apexAcquisition.method").read_bytes()
    )
    (tmp_path / "x.d" / "fid").write_bytes(bytes(4 * 2**22))
    axis = read_one(tmp_path).axis
    assert axis.mz_at(axis.sweep_width) == pytest.approx(axis.low_mz, rel=1e-9)


@pytest.mark.parametrize(("folder", "count"), [("seldi-pooled-qc", 96), ("seldi-dilution", 8)])
def test_seldi_exports(reference_data, folder, count):
    spectra, notices = read_all(reference_data / folder)
    assert ([spectrum.kind for spectrum in spectra.values()], notices) == (["profile"] * count, [])


def test_ciphergen_xml(reference_data):
    spectrum = read_one(reference_data / "seldi-ciphergen-xml")
    assert (spectrum.kind, len(spectrum.mz)) == ("profile", 5)
    assert spectrum.mz[:3] == pytest.approx([26, 26.00000768, 26.00003072], abs=1e-10)


def test_flexanalysis_workbook(reference_data):
    # The first worksheet has 151 formatted rows, of which three hold a peak.
    spectra, _ = read_all(reference_data / "peaklist-flexanalysis")
    assert [(s.kind, len(s.mz)) for s in spectra.values()] == [("peak_list", 3)] * 3
    assert [spectrum.spot for spectrum in spectra.values()] == ["B12", "B13", "B14"]
