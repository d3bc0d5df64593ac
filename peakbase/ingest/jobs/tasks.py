"""The work of one batch. The same functions run in this process, in a local pool and on Dask.

A task can be run again after any failure: each spectrum is committed whole, and only once.
"""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import chain, count

import numpy as np
from psycopg import errors

from peakbase.ingest.jobs import queries
from peakbase.ingest.jobs.planning import Item
from peakbase.ingest.jobs.plate_calibration import nearest_spot
from peakbase.ingest.jobs.queries import CalibrantSpot, FileOutcome, Waiting, save_outcomes
from peakbase.ingest.readers import read
from peakbase.ingest.sheets.labelling import spectrum_labels
from peakbase.ingest.sources import Notice, ReadOptions, source_sha256
from peakbase.processing.calibration.laws import Calibration
from peakbase.processing.pipeline import process
from peakbase.processing.recipe import Recipe
from peakbase.store import signals, writes
from peakbase.store.connections import Address, Connection, connect, explained
from peakbase.values.result import Result
from peakbase.values.spectrum import Spectrum

_MOST_BYTES_A_COMMIT = 10_000_000
_MOST_SPECTRA_A_COMMIT = 200
_ATTEMPTS = 5

# glibc hands large arrays back to the system, and pays to get them again, until it has freed one
# as large as this.
np.empty(30_000_000, np.uint8)


@dataclass(frozen=True)
class Context:
    """A dry run has no job, and where there is no archive yet, no address."""

    # Dask logs the arguments of a task that fails, and the address may hold a password.
    address: Address | None = field(repr=False)
    study_id: int | None
    job_id: int | None
    recipe_id: int
    recipe: Recipe
    options: ReadOptions = field(default_factory=ReadOptions)
    calibrant_spots: Sequence[CalibrantSpot] = ()


@dataclass(frozen=True)
class _Found:
    item: Item
    spectrum: Spectrum
    source_sha256: str
    signal_sha256: bytes

    def names(self, level: int) -> list[str]:
        part = f"/{self.spectrum.part}" if self.spectrum.part else ""
        return [name + part for name in self.item.source.names[level:]]


def ingest_batch(context: Context, items: Sequence[Item]) -> list[FileOutcome]:
    """Returns the outcomes of a dry run; those of a job are in its record."""
    outcomes: list[FileOutcome] = []
    with explained(), connect(context.address) if context.address else nullcontext() as connection:
        for found, notices in _read_in_chunks(items, context.options):
            for attempt in range(_ATTEMPTS, 0, -1):
                try:
                    outcomes += _store(connection, context, found, notices)
                    break
                except (errors.UniqueViolation, errors.DeadlockDetected):
                    # Another worker took one of the names since they were looked up.
                    if attempt == 1:
                        raise
    return outcomes


def reprocess_batch(context: Context, spectra: Sequence[Waiting]) -> list[FileOutcome]:
    assert context.address is not None and context.job_id is not None
    results, outcomes = {}, []
    with explained(), connect(context.address) as connection:
        for row in spectra:
            try:
                spectrum = signals.load(connection, row.id)
                results[row.id] = _result(spectrum, row.role, context)
            except signals.DamagedSignalError as error:
                results[row.id] = Result("failed", str(error))
            outcomes.append(FileOutcome(row.source, row.name, "processed", row.name))
        with connection.transaction():
            writes.insert_results(connection, context.recipe_id, results)
            save_outcomes(connection, context.job_id, outcomes)
    return []


def _read_in_chunks(
    items: Sequence[Item], options: ReadOptions
) -> Iterator[tuple[list[_Found], list[FileOutcome]]]:
    found: list[_Found] = []
    notices: list[FileOutcome] = []
    size = 0
    for item in items:
        source_digest = None
        for got in read(item.source, options):
            if isinstance(got, Notice):
                notices.append(FileOutcome.of(got))
                continue
            try:
                source_digest = source_digest or source_sha256(item.source)
            except OSError as error:
                reason = f"it vanished while being read ({error.strerror}); ingest it again"
                notices.append(FileOutcome(item.source.location, "", "refused", reason=reason))
                break
            found.append(_Found(item, got, source_digest, signals.signal_digest(got)))
            size += got.intensity.nbytes
            if size > _MOST_BYTES_A_COMMIT or len(found) >= _MOST_SPECTRA_A_COMMIT:
                yield found, notices
                found, notices, size = [], [], 0
    if found or notices:
        yield found, notices


def _store(
    connection: Connection | None,
    context: Context,
    found: Sequence[_Found],
    notices: Sequence[FileOutcome],
) -> list[FileOutcome]:
    taken = _stored_names(connection, context, found)
    entries, outcomes = [], list(notices)
    for one in found:
        name, is_new = _name(one, taken)
        taken[name] = one.signal_sha256
        source, row = one.item.source, one.item.row
        sample = (row and row.sample) or source.sample or name
        outcome = "stored" if is_new else "present"
        part, group = one.spectrum.part or "", row.group if row else None
        outcomes.append(
            FileOutcome(
                source.location, part, outcome, name, None, sample, group, one.spectrum.kind
            )
        )
        if is_new:
            digests = (one.source_sha256, one.signal_sha256)
            labels = spectrum_labels(row) if row else {}
            entries.append(
                writes.Entry(one.spectrum, name, sample, source.location, *digests, labels)
            )
    if connection is None or context.study_id is None or context.job_id is None:
        return outcomes
    results = [_result(_placed(entry), entry.labels.get("role"), context) for entry in entries]
    with connection.transaction():
        if entries:
            ids = writes.insert_spectra(connection, context.study_id, context.job_id, entries)
            writes.insert_results(
                connection, context.recipe_id, dict(zip(ids, results, strict=True))
            )
        save_outcomes(connection, context.job_id, outcomes)
    return []


def _stored_names(
    connection: Connection | None, context: Context, found: Sequence[_Found]
) -> dict[str, bytes]:
    """The content stored under each name that these spectra could take."""
    if connection is None or not found:
        return {}
    names = [name for one in found for name in one.names(0)]
    taken = queries.contents_named(connection, context.study_id, names)
    for one in found:
        # A file that was overwritten again and again has used up its path, and is numbered.
        if (longest := one.names(-1)[0]) in taken:
            taken |= queries.contents_starting(connection, context.study_id, f"{longest} (")
    return taken


def _name(one: _Found, taken: dict[str, bytes]) -> tuple[str, bool]:
    """The spectrum's name, and whether it is new."""
    for name in one.names(0):
        if taken.get(name) == one.signal_sha256:
            return name, False
    numbered = (f"{one.names(-1)[0]} ({number})" for number in count(2))
    candidates = chain(one.names(one.item.level), numbered)
    name = next(n for n in candidates if taken.get(n, one.signal_sha256) == one.signal_sha256)
    return name, name not in taken


def _placed(entry: writes.Entry) -> Spectrum:
    """The sheet's plate and spot stand above the file's."""
    place = {key: entry.labels[key] for key in ("plate", "spot") if key in entry.labels}
    return replace(entry.spectrum, **place) if place else entry.spectrum


def _result(spectrum: Spectrum, role: str | None, context: Context) -> Result:
    if not context.recipe.calibration.external or role == "calibrant":
        return _processed(spectrum, context.recipe, None)
    near = nearest_spot(context.calibrant_spots, spectrum.plate, spectrum.spot)
    if near is None:
        plate = f"the plate {spectrum.plate!r}" if spectrum.plate else "its (unnamed) plate"
        reason = f"no spectrum with the role calibrant on {plate} could be calibrated"
        return _processed(spectrum, context.recipe, reason)
    result = _processed(spectrum, context.recipe, Calibration.from_json(near.calibration))
    if result.calibration is None:
        return result
    return replace(result, calibration=result.calibration | {"calibrant_spot": near.name})


def _processed(spectrum: Spectrum, recipe: Recipe, external: Calibration | str | None) -> Result:
    """Whatever goes wrong in processing, the raw signal is kept and the plate goes on."""
    try:
        with np.errstate(all="ignore"):
            result = process(spectrum, recipe, external)
    except Exception as error:
        return Result("failed", f"processing failed: {type(error).__name__}: {error}")
    totals = [result.tic or 0, result.net_tic or 0, result.noise or 0, result.peak_width_ppm or 0]
    if not np.isfinite([*totals, result.peaks.mz.sum(), result.peaks.intensity.sum()]).all():
        return Result("failed", "its intensities are too large to compute with")
    return result
