"""Discovery and reading in one step, as an ingest does them."""

import tempfile
from pathlib import Path

from peakbase.ingest.finding.discovery import discover
from peakbase.ingest.readers import read
from peakbase.ingest.sources import Notice, ReadOptions


def read_all(path, **options):
    """The spectra under a path by name, and the notices."""
    spectra = {}
    with tempfile.TemporaryDirectory() as scratch:
        sources, notices = discover([path], Path(scratch))
        for source in sources:
            for outcome in read(source, ReadOptions(**options)):
                if isinstance(outcome, Notice):
                    notices.append(outcome)
                    continue
                part = f"/{outcome.part}" if outcome.part else ""
                spectra[next(n + part for n in source.names if n + part not in spectra)] = outcome
    return spectra, notices


def read_one(path, **options):
    spectra, notices = read_all(path, **options)
    assert [notice.reason for notice in notices if notice.outcome == "refused"] == []
    [spectrum] = spectra.values()
    return spectrum


def reason_for(path, outcome="refused", **options):
    """Why a path gives no spectrum."""
    spectra, [notice] = read_all(path, **options)
    assert not spectra
    assert notice.outcome == outcome, notice.reason
    return notice.reason
