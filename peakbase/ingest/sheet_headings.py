"""The headings of a sample sheet, by which the readers also tell one from a spectrum."""

from collections.abc import Sequence

from peakbase.tables.reading.headed_table import heading_key

# In order of preference. A column that loses to a better spelling is kept as an attribute.
SPELLINGS = {
    "file": (
        *("file", "filename", "files", "filenames", "filepath", "path", "datafile", "rawfile"),
        *("spectrumfile", "spectrum", "spectrumname", "folder"),
    ),
    "sample": ("sample", "samplename", "sampleid", "samples", "sampleno", "samplenumber"),
    "group": ("group", "groupname", "groups", "samplegroup", "groupid"),
    "role": ("role", "samplerole"),
    "replicate": ("replicate", "rep", "replicates", "replicateno", "replicatenumber"),
    "plate": ("plate", "plateid", "platename", "plateno", "platenumber"),
    "spot": ("spot", "spotid", "spotname", "spotposition"),
    "day": ("day",),
}
_KEYS = frozenset(SPELLINGS["file"] + SPELLINGS["sample"])


def is_sheet_header(cells: Sequence[str]) -> bool:
    return not _KEYS.isdisjoint(map(heading_key, cells))
