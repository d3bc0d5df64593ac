"""Bytes flipped in the files of the archive's own tables and indexes."""

import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import peakbase
from peakbase import PeakbaseError
from peakbase.store.embedded import mending, pages
from peakbase.store.embedded.folder import Folder
from tests.support.servers import contents

N_PLACES = 100
# Each place gets a round of commands to itself where PEAKBASE_THOROUGH is set; else ten share one.
N_ROUNDS = N_PLACES if os.environ.get("PEAKBASE_THOROUGH") else 10


def places(sound):
    """Every file in turn, at a seeded offset."""
    rng, files = np.random.default_rng(0), list(sound.files.itertuples())
    chosen = [files[number % len(files)] for number in rng.permutation(N_PLACES)]
    return [(file, int(rng.integers(file.size))) for file in chosen]


def flip(path, offset, length=1):
    with path.open("r+b") as file:
        file.seek(offset)
        flipped = bytes(byte ^ 0xFF for byte in file.read(length))
        file.seek(offset)
        file.write(flipped)


@pytest.mark.parametrize("round_", range(N_ROUNDS))
def test_nothing_is_wrong_in_silence_and_all_comes_back(sound, copy, round_):
    chosen = {
        (f.path, at // pages.PAGE_BYTES): (f, at) for f, at in places(sound)[round_::N_ROUNDS]
    }
    for file, offset in chosen.values():
        flip(copy / "pgdata" / file.path, offset)
    with peakbase.connect(copy) as archive:
        said = " ".join(archive.check()["problem"])
        for file, _ in chosen.values():
            assert f"the table {file.table} has a damaged page" in said
        with suppress(PeakbaseError):
            pd.testing.assert_frame_equal(archive.matrix("set"), sound.matrix)
        with suppress(PeakbaseError):
            pd.testing.assert_frame_equal(archive.comparison("groups"), sound.comparison)
        with suppress(PeakbaseError):
            assert contents(archive) == sound.contents
        archive.ingest(sound.sources, "s", samples=sound.sheet, jobs=1)
        assert archive.check(full=True).empty
        assert contents(archive) == sound.contents
        pd.testing.assert_frame_equal(archive.comparison("groups"), sound.comparison)


def test_our_checksums_are_those_of_postgresql(sound):
    files = pages.relation_files(Folder(sound.folder))
    assert sum(path.stat().st_size for path in files) > 500 * pages.PAGE_BYTES
    assert pages.damaged_files(Folder(sound.folder)) == []


@pytest.mark.parametrize(
    ("offset", "length", "mended"),
    [(0, 1, 1), (8, 2, 1), (100, 64, 1), (8191, 1, 1), (8150, 42, 1), (100, 200, 0)],
)
def test_a_code_puts_back_up_to_64_bytes_and_never_guesses(sound, copy, offset, length, mended):
    path = (
        copy / "pgdata" / sound.files.query("table == 'sample' and kind == 'heap'")["path"].item()
    )
    before = path.read_bytes()
    flip(path, offset, length)
    damaged = path.read_bytes()
    # A stop of the server between the damage and the repair must not take the damage for data.
    mending.record_codes(Folder(copy))
    assert mending.mend(Folder(copy)) == mended
    assert path.read_bytes() == (before if mended else damaged)
