"""Whatever is done to a file, the result is a spectrum or a refusal that names a known cause."""

import gzip
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.ingest.readers import numpress
from peakbase.ingest.readers.scans import UNEXPECTED
from peakbase.ingest.sheets.reading import read_sheet
from peakbase.values import limits
from peakbase.values.errors import PeakbaseError, UnreadableError
from tests.support import instrument_files as files
from tests.support.instrument_files import write
from tests.support.reading import read_all

pytestmark = pytest.mark.filterwarnings("error")
MZ, COUNTS = files.profile(40)
TEXTS = {
    "csv": files.columns_text(MZ, COUNTS),
    "spaces": files.columns_text(MZ, COUNTS, MZ, header="m/z  I  S/N", separator="  "),
    "bare": files.columns_text(*files.profile(620), header=None, separator=" "),
    "gzip": gzip.compress(files.columns_text(MZ, COUNTS).encode(), mtime=0),
    "mzml": files.mzml_text(*[files.mzml_spectrum(MZ, COUNTS, compress=c) for c in (0, 1)]),
    "mzxml": files.mzxml_text(files.mzxml_scan(MZ, COUNTS, bits=32)),
    "mzdata": files.mzdata_text(MZ, COUNTS),
    "ciphergen": files.ciphergen_text(COUNTS),
    "pklist": files.peaks_xml("pklist", "<pk><mass>{}</mass><absi>{}</absi></pk>", MZ, COUNTS),
    "warp": files.peaks_xml("list", '<compound mass="{}" absoluteintensity="{}"/>', MZ, COUNTS),
    "msd": files.msd_text(MZ, COUNTS),
    "msd list": files.msd_text([], [], '<peak mz="1000.5" intensity="9" sn="3" fwhm="0.1"/>'),
    "mgf": files.mgf_text(MZ, COUNTS, "TITLE=A1\n"),
    "dataanalysis": files.data_analysis_text(MZ, COUNTS),
    "shimadzu": files.shimadzu_text(MZ, COUNTS),
    "long": files.columns_text(
        ["A1"] * 40 + ["A2"] * 40, [*MZ] * 2, [*COUNTS] * 2, header="well,mz,i"
    ),
    "bare long": files.columns_text([1] * 40 + [2] * 40, [*MZ] * 2, [*COUNTS] * 2, header=None),
    "wide": files.columns_text(MZ, COUNTS, COUNTS + 1, header="mz,a,b"),
    "bare wide": files.columns_text(MZ, COUNTS, COUNTS + 1, header=None),
    "masses": files.columns_text(files.peak_list()[0], header=None),
}
# Only text has no mark at its end.
OPEN_ENDED = (
    "csv",
    "spaces",
    "bare",
    "dataanalysis",
    "shimadzu",
    "long",
    "bare long",
    "wide",
    "bare wide",
    "masses",
)
OTHERS = ("fid", "acqu", "method", "acqus", "xlsx", "zip", "gztar", "tar")
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.binary(max_size=4) | st.text('0123456789.,-e\n "<', max_size=4).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


def build(format, folder):
    """Writes one spectrum's files, and returns the one to damage."""
    if format in TEXTS:
        return write(folder / "a.dat", TEXTS[format])
    if format in ("fid", "acqu"):
        return files.write_flex(folder, COUNTS).with_name(format)
    if format == "acqus":
        return files.write_transient(folder, spelling="acqus").with_name("acqus")
    if format == "method":
        return files.write_transient(folder / "a.d").parent / "run.m" / "apexAcquisition.method"
    if format == "xlsx":
        return files.write_workbook(folder / "a.xlsx", s=[["m/z", "Intens."], [1000.5, 3]])
    write(folder / "content" / "a.csv", TEXTS["csv"])
    archive = shutil.make_archive(str(folder / "a"), format, folder / "content")
    shutil.rmtree(folder / "content")
    return folder / archive


def edited(data, edits):
    for place, length, insertion in edits:
        at = int(place * len(data))
        data = data[:at] + insertion + data[at + length :]
    return data


def clean_outcome(folder):
    spectra, notices = read_all(folder)
    assert spectra or notices
    assert [notice.reason for notice in notices if UNEXPECTED in notice.reason] == []
    for spectrum in spectra.values():
        assert spectrum.kind == "transient" or (np.diff(spectrum.mz) >= 0).all()
    return spectra


@pytest.mark.parametrize("format", [*TEXTS, *OTHERS])
def test_cut_and_corrupt(tmp_path, format):
    path = build(format, tmp_path)
    whole, originals = path.read_bytes(), clean_outcome(tmp_path)
    assert originals

    @given(st.floats(0, 1), EDITS)
    def check(share, edits):
        write(path, whole[: int(share * len(whole))])
        for name, spectrum in clean_outcome(tmp_path).items():
            if format not in OPEN_ENDED:
                np.testing.assert_array_equal(spectrum.intensity, originals[name].intensity)
                np.testing.assert_equal(spectrum.axis, originals[name].axis)
        write(path, edited(whole, edits))
        clean_outcome(tmp_path)

    check()


@given(EDITS)
def test_a_corrupt_sheet(tmp_path, edits):
    path = write(tmp_path / "s.csv", edited(b'file,group,age\na.txt,"x, y",3\nb.txt,z,4\n', edits))
    try:
        assert read_sheet(path).rows
    except PeakbaseError as error:
        assert "s.csv" in str(error)


@pytest.mark.parametrize(
    "decode",
    [numpress.decode_linear, numpress.decode_positive_integers, numpress.decode_short_logged],
)
@given(st.binary(max_size=40))
def test_any_bytes_as_numpress(decode, data):
    try:
        assert len(decode(data)) <= 2 * len(data)
    except UnreadableError as error:
        assert "Numpress" in str(error)


@pytest.mark.parametrize("format", ["msd", "mgf", "dataanalysis", "shimadzu", "long", "wide"])
def test_the_limit_on_points(tmp_path, monkeypatch, format):
    monkeypatch.setattr(limits, "MAX_POINTS", 39)
    spectra, notices = read_all(build(format, tmp_path))
    assert not spectra
    assert notices and all("over the limit" in notice.reason for notice in notices)


@given(EDITS)
def test_a_corrupt_biotyper_record_costs_no_spectrum(tmp_path, edits):
    files.write_flex(tmp_path / "u/0_A1/1/1SLin", COUNTS)
    write(tmp_path / "u/info", edited(b'{"AnalyteUid":"u","AnalyteId":"iso1"}', edits))
    assert clean_outcome(tmp_path)
