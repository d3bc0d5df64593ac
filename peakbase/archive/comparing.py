"""Comparisons of groups, and the proteins behind the peaks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from peakbase.archive.base import Names, PathLike, several
from peakbase.archive.peak_sets import PeakSets
from peakbase.values import notes
from peakbase.values.errors import UsageError, require_choice
from peakbase.values.tolerance import Tolerance

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.analysis.selection import Where

_TESTS: dict[str, Literal["wilcoxon", "welch"]] = {"wilcoxon": "wilcoxon", "welch": "welch"}


class Comparing(PeakSets):
    def compare(
        self,
        peak_set: str,
        by: str = "group",
        *,
        case: str | None = None,
        control: str | None = None,
        stratify: Names | None = None,
        paired_by: str | None = None,
        where: Where | None = None,
        test: str = "wilcoxon",
        replicates: str = "mean",
        normalize: str = "none",
        roles: Names | None = None,
        save: str | None = None,
        replace: bool = False,
    ) -> pd.DataFrame:
        """A row a common peak, best first. The unit is the sample, never the replicate spot.

        The table's `attrs` hold the `parameters` used and the `warnings` given.
        """
        from peakbase.analysis import comparison, grouping, saved, selection

        require_choice("--test", test, _TESTS)
        database = self._database
        with database.reading() if save is None else database.writing(snapshot=True) as connection:
            found = saved.find(connection, saved.PEAK_SET, peak_set)
            if save is not None:
                saved.make_way(connection, saved.COMPARISON, save, replace)
            by, *strata = selection.field_names(connection, found, [by, *several(stratify)])
            pairing = selection.field_names(connection, found, several(paired_by))
            study_ids = saved.studies_of(connection, found.id)
            batches = [
                f
                for f in selection.known_fields(connection, study_ids)
                if f.casefold() in grouping.BATCH_FIELDS and f not in (by, *strata, *pairing)
            ]
            units = self._units(
                connection, found, [by, *strata, *pairing, *batches], roles, where, replicates
            )
            paired_by = pairing[0] if pairing else None
            units, design = grouping.design_of(units, by, case, control, strata, paired_by)
            matrix = self._matrix(connection, found, units, replicates, normalize)
            blocks = (comparison.Block(*block) for block in matrix.column_blocks())
            result = comparison.compare(blocks, design, _TESTS[test])
            table = result.table
            table["common_peak_id"] = matrix.columns.ids[table.pop("column").to_numpy()]
            warnings = [*grouping.design_warnings(units, design, batches), *result.warnings]
            parameters = {
                "peak_set": peak_set,
                "by": by,
                "case": design.case,
                "control": design.control,
                "stratify": strata,
                "paired_by": paired_by,
                "where": dict(where or {}),
                "test": test,
                "replicates": replicates,
                "normalize": normalize,
                "roles": several(roles) or ["study"],
            }
            if save is not None:
                fields = [
                    "sample",
                    "role",
                    *(f for f in units[0].fields if f not in batches or f in (where or ())),
                ]
                summary = {"warnings": warnings}
                saved.save_table(
                    connection,
                    saved.COMPARISON,
                    save,
                    table,
                    study_ids,
                    parameters,
                    fields,
                    summary,
                    found,
                )
        return _annotated(table, parameters, warnings)

    def comparison(self, name: str) -> pd.DataFrame:
        """A saved comparison, as `compare` gave it. Warns if its inputs have changed since."""
        from peakbase.analysis import saved

        with self._database.reading() as connection:
            found = saved.find(connection, saved.COMPARISON, name)
            saved.warn_of_changes(connection, found)
            table = saved.load_table(connection, found)
        return _annotated(table, found.parameters, found.summary["warnings"])

    def identify(
        self,
        peak_set: str,
        fasta: PathLike,
        *,
        tolerance: str | Tolerance | None = None,
        comparison: str | pd.DataFrame | None = None,
        raised: bool = False,
        max_p: float = 0.01,
        exclusive_to: str | None = None,
        protein: str | None = None,
        missed_cleavages: int = 1,
        min_peptides: int = 2,
        carbamidomethyl: bool = False,
    ) -> pd.DataFrame:
        """Proteins whose tryptic digest matches common peaks, the least likely by chance first.

        With a `comparison` (a saved one's name, or a table from `compare`), `raised` and
        `exclusive_to` narrow the peaks. With `protein`, the rows are its peptides along the
        sequence, with their p-values if there is a comparison.
        """
        from peakbase.analysis import identification, saved
        from peakbase.analysis.identification.candidates import candidate_peaks

        if (raised or exclusive_to) and comparison is None:
            raise UsageError(
                "--raised and --exclusive-to need a comparison: give --comparison or --by."
            )
        compared = self.comparison(comparison) if isinstance(comparison, str) else comparison
        with self._database.reading() as connection:
            found = saved.find(connection, saved.PEAK_SET, peak_set)
            peaks = candidate_peaks(
                connection, found, compared, max_p if raised else None, exclusive_to
            )
        chosen = Tolerance.parse(found.parameters["tolerance"] if tolerance is None else tolerance)
        proteins = identification.read_fasta(str(fasta))
        notes.tell(
            f"Matching {notes.counted(len(peaks), 'common peak')} to "
            f"{notes.counted(len(proteins), 'protein')} within {chosen}."
        )
        mz = peaks["mz"].to_numpy()
        if protein is None:
            return identification.identify(
                mz,
                proteins,
                chosen,
                missed_cleavages=missed_cleavages,
                min_peptides=min_peptides,
                carbamidomethyl=carbamidomethyl,
            )
        one = identification.find_protein(proteins, protein)
        peptides = identification.peptides_of(
            one, mz, chosen, missed_cleavages=missed_cleavages, carbamidomethyl=carbamidomethyl
        )
        return peptides.join(peaks.drop(columns="mz"), on="column").drop(columns="column")


def _annotated(table: pd.DataFrame, parameters: object, warnings: list[str]) -> pd.DataFrame:
    for warning in warnings:
        notes.warn(warning)
    table.attrs = {"parameters": parameters, "warnings": warnings}
    return table
