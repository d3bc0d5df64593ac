"""Which columns of a table are m/z, intensity, S/N and retention time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakbase.ingest.readers.kinds import kind_of
from peakbase.ingest.readers.scans import described, from_arrays, listed_widths, whole_if_possible
from peakbase.ingest.sheets.reading import is_sheet_header
from peakbase.ingest.sources import NotASpectrumError
from peakbase.tables.reading.headed_table import Table, heading_key
from peakbase.tables.reading.numerals import MISSING, is_number
from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError, listing
from peakbase.values.spectrum import Spectrum

# In order of preference.
_MZ = (
    *("mz", "moverz", "masstocharge", "masstochargeratio", "masscharge", "mzvalue", "mzvalues"),
    *("mzs", "mzratio", "mzda", "observedmz", "measmz", "measuredmz", "mzmeas", "peakmz", "me"),
    *("centroidmz", "mass", "masses", "massda", "centroidmass", "peakmass", "masse", "masa"),
    *("observedmass", "measuredmass", "substancemass", "monoisotopicmass", "mh", "da", "dalton"),
)
_INTENSITY = (
    *("intensity", "intens", "intensities", "int", "i", "absoluteintensity", "absintensity"),
    *("absint", "absi", "ai", "intensityau", "peakintensity", "height", "peakheight", "abundance"),
    *("counts", "count", "signal", "amplitude", "intensität", "intensitaet", "intensité"),
    *("intensidad", "relativeintensity", "relintensity", "relintens", "relint", "i%"),
    *("intensity%", "relativeintensity%", "relintensity%", "relint%", "relativeabundance%"),
    *("relativeabundance", "area", "peakarea"),
)
_SNR = ("sn", "snr", "s2n", "signaltonoise", "signalnoise", "snratio", "signaltonoiseratio")
_RETENTION = ("retentiontime", "rt", "rettime", "rtmin", "rtsec", "rts", "retention")
_PEAK_SHAPE = ("res", "resolution", "resolvingpower", "fwhm", "area", "charge", "z", "width")
_FWHM = ("fwhm", "fwhmda", "peakfwhm", "fullwidthathalfmaximum")
_RESOLUTION = ("res", "resolution", "resolvingpower", "massresolution")
_SPECTRUM = ("spectrum", "spectrumname", "spectrumid", "sample", "samplename", "sampleid")
_OWNER = (*_SPECTRUM, "file", "filename", "scan", "peakset")
_OTHER_AXES = frozenset(
    (
        *("time", "t", "tof", "timeofflight", "flighttime", "index", "channel", "point", "bin"),
        *("frequency", "wavelength", "wavenumber", "scan", "ppm", *_RETENTION, *_INTENSITY),
    )
)
_ADD_HEADER = "add a header row that names the columns m/z and intensity"


def is_header(cells: Sequence[str]) -> bool:
    """Names m/z beside something else, and is not a setting such as 'Mass,1000'."""
    if any(map(is_number, cells[:2])) and cells[0] != "#":
        return False
    keys = {heading_key(cell) for cell in cells}
    return len(cells) > 1 and not keys.isdisjoint(_MZ) and not keys.isdisjoint(_INTENSITY)


@dataclass(frozen=True)
class _Columns:
    mz: int
    intensity: int
    is_named: bool
    others: Sequence[int] = ()  # further columns that have no heading


def table_spectrum(
    table: Table, format_name: str, values: Callable[[int, bool], Floats] | None = None
) -> Spectrum:
    """`values` gives a column whole, where `table` holds only the first rows."""
    values = values or table.values
    columns = _columns(table, values)
    mz, intensity = values(columns.mz, False), values(columns.intensity, False)
    _check_single_sweep(mz)
    if not columns.is_named:
        _check_unnamed(table, columns, mz, intensity)
    # Three bare columns are WARP-LC's mass, intensity and retention time (Titulaer et al. 2008).
    is_warp_lc = len(columns.others) == 1 and kind_of(np.sort(mz)) == "peak_list"
    time_column = columns.others[0] if is_warp_lc else table.find(*_RETENTION)
    snr, retention_time = (
        None if column is None else values(column, True)
        for column in (table.find(*_SNR), time_column)
    )
    describes_peaks = table.find(*_SNR, *_RETENTION, *_PEAK_SHAPE) is not None
    headings = [table.header[c] for c in (columns.mz, columns.intensity) if c < len(table.header)]
    return from_arrays(
        mz,
        whole_if_possible(intensity),
        described(format_name, {"columns": ", ".join(headings) if columns.is_named else None}),
        kind="peak_list" if describes_peaks else None,
        snr=snr,
        retention_time=retention_time,
        width=_widths(table, mz, values) if describes_peaks else None,
    )


def _widths(table: Table, mz: Floats, values: Callable[[int, bool], Floats]) -> Floats | None:
    fwhm, resolution = table.find(*_FWHM), table.find(*_RESOLUTION)
    unit = "" if fwhm is None else table.header[fwhm].lower()
    if re.search(r"\b(min|s|sec|ns|hz)\b", unit):  # a width in time or frequency
        fwhm = None
    scale = mz * 1e-6 if "ppm" in unit else 1e-3 if "mda" in unit else 1
    try:
        return listed_widths(
            mz,
            None if fwhm is None else values(fwhm, True) * scale,
            None if resolution is None else values(resolution, True),
        )
    except UnreadableError:  # the peaks stand without their widths
        return None


def _columns(table: Table, values: Callable[[int, bool], Floats]) -> _Columns:
    mz, intensity = table.find(*_MZ), table.find(*_INTENSITY)
    if mz is None and _is_sample_sheet(table):
        raise NotASpectrumError("a sample sheet; give it with --samples to use it")
    if mz is not None:
        owner = table.find(*_OWNER)
        if owner is not None and len(set(table.texts(owner))) > 1:
            raise NotASpectrumError("a table of results that lists the peaks of several spectra")
        if table.find("pvalue", "qvalue") is not None:
            raise NotASpectrumError("a table of test results")
    if not any(is_number(cell) for row in table.rows[:500] for cell in row) and (
        mz is None or intensity is None
    ):
        raise UnreadableError("it holds no columns of numbers, and is in no format that is read")
    if mz is not None:
        _check_header_covers(table)
        return _Columns(mz, _other_column(table, mz) if intensity is None else intensity, True)
    filled = [c for c in range(table.width) if any(row[c] for row in table.rows[:500])]
    if len(filled) > 2 and _counts_rows(values(filled[0], False)):
        filled.pop(0)
    if len(filled) < 2:
        raise UnreadableError("it has one column only; export both m/z and intensity")
    headings = [heading_key(heading) for heading in table.header[filled[0] :]]
    if (headings and headings[0] in _OTHER_AXES) or (any(headings) and len(filled) > 2):
        raise UnreadableError(
            f"none of its columns ({listing(filter(None, table.header))}) is m/z; {_ADD_HEADER}"
        )
    return _Columns(filled[0], filled[1], False, filled[2:])


def _is_sample_sheet(table: Table) -> bool:
    """A line 'Sample,A7' above bare masses is a setting, not a sheet's header."""
    first = table.rows[0] if table.rows else ()
    holds_masses = bool(first) and all(map(is_number, first)) and not first[0].isdigit()
    return is_sheet_header(table.header or first) and not holds_masses


def _check_header_covers(table: Table) -> None:
    for line, row in zip(table.lines, table.rows, strict=True):
        if any(row[len(table.header) :]):
            raise UnreadableError(
                f"line {line} has more cells than the header; if commas part both columns and "
                "decimals, export it again with tabs or semicolons"
            )
    keys = [heading_key(heading).rstrip("0123456789") for heading in table.header]
    for column in (table.find(*_MZ), table.find(*_INTENSITY)):
        if column is not None and keys.count(keys[column]) > 1:
            raise UnreadableError(
                f"it has several columns headed like {table.header[column]!r}; keep one, with one "
                "spectrum a file"
            )


def _check_single_sweep(mz: Floats) -> None:
    """Profiles that were appended to one another would be shuffled together by sorting."""
    restarts = np.flatnonzero(mz[1:] < mz[:-1]) + 1
    if not 0 < len(restarts) < len(mz) / 50:
        return
    first, rest = mz[: restarts[0]], mz[restarts[0] :]
    covered_again = np.count_nonzero((rest >= first[0]) & (rest <= first[-1]))
    if covered_again > len(first) / 2 and kind_of(first) == "profile":
        raise UnreadableError(
            f"its m/z values start again after {len(first):,} points; save one spectrum a file"
        )


def _other_column(table: Table, mz: int) -> int:
    """The intensities may be headed with the sample's name, if they are all there is."""
    others = [c for c, heading in enumerate(table.header) if heading and c != mz]
    if len(others) == 1 and table.find(*_SNR, *_RETENTION, *_PEAK_SHAPE, "time", "name") is None:
        return others[0]
    raise UnreadableError(
        f"none of its columns ({listing(filter(None, table.header))}) is the intensity; "
        "head that column 'intensity', with one spectrum a file"
    )


def _counts_rows(values: Floats) -> bool:
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _check_unnamed(table: Table, columns: _Columns, mz: Floats, intensity: Floats) -> None:
    """With no heading to go by, the first column is m/z only if it behaves as m/z does."""
    if len(mz) > 50 and _counts_rows(mz):
        raise UnreadableError("its first column counts points, and is not m/z; export it with m/z")
    steps = np.diff(mz)
    is_ordered = bool((steps >= 0).all() or (steps <= 0).all())
    second_rises = len(mz) >= 5 and bool((np.diff(intensity) > 0).all())
    all_whole = all(cell.isdigit() for row in table.rows[:500] for cell in row if cell)
    is_clear = is_ordered or not (second_rises or (any(table.header) and all_whole))
    if columns.others:
        # Whole numbers throughout are what decimal commas between commas look like.
        is_clear &= not all_whole
        is_clear &= bool(np.median(mz) >= 100 and np.sum(steps == 0) <= 0.2 * len(mz))
        is_clear &= len(columns.others) == 1 or (is_ordered and not second_rises)
    if not is_clear:
        raise UnreadableError(f"it is unclear which column is m/z; {_ADD_HEADER}")


def without_footer(table: Table) -> Table:
    """Without the last few rows, if they are words: a total, or a note on the export."""
    end = len(table.rows)
    while end > max(1, len(table.rows) - 3) and _is_footer(table.rows[end - 1], table.rows[0]):
        end -= 1
    return replace(table, rows=table.rows[:end], lines=table.lines[:end])


def _is_footer(row: tuple[str, ...], first_row: tuple[str, ...]) -> bool:
    label = row[0].lower()
    is_word = label[:1].isalpha() and label not in MISSING and not label.startswith("inf")
    return is_word and is_number(first_row[0])
