"""Telling the text formats apart: MGF, vendors' exports, and plain columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from peakbase.ingest.readers.mgf import mgf_scans
from peakbase.ingest.readers.scans import (
    Outcome,
    Scan,
    described,
    each_scan,
    from_arrays,
    noted,
    own_name,
    polarity_of,
    require_first_level,
    whole_if_possible,
)
from peakbase.ingest.readers.text_table import text_scans
from peakbase.values import limits
from peakbase.values.errors import UnreadableError, listing
from peakbase.values.spectrum import Spectrum

_MGF = re.compile(r"^\s*BEGIN IONS\s*$", re.M | re.I)
# Time, polarity, source, MS level, precursor, line or profile, range, and the number of points.
_DATA_ANALYSIS = re.compile(
    r"\s*[\d.]+,([+-]),[^,]*,ms(\d+),[^,]*,(\w+),[\d.]+-[\d.]+,(\d{1,9})(?:,|\s*$)", re.I
)
_SECTION = re.compile(r"^\[([^]\n]+)\][\t ,;]*$", re.M)
_SHIMADZU_SPECTRUM = "MS Spectrum"
_SHIMADZU_SETTINGS = ("Header", "File Information", "Sample Information", "Original Files")


def read_text(text: str) -> Iterator[Outcome]:
    if text.count("\n") > limits.MAX_LINES:
        raise UnreadableError(f"it has more than the limit of {limits.MAX_LINES:,} lines; use mzML")
    if _MGF.search(text, 0, 4096):
        return each_scan(mgf_scans(text.split("\n")))
    if _DATA_ANALYSIS.match(text):
        lines = enumerate(filter(str.strip, text.split("\n")), 1)
        return each_scan((f"scan={n}", partial(_data_analysis, line)) for n, line in lines)
    if text.lstrip().startswith("[") and f"[{_SHIMADZU_SPECTRUM}]" in text:
        return each_scan(_shimadzu_scans(text))
    return each_scan(text_scans(text.split("\n")))


def _data_analysis(line: str) -> Spectrum:
    """Bruker DataAnalysis's ASCII export has a spectrum on each line, as 'm/z intensity' pairs."""
    head = _DATA_ANALYSIS.match(line)
    if head is None:
        raise UnreadableError("its line does not start as the others do; export it again")
    require_first_level(head[2])
    limits.check_points(int(head[4]))
    try:
        numbers = np.array(line[head.end() :].replace(",", " ").split(), float)
    except ValueError:
        raise UnreadableError("its points are not all numbers; export it again") from None
    if len(numbers) != 2 * int(head[4]):
        raise UnreadableError("it does not hold the number of points it declares; export it again")
    return from_arrays(
        numbers[0::2],
        whole_if_possible(numbers[1::2]),
        described("dataanalysis-ascii", {"polarity": polarity_of(head[1])}),
        declared="peak_list" if head[3].lower() == "line" else "profile",
    )


def _shimadzu_scans(text: str) -> Iterator[Scan]:
    """LabSolutions writes sections under headings in brackets, some of which are spectra."""
    pieces = _SECTION.split(text)
    sections = list(zip(pieces[1::2], pieces[2::2], strict=True))
    others = {
        title: 0 for title, _ in sections if title not in (_SHIMADZU_SPECTRUM, *_SHIMADZU_SETTINGS)
    }
    note = f"not read: the sections {listing(others, 6)}" if others else None
    bodies = [body for title, body in sections if title == _SHIMADZU_SPECTRUM]
    named = re.search(r"^Sample Name[\t,;](.*)", text, re.M)
    sample = own_name(named[1].strip("\t,; ")) if named and len(bodies) == 1 else None
    for number, body in enumerate(bodies, 1):
        yield f"spectrum={number}", partial(_shimadzu, body, sample, note)


def _shimadzu(body: str, sample: str | None, note: str | None) -> Spectrum:
    spectrum = text_scans(body.split("\n"), "shimadzu-ascii")[0][1]()
    declared = re.search(r"^# of Peaks[\t,; ]+(\d{1,9})", body, re.M)
    if declared and int(declared[1]) != len(spectrum.mz):
        raise UnreadableError("it does not hold the number of peaks it declares; export it again")
    named = {"sample_name": sample} if sample else {}
    return noted(replace(spectrum, acquisition={**spectrum.acquisition, **named}), note)
