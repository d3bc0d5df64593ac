import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.instrument_files import FLEX, profile, write, write_flex
from tests.support.reading import read_one, reason_for

COUNTS = profile()[1]


def flight_time(root, cubic=0.0):
    return (
        FLEX["ML2"] + (1e12 / FLEX["ML1"]) ** 0.5 * root + FLEX["ML3"] * root**2 + cubic * root**3
    )


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("acqu", ["acqu", "acqus"])
def test_counts_and_the_quadratic_law(tmp_path, order, acqu):
    spectrum = read_one(write_flex(tmp_path, acqu=acqu, BYTORDA=order))
    assert spectrum.intensity.dtype == np.int32
    np.testing.assert_array_equal(spectrum.intensity, COUNTS)
    np.testing.assert_allclose(
        flight_time(spectrum.mz**0.5), 21021 + 2 * np.arange(400), rtol=1e-13
    )


@pytest.mark.parametrize("ml3", [0, "", None])
def test_without_a_quadratic_term(tmp_path, ml3):
    spectrum = read_one(write_flex(tmp_path, ML1=1e6, ML2=21, ML3=ml3))
    assert spectrum.mz[0] == pytest.approx(21.0**2, rel=1e-14)


def test_cubic_block_over_two_lines_gives_its_own_delay(tmp_path):
    block = (
        f"<V3.0CCalibrator V1.0CTOF2CalibrationConstants 21021.6 2 {FLEX['ML2']}\r\n"
        f"{FLEX['ML1']} {FLEX['ML3']} 4.5e-004 -96.9 2 >"
    )
    spectrum = read_one(write_flex(tmp_path, NTBCal=block))
    times = flight_time((spectrum.mz - 96.9) ** 0.5, 4.5e-4)
    np.testing.assert_allclose(times, 21021.6 + 2 * np.arange(400), rtol=1e-13)


def test_hpc_is_subtracted_between_its_limits(tmp_path):
    plain = read_one(write_flex(tmp_path / "a")).mz
    text = "< Order 1 vCoeff V1.0VectorDouble 2 0.01 -6.3e-006 minMass 1010 maxMass 1050 bUse 1 >"
    corrected = read_one(write_flex(tmp_path / "b", HPClUse="yes", HPCStr=text)).mz
    expected = np.where((plain >= 1010) & (plain <= 1050), 0.01 - 6.3e-6 * plain, 0)
    np.testing.assert_allclose(plain - corrected, expected, atol=1e-12)
    for unused in ({"HPClUse": "yes", "HPCStr": "<>"}, {"HPClUse": "no", "HPCStr": text}):
        np.testing.assert_array_equal(read_one(write_flex(tmp_path / "c", **unused)).mz, plain)


def test_decimal_commas_and_long_exponents(tmp_path):
    odd = read_one(write_flex(tmp_path / "a", ML1="2322804,1076", ML3="-1,2988e-003"))
    assert odd.axis == read_one(write_flex(tmp_path / "b")).axis


@pytest.mark.parametrize(
    ("written", "hour"),
    [("<2010-05-19T12:00:00.000+02:00>", 10), ("<2010-05-19T12:00:00.000>", 12)],
)
def test_plate_spot_date_and_mode(tmp_path, written, hour):
    fid = write_flex(
        tmp_path / "1SRef", AQ_DATE=written, TgIDS="<T_7>", PATCHNO="<B2>", CMT1="<5 µl\0>"
    )
    spectrum = read_one(fid)
    assert (spectrum.plate, spectrum.spot) == ("T_7", "B2")
    assert spectrum.acquired_at == datetime(2010, 5, 19, hour, tzinfo=UTC)
    assert spectrum.acquisition["mode"] == "reflectron"
    assert spectrum.acquisition["comment"] == "5 µl"


def test_blank_labels_are_none(tmp_path):
    spectrum = read_one(write_flex(tmp_path, AQ_DATE="<>", TgIDS="<>", DATE=0))
    assert (spectrum.plate, spectrum.spot, spectrum.acquired_at) == (None, None, None)


def test_no_shots_is_an_empty_spectrum(tmp_path):
    assert len(read_one(write_flex(tmp_path / "a", [], TD=400, NoSHOTS=0)).intensity) == 0
    assert not read_one(write_flex(tmp_path / "b", np.zeros(400), NoSHOTS=0)).intensity.any()


def test_lift_is_skipped(tmp_path):
    assert "LIFT" in reason_for(write_flex(tmp_path, SPType=2), "skipped")


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"TD": 401}, "cut short"),
        ({"TD": 300}, "do not belong together"),
        ({"TD": 10**12}, "limit"),
        ({"ML1": None}, "no ML1"),
        ({"DELAY": ""}, "no DELAY"),
        ({"ML2": "nan"}, "not a number"),
        ({"ML1": 0}, "not calibrated"),
        ({"ML3": -50}, "no rising m/z axis"),
        ({"NTBCal": "<V1.0CTOF2CalibrationConstants 21021.6 2>"}, "cut short"),
        ({"NTBCal": "<V1.0CTOF9CalibrationConstants 1 2 3>"}, "not known"),
    ],
)
def test_an_axis_is_never_guessed(tmp_path, parameters, cause):
    assert cause in reason_for(write_flex(tmp_path, **parameters))


def test_a_cut_acqu_is_refused_unless_acqus_is_whole(tmp_path):
    fid = write_flex(tmp_path)
    whole = (tmp_path / "acqu").read_bytes()
    write(tmp_path / "acqu", whole[:-14])
    assert "cut short" in reason_for(fid)
    write(tmp_path / "acqus", whole)
    assert read_one(fid).axis.ml3 == FLEX["ML3"]


def test_reading_flex_imports_no_large_library(tmp_path):
    program = (
        "import sys, pathlib; from tests.support.reading import read_one;"
        "read_one(pathlib.Path(sys.argv[1]));"
        "print(*{'pandas', 'scipy', 'pyarrow', 'lxml', 'python_calamine'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path!r}; {program}"]
    done = subprocess.run([*command, write_flex(tmp_path)], capture_output=True, check=True)
    assert done.stdout.strip() == b""
