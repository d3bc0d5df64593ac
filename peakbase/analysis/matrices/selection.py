"""Which spectra of a peak set an analysis uses, and their labels."""

import shlex
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from peakbase.analysis.matrices import queries
from peakbase.analysis.matrices.conditions import meeting
from peakbase.analysis.matrices.losses import uneven_losses
from peakbase.analysis.matrices.queries import LabelledSpectrum
from peakbase.analysis.records import saved
from peakbase.store import fields as stored_fields
from peakbase.store.connections import Connection
from peakbase.tables.reading.meanings import doubt
from peakbase.values import notes
from peakbase.values.choice import Choice, Conditions, as_where, listed
from peakbase.values.choice import Where as Where
from peakbase.values.errors import PeakbaseError, listing, not_found, require_choice
from peakbase.values.labels import FieldType, names_a_person
from peakbase.values.spectrum import ROLES

STANDARD_FIELDS = (
    "study",
    "sample",
    "spectrum",
    "group",
    "role",
    "plate",
    "spot",
    "replicate",
    "day",
)
_OF_A_SPOT = ("sample", "spectrum", "plate", "spot", "replicate", "day")


@dataclass(frozen=True)
class Unit:
    """A row of a matrix: one sample with its spectra, or one spectrum."""

    spectra: Sequence[LabelledSpectrum]
    fields: Sequence[str]

    @property
    def study(self) -> str:
        return self.spectra[0].study

    @property
    def sample(self) -> str:
        return self.spectra[0].sample

    def values(self, field: str) -> list[str]:
        at = self.fields.index(field)
        return sorted(labels_at(self.spectra, at))

    def numbers(self, field: str) -> list[float]:
        """The distinct values that its spectra's labels were understood as; dates as days."""
        at = self.fields.index(field)
        return sorted({n for spectrum in self.spectra if (n := spectrum.numbers[at]) is not None})

    def label(self, field: str) -> str | None:
        """For showing: where replicates differ, all of their values."""
        return "; ".join(self.values(field)) or None

    def only_value(self, field: str) -> str | None:
        values = self.values(field)
        if len(values) > 1:
            raise PeakbaseError(
                f"The spectra of the sample {self.sample!r} differ in {field} ({listing(values)}), "
                f"and a sample can have only one here. Choose one with --where, use --replicates "
                "best, or give them different samples with `peakbase label`."
            )
        return values[0] if values else None


def labels_at(spectra: Iterable[LabelledSpectrum], at: int) -> set[str]:
    return {label for spectrum in spectra if (label := spectrum.labels[at]) is not None}


def known_fields(connection: Connection, study_ids: Sequence[int]) -> list[str]:
    return list(dict.fromkeys([*STANDARD_FIELDS, *queries.sheet_fields(connection, study_ids)]))


def field_name(connection: Connection, study_ids: Sequence[int], asked: str) -> str:
    """The field as it is stored. Case is forgiven, since sheets' headings are."""
    if asked in STANDARD_FIELDS:
        return asked
    known = known_fields(connection, study_ids)
    folded = {"group_name": "group"} | {field.casefold(): field for field in reversed(known)}
    if asked not in known and asked.casefold() not in folded:
        raise not_found("field", asked, known)
    return asked if asked in known else folded[asked.casefold()]


def field_names(
    connection: Connection, peak_set: saved.Analysis, asked: Iterable[str]
) -> list[str]:
    study_ids = saved.studies_of(connection, peak_set.id)
    names = list(asked)
    if any("," in name for name in names):
        names = listed(names, known_fields(connection, study_ids))
    return [field_name(connection, study_ids, field) for field in names]


def field_type(connection: Connection, study_ids: Sequence[int], field: str) -> FieldType:
    """What all of a field's labels are, the missing ones aside. `field` is its stored name."""
    found = stored_fields.load(connection, study_ids, field)
    if unclear := found.of_type("unclear"):
        notes.warn(doubt(field, unclear))
    return found.type


def matching(
    connection: Connection,
    study_ids: Sequence[int],
    where: Conditions | None,
    spectrum_ids: Collection[int],
) -> set[int]:
    """Those of the spectra that meet every condition."""
    kept = set(spectrum_ids)
    for asked, wanted in as_where(where).items():
        field = stored_fields.load(connection, study_ids, field_name(connection, study_ids, asked))
        kept &= meeting(field, wanted, spectrum_ids)
    return kept


def roles_to_use(asked: Sequence[str] | None, present: Collection[str]) -> Sequence[str]:
    for role in asked or ():
        require_choice("A role", role, ROLES)
    pooled = [role for role in ("reference", "pool") if role in present]
    if not asked and "study" not in present and pooled:
        notes.tell(f"No spectrum has the role study, so those with {listing(pooled)} are used.")
        return pooled
    return asked or ["study"]


def select(
    connection: Connection,
    peak_set: saved.Analysis,
    fields: Sequence[str],
    choice: Choice,
    by_sample: bool = True,
) -> list[Unit]:
    """The rows of a matrix, in order of study, sample and spectrum. `fields` are stored names."""
    saved.warn_of_changes(connection, peak_set)
    study_ids = saved.studies_of(connection, peak_set.id)
    conditions = {
        field_name(connection, study_ids, key): wanted for key, wanted in choice.where.items()
    }
    fields = list(dict.fromkeys([*fields, *conditions]))
    everything = _labelled(connection, peak_set.id, study_ids, fields)
    roles: Sequence[str] = choice.roles
    if not roles and "role" in conditions:
        roles = ROLES
    roles = roles_to_use(roles, {spectrum.role for spectrum in everything if spectrum.fitted})
    met = matching(connection, study_ids, conditions, [s.spectrum_id for s in everything])
    wanted = [s for s in everything if s.role in roles and s.spectrum_id in met]
    used = [spectrum for spectrum in wanted if spectrum.fitted and not spectrum.excluded]
    if not used:
        raise PeakbaseError(
            f"No spectrum of the peak set {peak_set.name!r} is left with the role {listing(roles)}"
            f"{' and those conditions' if conditions else ''}. `peakbase list spectra` shows each "
            "one's role, status and exclusion."
        )
    _warn_of_lost_samples(wanted, used)
    _warn_of_uneven_losses(connection, study_ids, wanted)
    _warn_of_missing_intensities(connection, study_ids, used)
    if not by_sample:
        return [Unit([spectrum], fields) for spectrum in used]
    _warn_of_repeated_people(connection, study_ids, used, fields)
    return [
        Unit(list(spectra), fields) for _, spectra in groupby(used, lambda s: (s.study, s.sample))
    ]


def keeping(units: Sequence[Unit], spectrum_ids: Collection[int]) -> list[Unit]:
    kept = ([s for s in unit.spectra if s.spectrum_id in spectrum_ids] for unit in units)
    return [Unit(spectra, units[0].fields) for spectra in kept if spectra]


def _labelled(
    connection: Connection, peak_set_id: int, study_ids: Sequence[int], fields: Sequence[str]
) -> list[LabelledSpectrum]:
    loaded = [stored_fields.load(connection, study_ids, field) for field in fields]
    return [
        spectrum._replace(
            labels=[field.labels.get(spectrum.spectrum_id) for field in loaded],
            numbers=[field.values.get(spectrum.spectrum_id) for field in loaded],
        )
        for spectrum in queries.spectra(connection, peak_set_id, study_ids)
    ]


def _warn_of_missing_intensities(
    connection: Connection, study_ids: Sequence[int], used: Sequence[LabelledSpectrum]
) -> None:
    bare = queries.without_intensities(connection, study_ids)
    if names := [spectrum.spectrum for spectrum in used if spectrum.spectrum_id in bare]:
        notes.warn(
            f"No intensities were given in {notes.counted(len(names), 'list')} "
            f"({listing(names, 3)}), so each of their peaks counts 1. Go by presence alone."
        )


def _warn_of_repeated_people(
    connection: Connection,
    study_ids: Sequence[int],
    used: Sequence[LabelledSpectrum],
    fields: Sequence[str],
) -> None:
    """Rows that come from one person, and that no field in use tells apart, are no replication."""
    for name in filter(names_a_person, queries.sheet_fields(connection, study_ids)):
        if name in fields:
            continue
        people = stored_fields.load(connection, study_ids, name).labels
        groups = stored_fields.load(connection, study_ids, "group").labels
        at = [n for n, field in enumerate(fields) if field not in _OF_A_SPOT]
        rows = {
            (
                s.study,
                people[s.spectrum_id],
                groups.get(s.spectrum_id),
                *(s.labels[n] for n in at),
                s.sample,
            )
            for s in used
            if s.spectrum_id in people and s.role == "study"
        }
        counts = Counter(row[:-1] for row in rows)
        if repeated := sorted({str(key[1]) for key, count in counts.items() if count > 1}):
            notes.warn(
                f"Several samples have the same {name} ({listing(repeated, 4)}), and each counts "
                "as independent, which makes p-values too small. If they are replicates, give "
                f"the sheet to `peakbase label` with --sample-column {shlex.quote(name)}."
            )


def _warn_of_uneven_losses(
    connection: Connection, study_ids: Sequence[int], wanted: Sequence[LabelledSpectrum]
) -> None:
    if all(spectrum.fitted and not spectrum.excluded for spectrum in wanted):
        return
    groups = stored_fields.load(connection, study_ids, "group").labels
    own = [spectrum for spectrum in wanted if spectrum.spectrum_id in groups]
    uneven = uneven_losses(
        [(s.study, s.sample) for s in own],
        [groups[s.spectrum_id] for s in own],
        [s.excluded or not s.fitted for s in own],
    )
    if uneven:
        notes.warn(f"Spectra that are excluded or unusable {uneven}")


def _warn_of_lost_samples(
    wanted: Sequence[LabelledSpectrum], used: Sequence[LabelledSpectrum]
) -> None:
    lost = Counter((spectrum.study, spectrum.sample) for spectrum in wanted)
    for spectrum in used:
        lost.pop((spectrum.study, spectrum.sample), None)
    if lost:
        notes.warn(
            "Left out, having no usable spectrum in the peak set: "
            f"{notes.counted(len(lost), 'sample')} "
            f"({listing((sample for _, sample in lost), 6)})."
        )
