"""Applies a sample sheet to stored spectra. A blank cell leaves a label as it is."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from psycopg.types.json import Jsonb

from peakbase.store import fields, writes
from peakbase.store.connections import Connection, column, rows
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, listing

if TYPE_CHECKING:
    from peakbase.ingest.sheets.reading import Sheet, SheetRow

_OF_A_SPECTRUM = ("role", "plate", "spot", "replicate", "day")


class Named(NamedTuple):
    source: str
    name: str
    sample: str


def spectrum_labels(row: "SheetRow") -> dict[str, Any]:
    labels = {key: getattr(row, key) for key in (*_OF_A_SPECTRUM, "attributes")}
    return {key: label for key, label in labels.items() if label}


def match(sheet: "Sheet", spectra: Sequence[Named]) -> list["SheetRow | None"]:
    """Each spectrum's row. Rows and spectra that find no partner are reported."""
    if sheet.by_sample:
        by_sample = {row.sample: row for row in sheet.rows}
        matched = [by_sample.get(spectrum.sample) for spectrum in spectra]
    else:
        matched = [sheet.row_for(spectrum.source, spectrum.name) for spectrum in spectra]
    used = {row.line for row in matched if row}
    unused = [
        f"{row.file or row.sample} (line {row.line})" for row in sheet.rows if row.line not in used
    ]
    missed = [spectrum.name for spectrum, row in zip(spectra, matched, strict=True) if not row]
    for warning in sheet.warnings:
        notes.warn(warning)
    if unused:
        notes.warn(
            f"{sheet.name}: no spectrum matches {notes.counted(len(unused), 'row')}: "
            f"{listing(unused)}."
        )
    if missed:
        notes.warn(
            f"{sheet.name} has no row for {notes.counted(len(missed), 'spectrum')}: "
            f"{listing(missed)}."
        )
    return matched


def apply_sheet(
    connection: Connection, study_id: int, sheet: "Sheet", job_id: int | None = None
) -> int:
    """Labels the study's spectra, or those that one job found. Returns how many had a row."""
    spectra = rows(
        connection,
        """
        SELECT s.id, coalesce(f.source, s.source) AS source, s.name, a.name AS sample, a.group_name
        FROM spectrum s JOIN sample a ON a.id = s.sample_id
        LEFT JOIN job_file f ON f.job_id = %(job)s AND f.spectrum = s.name
        WHERE s.study_id = %(study)s AND (%(job)s::int IS NULL OR f.job_id IS NOT NULL)
        ORDER BY s.name
        """,
        {"study": study_id, "job": job_id},
    )
    matched = match(sheet, [Named(s.source, s.name, s.sample) for s in spectra])
    pairs = [(spectrum, row) for spectrum, row in zip(spectra, matched, strict=True) if row]
    if not pairs:
        return 0
    samples = [row.sample or spectrum.sample for spectrum, row in pairs]
    writes.insert_samples(connection, study_id, samples)
    _set_groups(connection, study_id, _groups(sheet, samples, pairs))
    changes = [
        {"id": spectrum.id, "sample": sample, **spectrum_labels(row)}
        for sample, (spectrum, row) in zip(samples, pairs, strict=True)
    ]
    _update_spectra(connection, study_id, changes)
    _tidy_samples(connection, study_id)
    fields.save(connection, study_id, sheet.meanings, [spectrum.id for spectrum, _ in pairs])
    return len(pairs)


def _groups(
    sheet: "Sheet", samples: Sequence[str], pairs: Sequence[tuple[Any, "SheetRow"]]
) -> list[dict[str, Any]]:
    given, brought = defaultdict(set), defaultdict(set)
    for sample, (spectrum, row) in zip(samples, pairs, strict=True):
        if row.group:
            given[sample].add(row.group)
        elif spectrum.group_name:
            # A spectrum that is moved to a new sample takes its group along.
            brought[sample].add(spectrum.group_name)
    groups = []
    for sample, names in (brought | given).items():
        if len(names) > 1:
            raise PeakbaseError(
                f"{sheet.name} would put the sample {sample!r} in the groups "
                f"{listing(sorted(names))}. Give it one group, or its spectra different samples."
            )
        groups.append({"name": sample, "group_name": names.pop(), "given": sample in given})
    return groups


def _set_groups(connection: Connection, study_id: int, groups: Sequence[dict[str, Any]]) -> None:
    changed = rows(
        connection,
        """
        UPDATE sample a SET group_name = g.group_name
        FROM jsonb_to_recordset(%s) g (name text, group_name text, given bool), sample before
        WHERE a.study_id = %s AND a.name = g.name AND before.id = a.id
          AND (a.group_name IS NULL OR g.given AND a.group_name <> g.group_name)
        RETURNING a.name, before.group_name AS was, a.group_name
        """,
        (Jsonb(groups), study_id),
    )
    if moved := sorted(f"{row.name} ({row.was} to {row.group_name})" for row in changed if row.was):
        notes.warn(f"The sheet changes the group of {listing(moved)}.")


def _update_spectra(
    connection: Connection, study_id: int, changes: Sequence[dict[str, Any]]
) -> None:
    stored = ", ".join(f"s.{key}" for key in _OF_A_SPECTRUM)
    merged = ", ".join(f"coalesce(c.{key}, s.{key})" for key in _OF_A_SPECTRUM)
    new = f"(a.id, {merged}, s.attributes || coalesce(c.attributes, '{{}}'))"
    connection.execute(
        f"""
        UPDATE spectrum s SET (sample_id, {", ".join(_OF_A_SPECTRUM)}, attributes) = {new}
        FROM jsonb_to_recordset(%s) c (id int, sample text, role text, plate text, spot text,
                                       replicate text, day text, attributes jsonb)
        JOIN sample a ON a.study_id = %s AND a.name = c.sample
        WHERE s.id = c.id AND (s.sample_id, {stored}, s.attributes) IS DISTINCT FROM {new}
        """,
        (Jsonb(changes), study_id),
    )


def _tidy_samples(connection: Connection, study_id: int) -> None:
    """Drops samples that lost their spectra, and gives the rest what their spectra agree on."""
    connection.execute(
        "DELETE FROM sample a WHERE study_id = %s "
        "AND NOT EXISTS (SELECT FROM spectrum WHERE sample_id = a.id)",
        (study_id,),
    )
    connection.execute(
        """
        UPDATE sample a SET attributes = agreed.attributes
        FROM sample b, LATERAL (
            SELECT coalesce(jsonb_object_agg(key, label), '{}') AS attributes FROM (
                SELECT key, min(value) AS label FROM spectrum s, jsonb_each_text(s.attributes)
                WHERE s.sample_id = b.id GROUP BY key HAVING min(value) = max(value)
            ) same
        ) agreed
        WHERE b.study_id = %s AND a.id = b.id AND a.attributes <> agreed.attributes
        """,
        (study_id,),
    )
    alike = column(
        connection,
        """
        SELECT string_agg(DISTINCT quote_literal(group_name), ' and ') FROM sample
            WHERE study_id = %s
        GROUP BY lower(replace(group_name, ' ', '')) HAVING count(DISTINCT group_name) > 1
        """,
        (study_id,),
    )
    for names in alike:
        notes.warn(f"The study's groups {names} differ only by case or spaces, and count as two.")
