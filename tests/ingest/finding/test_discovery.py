import hashlib
import os
import pickle
import sys

import pytest

from peakbase.ingest.finding.discovery import discover
from peakbase.ingest.finding.naming import names_and_sample
from peakbase.ingest.sources import source_sha256
from peakbase.values.errors import PeakbaseError
from tests.support.instrument_files import write, write_flex

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and pipes")


@pytest.mark.parametrize(
    ("location", "name", "sample"),
    [
        ("/d/a.b.txt", "a.b", None),
        ("/d/a.A11", "a.A11", None),
        ("/d/a.mzML.gz", "a", None),
        ("/d/a.txt.csv", "a.txt", None),
        ("/d/S1/0_A1/2/1SLin/fid", "S1/0_A1/2", "S1"),
        ("/d/7/0_A1/1SRef/fid", "7/0_A1", "7"),
        ("/d/S1/0_A1/fid", "S1/0_A1", "S1"),
        ("/d/serum/1SLin/fid", "serum", "serum"),
        ("/d/serum/3/fid", "serum/3", "serum"),
        ("/d/S1.zip/0_A1/1/1SLin/fid", "S1/0_A1/1", "S1"),
        ("/d/S1/0_A1/1/1SRef/pdata/1/peaklist.xml", "S1/0_A1/1", "S1"),
        ("/d/x_0_G1_03.d/fid", "x_0_G1_03", "x_0_G1_03"),
    ],
)
def test_names(location, name, sample):
    names, found_sample = names_and_sample(location)
    assert (names[0], names[-1], found_sample) == (name, location, sample)
    assert list(names) == sorted(names, key=len)


@pytest.mark.parametrize(
    "pair",
    [
        ("/d/a.txt", "/d/a.csv"),
        ("/d/one/a.txt", "/d/two/a.txt"),
        ("/d/S/0_A1/1/1SLin/fid", "/d/S/0_A1/1/1SRef/fid"),
    ],
)
def test_names_that_clash_soon_differ(pair):
    first, second = (names_and_sample(location)[0] for location in pair)
    assert first[0] == second[0]
    assert first[2] != second[2]


def test_a_source_is_the_same_however_it_is_reached(tmp_path, monkeypatch):
    fid = write_flex(tmp_path / "S/0_A1/1/1SLin")
    monkeypatch.chdir(fid.parent)
    ways = [tmp_path, tmp_path / "S", fid, type(fid)("."), type(fid)("..")]
    [source] = {source for way in ways for source in discover([way], tmp_path / "scratch")[0]}
    assert discover(ways, tmp_path / "scratch") == ([source], [])
    assert pickle.loads(pickle.dumps(source)) == source
    assert source_sha256(source) == hashlib.sha256(fid.read_bytes()).hexdigest()


def test_clutter_is_passed_over_and_reported(tmp_path):
    write_flex(tmp_path / "S/0_A1")
    clutter = ["__MACOSX/a.txt", "._a.txt", "Thumbs.db", "~$s.xlsx", "S/0_A1/pdata/1/1r", "db/x"]
    for name in ["b.txt", "fid/a.txt", "sheet.csv", *clutter]:
        write(tmp_path / name, "x")
    ignored = [tmp_path / "sheet.csv", tmp_path / "db"]
    sources, notices = discover([tmp_path], tmp_path / "scratch", ignored)
    assert [source.names[0] for source in sources] == ["b", "S/0_A1", "a"]
    assert [notice.outcome for notice in notices] == ["skipped"] * 7


def test_a_missing_path_is_an_error(tmp_path):
    with pytest.raises(PeakbaseError, match="nowhere does not exist"):
        discover([tmp_path / "nowhere"], tmp_path)


def test_a_spot_that_lost_its_fid_is_refused(tmp_path):
    write_flex(tmp_path / "0_A1").unlink()
    sources, [notice] = discover([tmp_path], tmp_path / "scratch")
    assert (sources, notice.outcome, "no fid" in notice.reason) == ([], "refused", True)


@needs_posix
def test_links_and_pipes(tmp_path):
    write(tmp_path / "plate" / "a.txt", "x")
    (tmp_path / "latest").symlink_to("plate")
    (tmp_path / "plate" / "up").symlink_to("..")
    (tmp_path / "broken").symlink_to("nowhere")
    (tmp_path / "itself").symlink_to("itself")
    os.mkfifo(tmp_path / "pipe")
    [source], notices = discover([tmp_path], tmp_path / "scratch")
    assert source.names[1] == "plate/a"
    refused = {n.location.rpartition("/")[2] for n in notices if n.outcome == "refused"}
    assert refused == {"broken", "itself", "pipe"}


def test_a_folder_that_cannot_be_listed_is_refused(tmp_path, monkeypatch):
    def forbidden(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "scandir", forbidden)  # permissions do not bind root
    _, [notice] = discover([tmp_path], tmp_path / "scratch")
    assert (notice.outcome, "Permission denied" in notice.reason) == ("refused", True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are not UTF-8")
def test_a_location_is_always_valid_text(tmp_path):
    write(tmp_path / os.fsdecode(b"s\xe9rum\n.txt"), "x")
    [source], _ = discover([tmp_path], tmp_path / "scratch")
    assert (source.names[0], source.path.read_text()) == ("s%E9rum%0A", "x")
