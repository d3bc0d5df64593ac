"""Mascot generic format. A block without a precursor is a list of peaks; the rest are fragments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from peakbase.ingest.readers.scans import (
    NO_INTENSITIES,
    Scan,
    described,
    from_arrays,
    polarity_of,
    require_first_level,
    spot_in,
    whole_if_possible,
)
from peakbase.ingest.sources import NotASpectrumError
from peakbase.tables.reading.numerals import parse_numbers
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_FRAGMENTS = "fragment spectra (MGF with precursors), not profiles"
_Points = list[tuple[int, list[str]]]  # each line's number and words


def mgf_scans(lines: Sequence[str]) -> Iterator[Scan]:
    blocks, loose = _blocks(lines)
    if loose:  # Mascot takes masses outside any block as the fingerprint
        blocks.insert(0, ({"TITLE": "MS"}, loose))
    if all(_has_precursor(settings) for settings, _ in blocks):
        raise NotASpectrumError(_FRAGMENTS)
    for number, (settings, points) in enumerate(blocks, 1):
        yield settings.get("TITLE") or f"spectrum={number}", partial(_spectrum, settings, points)


def _blocks(lines: Sequence[str]) -> tuple[list[tuple[dict[str, str], _Points]], _Points]:
    common: dict[str, str] = {}
    loose: _Points = []
    blocks = []
    settings, points = common, loose
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] in "#;!/":
            continue
        if line.upper() in ("BEGIN IONS", "END IONS"):
            if (line[0] in "Bb") != (points is loose):
                raise UnreadableError(f"line {number} has {line} out of turn; export it again")
            settings, points = (dict(common), []) if points is loose else (common, loose)
            if points is not loose:
                blocks.append((settings, points))
        elif "=" in line:
            key, _, value = line.partition("=")
            settings[key.strip().upper()] = value.strip()
        else:
            points.append((number, line.split()))
    if points is not loose:
        raise UnreadableError("it is cut short: its last END IONS is missing; copy it again")
    return blocks, loose


def _has_precursor(settings: Mapping[str, str]) -> bool:
    has_mass = re.match(r"[0.,]*[1-9]", settings.get("PEPMASS", "")) is not None
    return has_mass and settings.get("MSLEVEL") != "1"


def _spectrum(settings: Mapping[str, str], points: _Points) -> Spectrum:
    if _has_precursor(settings):
        raise NotASpectrumError(_FRAGMENTS)
    require_first_level(settings.get("MSLEVEL"))
    lines = [line for line, _ in points]
    mz = parse_numbers([words[0] for _, words in points], lines, ".")
    is_bare = bool(points) and all(len(words) == 1 for _, words in points)
    heights = ["".join(words[1:2]) for _, words in points]
    details = {
        "polarity": polarity_of(settings.get("IONMODE") or settings.get("CHARGE", "")[-1:]),
        "instrument": settings.get("INSTRUMENT"),
        "title": settings.get("TITLE"),
        "note": "not read: the peaks' charges" if any(len(w) > 2 for _, w in points) else None,
    }
    return from_arrays(
        mz,
        whole_if_possible(np.ones(len(mz)) if is_bare else parse_numbers(heights, lines, ".")),
        described("mgf", details | (NO_INTENSITIES if is_bare else {})),
        kind="peak_list",
        spot=spot_in(settings.get("TITLE", "")),
    )
