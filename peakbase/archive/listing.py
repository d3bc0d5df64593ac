"""What the archive holds, as tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peakbase.archive.base import Base
from peakbase.store import listings

if TYPE_CHECKING:
    import pandas as pd


class Listing(Base):
    def sql(
        self, query: str | Path, parameters: Mapping[str, Any] | Sequence[Any] | None = None
    ) -> pd.DataFrame:
        """One read-only statement on the views, as text or in a file. Parameters are `:name`, or
        `$1` for a list."""
        from peakbase.store.user_sql import run_read_only

        if isinstance(query, Path):
            from peakbase.ingest.text import decode_text

            query = decode_text(query.read_bytes(), str(query))
        return run_read_only(self._database, query, parameters)

    def studies(self) -> pd.DataFrame:
        return self.list("studies")

    def samples(self, study: str | None = None) -> pd.DataFrame:
        return self.list("samples", study)

    def spectra(self, study: str | None = None) -> pd.DataFrame:
        return self.list("spectra", study)

    def peak_sets(self) -> pd.DataFrame:
        return self.list("peak-sets")

    def list(self, what: str, study: str | None = None) -> pd.DataFrame:
        """studies, samples, spectra, jobs, files, recipes, peak-sets, results or corrections."""
        what = what.replace("_", "-")
        listings.require_listable(what, study)
        with self._database.reading() as connection:
            return listings.table_of(connection, what, study)
