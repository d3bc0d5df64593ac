"""Long tables: the rows of several spectra, with a column that says whose each row is."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from peakbase.ingest.readers.columns import (
    filled_columns,
    heading_of,
    is_sample_sheet,
    share_found_again,
    table_spectrum,
)
from peakbase.ingest.readers.headings import INTENSITY, MZ, OF_A_POINT
from peakbase.ingest.readers.kinds import kind_of
from peakbase.ingest.readers.scans import Scan, clean, spot_in
from peakbase.ingest.sources import NotASpectrumError
from peakbase.tables.reading.headed_table import Table, heading_key
from peakbase.tables.reading.numerals import is_number
from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError
from peakbase.values.labels import names_a_person
from peakbase.values.spectrum import Spectrum

_ENDING = "s?(id|name|no|nr|number|code|label|index|position|pos|tag)?"
# In the order in which they make up a spectrum's name.
_ROLES = {
    role: re.compile(f"(maldi|ms|source)?({words}){_ENDING}")
    for role, words in {
        "plate": "plate|target|chip|array",
        "sample": "sample|specimen|isolate|strain|probe|muestra|échantillon",
        "spectrum": "spectrum|spectra|spec|file|rawfile|datafile|scan|run|acquisition|measurement",
        "spot": "spot|well|position|pos|targetposition|plateposition|location",
        "replicate": "replicate|rep|repeat|fraction",
    }.items()
}
# These may as well name the peak.
_VAGUE = ("id", "name", "label", "title")
_FEWEST_ROWS = 2  # a spectrum, on average


def role_of(heading: str) -> str | None:
    key = heading_key(heading)
    if key in _VAGUE:
        return None
    found = next((role for role, pattern in _ROLES.items() if pattern.fullmatch(key)), None)
    return found or ("sample" if names_a_person(heading) else None)


def may_name_spectra(heading: str) -> bool:
    return bool(role_of(heading)) or heading_key(heading) in _VAGUE


def long_scans(table: Table, format_name: str) -> Iterator[Scan]:
    """Nothing, unless a column says which spectrum, sample or spot the rows belong to."""
    if table.width < 2 or not table.rows or (table.find(*MZ) is None and is_sample_sheet(table)):
        return
    table = _without_repeated_header(table)
    roles = _named_columns(table) if table.find(*MZ) is not None else {}
    labels = {column: _filled_down(table.texts(column)) for column in roles}
    naming = _telling_apart(labels)
    if not naming and (column := _unnamed_owner(table, set(roles))) is not None:
        roles[column], labels[column] = "spectrum", _filled_down(table.texts(column))
        naming = [column]
    if not roles:
        return
    rows_of = defaultdict(list)
    for at in range(len(table.rows)):
        rows_of[tuple(labels[column][at] for column in naming)].append(at)
    if naming and len(table.rows) < _FEWEST_ROWS * len(rows_of):
        raise NotASpectrumError("a table of results, with a row for each of several spectra")
    for key, rows in rows_of.items():
        said = {
            role: labels[column][rows[0]]
            for column, role in reversed(roles.items())
            if len({labels[column][at] for at in rows}) == 1
        }
        build = partial(_spectrum, table, rows, set(roles), said, format_name, bool(naming))
        yield "/".join(filter(None, key)) or "unnamed", build


def _without_repeated_header(table: Table) -> Table:
    kept = [at for at, row in enumerate(table.rows) if row[: len(table.header)] != table.header]
    if not table.header or len(kept) == len(table.rows) or not kept:
        return table
    return replace(
        table, rows=[table.rows[at] for at in kept], lines=[table.lines[at] for at in kept]
    )


def _named_columns(table: Table) -> dict[int, str]:
    found = {
        column: role
        for column, heading in enumerate(table.header)
        if (role := role_of(heading)) and not _holds_measurements(table, column)
    }
    return dict(sorted(found.items(), key=lambda item: list(_ROLES).index(item[1])))


def _holds_measurements(table: Table, column: int) -> bool:
    """Under 'Sample 1' or 'Position' may stand intensities, or the peaks' places."""
    cells = [cell for cell in table.texts(column) if cell]
    if len(cells) < 2 or not all(map(is_number, cells)):
        return False
    if len(set(cells)) * 2 > len(cells):
        return True
    counts = Counter(cells)
    if len(list(groupby(cells))) == len(counts) or min(counts.values()) > _FEWEST_ROWS:
        return False
    # A detector's counts repeat too, but some are rare, and the rows together are one profile.
    mz = np.sort(table.values(table.find(*MZ) or 0, True))
    return bool(np.diff(mz).all()) and kind_of(mz[~np.isnan(mz)]) == "profile"


def _filled_down(cells: Sequence[str]) -> list[str]:
    """People write a name beside the first row of its block only."""
    filled, last = [], ""
    for cell in cells:
        filled.append(last := cell or last)
    return filled


def _telling_apart(labels: dict[int, list[str]]) -> list[int]:
    chosen: list[int] = []
    count = 1
    for column in labels:
        finer = len(set(zip(*(labels[each] for each in (*chosen, column)), strict=True)))
        if finer > count:
            chosen, count = [*chosen, column], finer
    return chosen


def _unnamed_owner(table: Table, taken: set[int]) -> int | None:
    """A column under another heading, or none, whose labels part the rows into spectra."""
    mz = table.find(*MZ)
    columns = [column for column in filled_columns(table) if column not in taken]
    if len(columns) < 2 + (mz is None and all(map(is_number, table.rows[0]))):
        return None
    for column in columns:
        key = heading_key(heading_of(table, column))
        if column == mz or key in INTENSITY or (key and key in OF_A_POINT):
            continue
        cells = table.texts(column)
        labels = _filled_down(cells)
        if not (cells[0] and 1 < len(set(labels)) <= len(labels) / 3):
            continue
        at = mz if mz is not None else next(c for c in columns if c != column)
        try:
            if _parts_spectra(labels, table.values(at), key, at > column):
                return column
        except UnreadableError:
            continue
    return None


def _parts_spectra(labels: list[str], mz: Floats, key: str, comes_first: bool) -> bool:
    """Spectra overlap in m/z. Peaks that share a flag or a time do too, but no mass recurs."""
    names, groups = np.unique(labels, return_inverse=True)
    members = np.split(mz[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    pairs = list(pairwise(members))
    if np.mean([a.min() <= b.max() and b.min() <= a.max() for a, b in pairs]) < 0.5:
        return False
    in_blocks = len(list(groupby(labels))) == len(names)
    is_text = not any(map(is_number, names))
    if not (is_text or all(name.isdecimal() for name in names)):
        return False
    if in_blocks and (is_text or comes_first or key in _VAGUE):
        return True
    recurs = np.mean([share_found_again(a, b) for a, b in pairs]) > 0.5
    # Whole numbers that take turns are a profile's counts, unless the same rows come again.
    return bool(recurs and (is_text or in_blocks or key in _VAGUE))


def _spectrum(
    table: Table,
    rows: Sequence[int],
    naming: set[int],
    said: dict[str, str],
    format_name: str,
    is_one_of_several: bool,
) -> Spectrum:
    kept = [column for column in range(table.width) if column not in naming]
    own = replace(
        table,
        header=tuple(table.header[column] for column in kept if column < len(table.header)),
        rows=[tuple(table.rows[at][column] for column in kept) for at in rows],
        lines=[table.lines[at] for at in rows],
        usual_mark=table.mark,
    )
    spectrum = table_spectrum(own, format_name)
    details = {"layout": "long", "sample_name": clean(said.get("sample", ""))}
    return replace(
        spectrum,
        plate=clean(said.get("plate", "")) or None,
        spot=clean(said.get("spot", "")) or spot_in(said.get("spectrum", "")),
        acquisition={
            **spectrum.acquisition,
            **{k: v for k, v in details.items() if v and is_one_of_several},
        },
    )
