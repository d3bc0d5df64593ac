"""mMass, MGF and vendors' text exports, and the formats that are only named."""

import io
import zipfile

import numpy as np
import pytest

from tests.support import instrument_files as files
from tests.support.instrument_files import columns_text, write
from tests.support.reading import read_all, read_one, reason_for

MZ, HEIGHTS = files.peak_list(7)
ONES = [1] * 7
LISTS = {
    "mgf": files.mgf_text(MZ, HEIGHTS),
    "mgf with a precursor of 0": "COM=x\n" + files.mgf_text(MZ, HEIGHTS, "PEPMASS=0.0\n"),
    "dataanalysis": files.data_analysis_text(MZ, HEIGHTS),
    "labsolutions": files.shimadzu_text(MZ, HEIGHTS),
    "launchpad": columns_text(
        MZ,
        ONES,
        ONES,
        HEIGHTS,
        ONES,
        header="Mass\t%Area\t%Total\tApex (mV)\tS / N",
        separator="\t",
    ),
    "data explorer": columns_text(
        range(1, 8),
        MZ,
        MZ - 1,
        ONES,
        HEIGHTS,
        ONES,
        ONES,
        header="Index\tCentroid Mass\tLower Bound\tCharge (z)\tHeight\tArea\tS/N Ratio",
        separator="\t",
    ),
    "mmass": files.msd_text(
        [],
        [],
        "".join(
            f'<peak mz="{m}" intensity="{h + 2}" baseline="2"/>'
            for m, h in zip(MZ, HEIGHTS, strict=True)
        ),
    ),
}


@pytest.mark.parametrize("form", LISTS)
def test_lists(tmp_path, form):
    spectrum = read_one(write(tmp_path / "a.txt", LISTS[form]))
    assert spectrum.kind == "peak_list"
    np.testing.assert_allclose([spectrum.mz, spectrum.intensity], [MZ, HEIGHTS])


def test_an_mmass_profile_comes_before_its_list(tmp_path):
    mz, counts = files.profile()
    text = files.msd_text(mz, counts, '<peak mz="1000" intensity="1"/>')
    spectrum = read_all(write(tmp_path / "a.msd", text))[0]["a"]
    np.testing.assert_array_equal([spectrum.mz, spectrum.intensity], [mz, counts])
    assert (spectrum.kind, spectrum.acquisition["polarity"]) == ("profile", "negative")
    assert "peak list" in spectrum.acquisition["note"]


def test_fragments_among_lists_in_mgf(tmp_path):
    blocks = ("TITLE=B2\n", "TITLE=f\nPEPMASS=900.5\n", "TITLE=B3\n")
    text = "".join(files.mgf_text(MZ, HEIGHTS, settings) for settings in blocks)
    spectra, [notice] = read_all(write(tmp_path / "a.mgf", text))
    assert {name: s.spot for name, s in spectra.items()} == {"a/B2": "B2", "a/B3": "B3"}
    assert (notice.part, notice.outcome) == ("f", "skipped")


def zipped(*names):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as bundle:
        for name in names:
            bundle.writestr(name, "<made-up/>")
    return data.getvalue()


POINTER = "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 5\n"
IMZML = files.mzml_text(
    *[files.mzml_spectrum([], [], n, extra='<cvParam accession="IMS:1000102"/>') for n in (1, 2)]
)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ({"a.btmsp": zipped("entry", "[Content_Types].xml")}, "Biotyper"),
        ({"a.btmsp": zipped("one", "two")}, "Biotyper"),
        (
            {"a.d/analysis.tsf": b"\0", "a.d/analysis.tsf_bin": b"\0", "a.d/x.m/y.xml": "<y/>"},
            "timsTOF",
        ),
        ({"a.d/analysis.tdf": b"\0", "a.d/chromatography.csv": "x"}, "timsTOF"),
        ({"a.d/AcqData/MSScan.bin": b"\0"}, "Agilent"),
        ({"a.raw/_FUNC001.DAT": b"\0", "a.raw/_HEADER.TXT": "x"}, "Waters"),
        ({"a.imzML": IMZML, "a.ibd": b"\0\1"}, "imzML"),
        ({"a.t2d": b"\0\1\2"}, "SCIEX"),
        ({"a.wiff": b"\xd0\xcf\x11\xe0\0"}, "SCIEX"),
        *(({name: POINTER}, "git lfs pull") for name in ("a.mzML", "a.zip", "a.txt.gz", "s/fid")),
        ({"s/fid": POINTER, "s/acqu": files.acqu_text({"TD": 400, **files.FLEX})}, "git lfs pull"),
    ],
    ids=range(14),
)
def test_a_known_format_gets_one_refusal_that_names_it(tmp_path, contents, words):
    for name, content in contents.items():
        write(tmp_path / name, content)
    spectra, notices = read_all(tmp_path)
    [reason] = [notice.reason for notice in notices if notice.outcome == "refused"]
    assert not spectra
    assert words in reason and "corrupt" not in reason


@pytest.mark.parametrize("name", ["plot.emf", "plot.dat"])
def test_an_emf_image_is_skipped(tmp_path, name):
    assert "image" in reason_for(write(tmp_path / name, b"\1" + bytes(39) + b" EMF"), "skipped")


@pytest.mark.parametrize("name", ["spot", "Spot ID", "MALDI spot position", "well"])
def test_a_spot_in_a_user_parameter(tmp_path, name):
    scan = files.mzml_spectrum(MZ, HEIGHTS, extra=f'<userParam name="{name}" value="B12"/>')
    assert read_one(write(tmp_path / "a.mzML", files.mzml_text(scan))).spot == "B12"


def test_a_plate_is_not_named_by_a_whole_guid(tmp_path):
    guid = "G_AE943FD1_6700_444C_804FF0BA11906792"
    spectrum = read_one(files.write_flex(tmp_path / "s", TgIDS=f"<{guid}>"))
    assert (spectrum.plate, spectrum.acquisition["plate_id"]) == ("AE943FD1", guid)
