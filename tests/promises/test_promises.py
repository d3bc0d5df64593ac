"""What a release offered keeps working, and what it wrote still opens."""

import gzip
import json

import numpy as np
import pytest

import peakbase
from peakbase.store import schema
from tests.promises import interface
from tests.promises.sample_archive import COUNTS, FOLDER, POINTS, view_rows


def test_nothing_has_gone_from_the_interface(archive):
    offered, promised = interface.offered(archive), interface.promised()
    assert sorted(promised - offered) == []
    assert sorted(offered - promised) == [], "run python -m tests.promises.interface"


@pytest.mark.parametrize("version", schema.versions())
def test_an_archive_of_each_format_opens_whole(server, version):
    written = json.loads(gzip.decompress((FOLDER / f"format-{version}.json.gz").read_bytes()))
    with server.database(with_archive=False) as url, peakbase.connect(url) as archive:
        archive.restore(FOLDER / f"format-{version}.backup")
        for view, rows in written.items():
            assert view_rows(archive, view, rows[0] if rows else None) == rows, view
        assert archive.check(full=True).empty

        assert archive.spectrum("P1/0_A1/1", "raw").intensity.tolist() == COUNTS.tolist()
        text = archive.spectrum("Zoë", "raw")
        assert np.array_equal([text.mz, text.intensity], [1000 + POINTS / 8, COUNTS / 3])
        assert len(archive.trace("one", "transient").mz) > 0
        assert archive.matrix("set").iloc[:, 2].tolist() == [3, 11, 19, 27, 33]
        assert archive.comparison("groups")["p_value"].tolist() == pytest.approx([2 / 10] * 4)
        assert archive.provenance("groups").changes == "spectra excluded: 1"
        assert len(archive.qc_result("rank", "lists").table) == 10
        (recipe,) = archive.list("studies", "lists")["recipe"]
        assert archive.reprocess("lists", recipe).recipe == recipe
