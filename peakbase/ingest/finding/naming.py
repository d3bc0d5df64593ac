"""Spectrum and sample names, from a location's text alone."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

FORMAT_ENDINGS = (
    *(".txt", ".csv", ".tsv", ".tab", ".dat", ".asc", ".ascii", ".xy", ".prn", ".peaks"),
    *(".mzml", ".mzxml", ".mzdata", ".xml", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".msd", ".mgf"),
)
CONTAINER_ENDINGS = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_FILE_ENDING = re.compile(
    rf"(?<=.)(\.mzdata\.xml|{'|'.join(map(re.escape, FORMAT_ENDINGS))})?(\.gz)?\Z", re.I | re.S
)
_FOLDER_ENDING = re.compile(rf"(?<=.)(\.d|{'|'.join(map(re.escape, CONTAINER_ENDINGS))})\Z", re.I)
_DETECTOR = re.compile(r"\d+S?(Lin|Ref)", re.I)
_SPOT = re.compile(r"\d+_[A-Z]+_?\d+\w*", re.I)
_BARE_SPOT = re.compile(r"[A-P]\d{1,2}")
_UNPRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff]")


def printable(path: str) -> str:
    """A path as valid text: control characters, and bytes that are not UTF-8, become %XX."""
    return _UNPRINTABLE.sub(lambda match: f"%{ord(match[0]) & 0xFF:02X}", path)


def file_stem(name: str) -> str:
    return _FILE_ENDING.sub("", name, count=1)


def folder_stem(name: str) -> str:
    """A folder's name without the ending of an archive or an acquisition."""
    return _FOLDER_ENDING.sub("", name)


@dataclass(frozen=True)
class BrukerLayout:
    """Positions among a path's components. The name is components[sample:end]."""

    sample: int
    spot: int  # the sample's own position where there is no spot folder
    end: int


def bruker_layout(components: Sequence[str]) -> BrukerLayout | None:
    """Where the sample, spot and run lie, if the path is that of a Bruker acquisition's file."""
    if len(components) > 1 and components[-1].lower() == "fid":
        end = len(components) - 1
    elif len(components) > 3 and components[-3].lower() == "pdata":
        end = len(components) - 3
    else:
        return None
    has_detector = end > 1 and bool(_DETECTOR.fullmatch(components[end - 1]))
    end -= has_detector
    at = end - 1
    if at > 0 and components[at].upper().endswith(".LIFT"):
        at -= 1
    has_run = at > 0 and components[at].isdigit()
    at -= has_run
    is_spot = at > 0 and bool(
        _SPOT.fullmatch(components[at])
        or (has_run and has_detector and _BARE_SPOT.fullmatch(components[at]))
    )
    return BrukerLayout(at - is_spot, at, end)


def steps_of(location: str) -> list[str]:
    return location.replace(os.sep, "/").lstrip("/").split("/")


def names_and_sample(location: str) -> tuple[tuple[str, ...], str | None]:
    components = steps_of(location)
    layout = bruker_layout(components)
    if layout is None:
        start, sample, short = len(components) - 1, None, file_stem(components[-1])
    else:
        start, sample = layout.sample, folder_stem(components[layout.sample])
        short = "/".join([sample, *components[start + 1 : layout.end]])
        if components[-1].lower() == "fid":
            components.pop()
    names = [short]
    if start > 0:
        names.append(f"{components[start - 1]}/{short}")
    longer = "/".join(components[start:])
    for folder in reversed(components[:start]):
        longer = f"{folder}/{longer}"
        names.append(longer)
    return tuple(dict.fromkeys([*names, location])), sample
