"""Which spectra of a peak set an analysis uses, and their labels."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from peakbase.analysis.matrices import queries
from peakbase.analysis.matrices.queries import LabelledSpectrum
from peakbase.analysis.records import saved
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.choice import Choice
from peakbase.values.choice import Where as Where
from peakbase.values.errors import PeakbaseError, listing, not_found, require_choice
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
    everything = queries.labelled_spectra(connection, peak_set.id, study_ids, fields)
    roles: Sequence[str] = choice.roles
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
    spectra: Sequence[LabelledSpectrum],
    everything: Sequence[LabelledSpectrum],
    at: int,
    field: str,
    allowed: str | Sequence[str],
) -> list[LabelledSpectrum]:
    values = (
        [str(value) for value in allowed]
        if isinstance(allowed, list | tuple | set)
        else [str(allowed)]
    )
    known = labels_at(everything, at)
    for value in values:
        if value not in known:
            raise not_found(field, value, known)
    return [spectrum for spectrum in spectra if spectrum.labels[at] in values]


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
