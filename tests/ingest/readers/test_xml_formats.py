import gzip
import re
import shutil
import subprocess
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest

from peakbase.ingest.readers import read
from peakbase.ingest.sources import ReadOptions, Source
from peakbase.ingest.writers import export_spectrum
from peakbase.values.spectrum import Spectrum
from tests.support import instrument_files as files
from tests.support.instrument_files import mzml_spectrum, mzml_text, mzxml_scan, mzxml_text, write
from tests.support.reading import read_all, read_one, reason_for

MZ, COUNTS = files.profile()
PEAKS, HEIGHTS = files.peak_list()


def assert_holds(spectrum, mz, intensity, kind):
    assert (spectrum.kind, spectrum.mz.dtype) == (kind, np.float64)
    np.testing.assert_array_equal(spectrum.mz, mz)
    np.testing.assert_array_equal(spectrum.intensity, intensity, strict=True)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("format", ["mzml", "mzxml"])
def test_widths_and_compression(tmp_path, format, bits, compress):
    dtype = f"<f{bits // 8}"
    text = {
        "mzml": mzml_text(mzml_spectrum(MZ, COUNTS, dtype=dtype, compress=compress)),
        "mzxml": mzxml_text(mzxml_scan(MZ, COUNTS, bits=bits, compress=compress)),
    }[format]
    spectrum = read_one(write(tmp_path / "misnamed.txt", text))
    assert_holds(spectrum, MZ.astype(dtype), COUNTS.astype(dtype), "profile")
    assert spectrum.part is None


def test_mzml_as_found(tmp_path):
    text = mzml_text(
        mzml_spectrum(MZ, COUNTS, 1, centroid=True),
        mzml_spectrum(PEAKS, HEIGHTS, 2, level=2),
        mzml_spectrum([], [], 3),
        mzml_spectrum(PEAKS[::-1], HEIGHTS[::-1], 4, extra=files.mzml_array(PEAKS, 1000516)),
        mzml_spectrum(MZ, COUNTS, 5, dtype="<f4", declared="<f8"),
        mzml_spectrum(PEAKS, HEIGHTS, 1),
    )
    spectra, notices = read_all(write(tmp_path / "a.mzML.gz", gzip.compress(text.encode())))
    assert list(spectra) == ["a/scan=1", "a/scan=3", "a/scan=4", "a/scan=1#6"]
    assert_holds(spectra["a/scan=1"], MZ, COUNTS.astype(float), "profile")
    assert_holds(spectra["a/scan=4"], PEAKS, HEIGHTS, "peak_list")
    assert len(spectra["a/scan=3"].mz) == 0
    assert spectra["a/scan=1"].acquired_at == datetime(2020, 3, 4, 5, 6, 7, tzinfo=UTC)
    assert [(n.part, n.outcome) for n in notices] == [("scan=2", "skipped"), ("scan=5", "refused")]
    assert "64 bits" in notices[1].reason


def test_mzml_terms_in_a_shared_group(tmp_path):
    group = f'<referenceableParamGroup id="g">{files.term(1000523)}</referenceableParamGroup>'
    body = mzml_spectrum(PEAKS, HEIGHTS).replace(
        files.term(1000523), '<referenceableParamGroupRef ref="g"/>'
    )
    spectrum = read_one(write(tmp_path / "a.mzML", mzml_text(body, head=group)))
    assert_holds(spectrum, PEAKS, HEIGHTS, "peak_list")


def test_mzxml_as_found(tmp_path):
    empty = mzxml_scan([0], [0], 4, bits=32).replace('peaksCount="1"', 'peaksCount="0"')
    text = mzxml_text(
        mzxml_scan(MZ, COUNTS, 1, inner=mzxml_scan(PEAKS, HEIGHTS, 2, level=2)),
        mzxml_scan(MZ, COUNTS, 3, bits=64, declared=32),
        empty,
    )
    spectra, notices = read_all(write(tmp_path / "a.mzXML", text))
    assert {name: len(s.mz) for name, s in spectra.items()} == {"a/scan=1": 400, "a/scan=4": 0}
    assert [(n.part, n.outcome) for n in notices] == [("scan=2", "skipped"), ("scan=3", "refused")]


def test_one_spectrum_among_fragment_spectra_has_no_part(tmp_path):
    text = mzml_text(mzml_spectrum(MZ, COUNTS), mzml_spectrum(PEAKS, HEIGHTS, 2, level=2))
    assert read_one(write(tmp_path / "a.mzML", text)).part is None


@pytest.mark.skipif(not shutil.which("msconvert"), reason="needs ProteoWizard's msconvert")
@pytest.mark.parametrize(
    ("options", "accession", "tolerance"),
    [
        (["--numpressPic"], "1002313|1002747", 0),
        (["--numpressSlof", "-z"], "1002314|1002748", 3e-4),
    ],
)
def test_numpress_as_proteowizard_writes_it(tmp_path, options, accession, tolerance):
    counts = COUNTS * 3001
    plain = export_spectrum(Spectrum("profile", counts, MZ), "a", tmp_path, "mzml", set())
    command = ["msconvert", plain, "--numpressLinear", *options, "-o", tmp_path, "--outfile", "b"]
    subprocess.run(command, check=True, capture_output=True)
    assert re.search(accession, (tmp_path / "b.mzML").read_text())
    spectrum = read_one(tmp_path / "b.mzML")
    np.testing.assert_allclose(spectrum.mz, MZ, rtol=2e-9)
    np.testing.assert_allclose(spectrum.intensity, counts, rtol=tolerance)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_cut_file_gives_no_spectrum_at_all(tmp_path, pack):
    data = pack(mzml_text(*(mzml_spectrum(MZ, COUNTS, n) for n in range(300))).encode())
    assert "cut short" in reason_for(write(tmp_path / "a.mzML", data[:-200]))


def test_mzml_is_streamed(tmp_path):
    path = write(tmp_path / "a.mzML", mzml_text(*[mzml_spectrum(*files.profile(10_000))] * 150))
    tracemalloc.start()
    n_points = sum(len(s.mz) for s in read(Source(path, "a", ("a",)), ReadOptions()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert n_points == 1_500_000
    assert peak < path.stat().st_size / 3


def test_an_array_cannot_inflate_beyond_its_length(tmp_path):
    body = mzml_spectrum(np.zeros(10**5), np.zeros(10**5), compress=True)
    for length, cause in (("3", "more values than"), ("9999999999", "limit")):
        text = mzml_text(body.replace('Length="100000"', f'Length="{length}"'))
        assert cause in reason_for(write(tmp_path / "a.mzML", text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"1000.5"', 'SYSTEM "mass.txt"'])
def test_entities_are_not_expanded(tmp_path, entity, encoding):
    write(tmp_path / "mass.txt", "1000.5")
    text = f"<!DOCTYPE pklist [<!ENTITY m {entity}>]><pklist><pk><mass>&m;</mass></pk></pklist>"
    assert "entities" in reason_for(write(tmp_path / "a.xml", text.encode(encoding)))


@pytest.mark.parametrize("endian", ["little", "big"])
def test_mzdata(tmp_path, endian):
    spectrum = read_one(write(tmp_path / "a.mzData", files.mzdata_text(PEAKS, HEIGHTS, endian)))
    assert_holds(spectrum, PEAKS, HEIGHTS, "peak_list")


def test_ciphergen_keeps_the_sign_before_time_zero(tmp_path):
    spectrum = read_one(write(tmp_path / "a.xml", files.ciphergen_text(COUNTS)))
    # Point 5 lies at T0; points 0 and 10 are 2e-8 s from it, and 20000 · 3e8 · 4e-16 = 0.0024.
    assert spectrum.mz[[0, 5, 10]] == pytest.approx([19.9976, 20, 20.0024], rel=1e-12)
    np.testing.assert_array_equal(spectrum.intensity, COUNTS, strict=True)
    assert (spectrum.kind, spectrum.acquisition["mode"]) == ("profile", "seldi")


@pytest.mark.parametrize(
    ("root", "pattern", "third"),
    [
        ("pklist", "<pk><absi>{1}</absi><mass>{0}</mass><s2n>{2}</s2n></pk>", "snr"),
        ("ms_peaks", '<pk i="{1}" mz="{0}" sn="{2}"/>', "snr"),
        ("ms_spectrum", '<PK I=" {1} " MZ="{0}" SN="{2}"></PK>', "snr"),
        (
            "CompoundList",
            '<Compound AbsoluteIntensity="{1}" Mass="{0}" RetentionTime="{2}"/>',
            "retention_time",
        ),
    ],
)
def test_bruker_peak_lists(tmp_path, root, pattern, third):
    text = files.peaks_xml(root, pattern, PEAKS[::-1], HEIGHTS[::-1], range(40, 0, -1))
    spectrum = read_one(write(tmp_path / "a.xml", text))
    assert_holds(spectrum, PEAKS, HEIGHTS, "peak_list")
    assert getattr(spectrum, third).tolist() == list(range(1, 41))
    assert len(read_one(write(tmp_path / "a.xml", f"<{root}/>")).mz) == 0


@pytest.mark.parametrize(
    ("text", "outcome", "cause"),
    [
        ('<pklist parentmass="1249.5"/>', "skipped", "LIFT"),
        ('<r><ms_spectrum msms_stage="2"/></r>', "skipped", "MS2"),
        ('<r><pk mz="1000.5"/><pk mz="1001" i="5"/></r>', "refused", "peak 1 lacks an intensity"),
        ("<catalogue/>", "refused", "<catalogue>"),
        ("<a>" * 5000, "refused", "nested too deeply"),
        (mzml_text(), "refused", "no spectra"),
        (files.ciphergen_text([1, 2], A=""), "refused", "no massCalibrationA"),
        (files.ciphergen_text([1, 2], Equation="Cubic"), "refused", "not quadratic"),
    ],
    ids=lambda value: value[:20],
)
def test_xml_that_gives_no_spectrum(tmp_path, text, outcome, cause):
    assert cause in reason_for(write(tmp_path / "a.xml", text), outcome)
