"""Wide tables: a column of intensities for each spectrum, beside one m/z column or its own."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from peakbase.ingest.readers.columns import Values, filled_columns, heading_of, unread
from peakbase.ingest.readers.headings import INTENSITY, MZ, OF_A_POINT, PEAK_SHAPE, RETENTION, SNR
from peakbase.ingest.readers.kinds import kind_of
from peakbase.ingest.readers.scans import Scan, described, from_arrays, spot_in, whole_if_possible
from peakbase.tables.reading.headed_table import Table, heading_key
from peakbase.tables.reading.numerals import MISSING, is_number
from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_INTENSITY_WORD = re.compile(r"(?<![a-z])(peak )?(intensity|intens|int|height|area)(?![a-z])", re.I)
_MZ_WORD = re.compile(r"(?<![a-z])(m[/._]?z|mass)(?![a-z])", re.I)
_LOWEST_USUAL_MZ = 100
# Spectra differ in brightness by less than a peak's height differs from its width or S/N.
_ALIKE_WITHIN = 8


def wide_scans(table: Table, format_name: str, values: Values) -> Iterator[Scan]:
    """Nothing, unless several columns are spectra."""
    if table.width < 3 or not table.rows:
        return
    if any(table.header):
        pairs = _headed_pairs(table) or _headed_columns(table)
    else:
        pairs = _bare_columns(table, values)
    if len(pairs) < 2:
        return
    used = {column for pair in pairs for column in pair} | {table.find(*RETENTION)}
    note = "; ".join(
        [f"read as a table of {len(pairs)} spectra side by side", *unread(table, used)]
    )
    for mz, column in pairs:
        heading = heading_of(table, column)
        name = _INTENSITY_WORD.sub("", heading).strip(" _-.:()[]")
        if heading_key(heading) in INTENSITY and len(heading) > 1 and heading == name:
            name = ""
        details = {"layout": "wide", "sample_name": name, "note": note}
        build = partial(_spectrum, table, values, mz, column, described(format_name, details))
        yield name or f"column {column + 1}", build


def _holds_numbers(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.rows[:500] if row[column].lower() not in MISSING]
    return sum(map(is_number, cells)) >= 0.8 * len(cells)


def _headed_pairs(table: Table) -> list[tuple[int, int]]:
    """m/z, intensity, m/z, intensity …"""
    axes = [column for column, heading in enumerate(table.header) if _MZ_WORD.search(heading)]
    if len(axes) < 2 or len(steps := set(np.diff(axes))) > 1 or min(steps) < 2:
        return []
    partners = [heading_of(table, column + 1) for column in axes]
    sorts = {
        "intensity"
        if _INTENSITY_WORD.search(heading) or heading_key(heading) in INTENSITY
        else "other"
        if heading_key(heading) in OF_A_POINT
        else "name"
        for heading in partners
    }
    is_regular = sorts in ({"intensity"}, {"name"})
    return [(column, column + 1) for column in axes] if is_regular else []


def _headed_columns(table: Table) -> list[tuple[int, int]]:
    mz = table.find(*MZ)
    if mz is None or any(any(row[len(table.header) :]) for row in table.rows[:500]):
        return []
    keys = {
        column: heading_key(heading)
        for column, heading in enumerate(table.header)
        if column != mz and heading and _holds_numbers(table, column)
    }
    if len(keys) > 3 and all(len(key) == 1 for key in keys.values()):  # A, B … I is no intensity
        return [(mz, column) for column in keys]
    if (first := table.find(*INTENSITY)) is not None:
        stem = heading_key(table.header[first]).rstrip("0123456789")
        return [(mz, column) for column, key in keys.items() if key.rstrip("0123456789") == stem]
    if table.find(*SNR, *(key for key in PEAK_SHAPE if key not in ("charge", "z"))) is not None:
        return []
    return [(mz, column) for column, key in keys.items() if key not in OF_A_POINT and key not in MZ]


def _bare_columns(table: Table, values: Values) -> list[tuple[int, int]]:
    """With no heading to go by, m/z must be in order, and a list's columns alike in size."""
    try:
        columns = {column: values(column, True) for column in filled_columns(table)}
    except UnreadableError:
        return []
    axes = [column for column, numbers in columns.items() if _is_axis(numbers)]
    order = list(columns)
    if len(order) < 3 or order[0] not in axes:
        return []
    if len(order) % 2 == 0 and axes == order[::2]:
        return list(zip(axes, order[1::2], strict=True))
    mz, others = columns[order[0]], order[1:]
    if len(axes) > 1 and len(mz) > 20:
        return []
    if (np.diff(mz) == 0).mean() > 0.2:  # what decimal commas between commas look like
        return []
    if kind_of(np.sort(mz)) == "peak_list":
        sizes = [np.nanmax(np.abs(columns[column]), initial=0) for column in others]
        if len(others) == 2 or max(sizes) > _ALIKE_WITHIN * min(sizes):
            return []
    return [(order[0], column) for column in others]


def _is_axis(numbers: Floats) -> bool:
    given = numbers[~np.isnan(numbers)]
    steps = np.diff(given)
    if len(given) < 3 or (given[0] in (0, 1) and (steps == 1).all()):
        return False
    is_ordered = (steps >= 0).all() or (steps <= 0).all()
    return bool(is_ordered and steps.any() and np.median(given) >= _LOWEST_USUAL_MZ)


def _spectrum(
    table: Table, values: Values, mz_column: int, column: int, acquisition: dict[str, str]
) -> Spectrum:
    mz, intensity = values(mz_column, True), values(column, True)
    if (np.isnan(mz) & ~np.isnan(intensity)).any():
        raise UnreadableError("a row has an intensity but no m/z; correct it or export it again")
    time_column = table.find(*RETENTION)
    kind = "peak_list" if time_column is not None else kind_of(np.sort(mz[~np.isnan(mz)]))
    # Among peaks, a zero says that this spectrum lacks the peak.
    kept = ~np.isnan(intensity) & ((intensity != 0) | (kind == "profile"))
    return from_arrays(
        mz[kept],
        whole_if_possible(intensity[kept]),
        acquisition,
        kind=kind,
        retention_time=None if time_column is None else values(time_column, True)[kept],
        spot=spot_in(acquisition.get("sample_name", "")),
    )
