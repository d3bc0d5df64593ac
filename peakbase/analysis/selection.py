"""Which spectra of a peak set an analysis uses, and their labels."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias

from peakbase.analysis import saved
from peakbase.store.connections import Connection, column, rows
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, listing, not_found, require_choice
from peakbase.values.spectrum import ROLES

Where: TypeAlias = Mapping[str, str | Sequence[str]]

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


@dataclass(frozen=True)
class Unit:
    """A row of a matrix: one sample with its spectra, or one spectrum.

    Each spectrum has `spectrum_id`, `study`, `sample`, `spectrum`, `net_tic` and `labels`, the
    values of `fields`.
    """

    spectra: Sequence[Any]
    fields: Sequence[str]

    @property
    def study(self) -> str:
        return str(self.spectra[0].study)

    @property
    def sample(self) -> str:
        return str(self.spectra[0].sample)

    def values(self, field: str) -> list[str]:
        at = self.fields.index(field)
        return sorted({spectrum.labels[at] for spectrum in self.spectra} - {None})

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


def known_fields(connection: Connection, study_ids: Sequence[int]) -> list[str]:
    query = "SELECT DISTINCT jsonb_object_keys(attributes) FROM spectrum WHERE study_id = ANY(%s)"
    return list(
        dict.fromkeys([*STANDARD_FIELDS, *sorted(column(connection, query, (list(study_ids),)))])
    )


def field_name(connection: Connection, study_ids: Sequence[int], asked: str) -> str:
    """The field as it is stored. Case is forgiven, since sheets' headings are."""
    if asked in STANDARD_FIELDS:
        return asked
    known = known_fields(connection, study_ids)
    folded = {"group_name": "group"} | {field.casefold(): field for field in reversed(known)}
    if asked not in known and asked.casefold() not in folded:
        raise not_found("field", asked, known)
    return asked if asked in known else folded[asked.casefold()]


def field_names(connection: Connection, peak_set: Any, asked: Iterable[str]) -> list[str]:
    study_ids = saved.studies_of(connection, peak_set.id)
    return [field_name(connection, study_ids, field) for field in asked]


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
    peak_set: Any,
    fields: Sequence[str] = (),
    roles: Sequence[str] | None = None,
    where: Where | None = None,
    by_sample: bool = True,
) -> list[Unit]:
    """The rows of a matrix, in order of study, sample and spectrum. `fields` are stored names."""
    study_ids = saved.studies_of(connection, peak_set.id)
    conditions = {
        field_name(connection, study_ids, key): wanted for key, wanted in (where or {}).items()
    }
    fields = list(dict.fromkeys([*fields, *conditions]))
    labels = ", ".join(["l.labels ->> %s::text"] * len(fields))
    everything = rows(
        connection,
        f"""
        SELECT l.spectrum_id, l.study, l.sample, l.spectrum, l.role, l.excluded, r.net_tic,
               p.spectrum_id IS NOT NULL AS fitted, ARRAY[{labels}]::text[] AS labels
        FROM labelled l
        LEFT JOIN profile p ON p.spectrum_id = l.spectrum_id AND p.peak_set_id = %s
        LEFT JOIN result r ON r.id = p.result_id
        WHERE l.study_id = ANY(%s)
        ORDER BY l.study COLLATE "C", l.sample COLLATE "C", l.spectrum COLLATE "C"
        """,
        (*fields, peak_set.id, study_ids),
    )
    if not roles and "role" in conditions:
        roles = ROLES
    roles = roles_to_use(roles, {spectrum.role for spectrum in everything if spectrum.fitted})
    wanted = [spectrum for spectrum in everything if spectrum.role in roles]
    for field, allowed in conditions.items():
        wanted = _meeting(wanted, everything, fields.index(field), field, allowed)
    used = [spectrum for spectrum in wanted if spectrum.fitted and not spectrum.excluded]
    if not used:
        raise PeakbaseError(
            f"No spectrum of the peak set {peak_set.name!r} is left with the role {listing(roles)}"
            f"{' and those conditions' if conditions else ''}. `peakbase list spectra` shows each "
            "one's role, status and exclusion."
        )
    _warn_of_lost_samples(wanted, used)
    if not by_sample:
        return [Unit([spectrum], fields) for spectrum in used]
    return [
        Unit(list(spectra), fields) for _, spectra in groupby(used, lambda s: (s.study, s.sample))
    ]


def keeping(units: Sequence[Unit], spectrum_ids: Collection[int]) -> list[Unit]:
    kept = ([s for s in unit.spectra if s.spectrum_id in spectrum_ids] for unit in units)
    return [Unit(spectra, units[0].fields) for spectra in kept if spectra]


def _meeting(
    spectra: Sequence[Any],
    everything: Sequence[Any],
    at: int,
    field: str,
    allowed: str | Sequence[str],
) -> list[Any]:
    values = (
        [str(value) for value in allowed]
        if isinstance(allowed, list | tuple | set)
        else [str(allowed)]
    )
    known = {spectrum.labels[at] for spectrum in everything} - {None}
    for value in values:
        if value not in known:
            raise not_found(field, value, known)
    return [spectrum for spectrum in spectra if spectrum.labels[at] in values]


def _warn_of_lost_samples(wanted: Sequence[Any], used: Sequence[Any]) -> None:
    lost = Counter((spectrum.study, spectrum.sample) for spectrum in wanted)
    for spectrum in used:
        lost.pop((spectrum.study, spectrum.sample), None)
    if lost:
        notes.warn(
            "Left out, having no usable spectrum in the peak set: "
            f"{notes.counted(len(lost), 'sample')} "
            f"({listing((sample for _, sample in lost), 6)})."
        )
