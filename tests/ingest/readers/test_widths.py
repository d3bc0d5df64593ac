import numpy as np
import pytest

from tests.support.instrument_files import peaks_xml, write
from tests.support.reading import read_one

MZ = [2000.0, 1000.0]
LISTS = {
    "fwhm": "m/z,Intens.,Res.,FWHM\n2000,5,1,0.25\n1000,7,,0\n",
    "resolution": "m/z,Intens.,Resolution\n2000,5,8000\n1000,7,NA\n",
    "ppm": "m/z,Intens.,FWHM (ppm)\n2000,5,125\n1000,7,\n",
    "flex": peaks_xml(
        "pklist", "<pk><mass>{}</mass><absi>5</absi><reso>{}</reso></pk>", MZ, [8000, 0]
    ),
    "analysis": peaks_xml("root", '<pk mz="{}" i="5" fwhm="{}"/>', MZ, [0.25, ""]),
}


@pytest.mark.parametrize("form", LISTS)
def test_listed_widths_follow_their_peaks(tmp_path, form):
    spectrum = read_one(write(tmp_path / "a.txt", LISTS[form]))
    np.testing.assert_allclose(spectrum.width, [np.nan, 0.25])


@pytest.mark.parametrize("format", ["csv", "mzml"])
def test_widths_are_stored_and_exported(archive, tmp_path, format):
    archive.ingest(write(tmp_path / "a.txt", LISTS["fwhm"]), "s")
    archive.export("s", tmp_path / "out", format=format)
    np.testing.assert_array_equal(read_one(tmp_path / "out").width, [np.nan, 0.25])


def test_a_list_stored_without_widths_is_the_same_spectrum(archive, tmp_path):
    archive.ingest(write(tmp_path / "a.txt", "m/z,Intens.\n2000,5\n1000,7\n"), "s")
    assert archive.ingest(write(tmp_path / "a.txt", LISTS["fwhm"]), "s").counts == {"present": 1}
