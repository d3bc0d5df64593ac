"""The one-file report."""

from __future__ import annotations

from pathlib import Path

from peakbase.archive.base import Base, Names, PathLike, several
from peakbase.tables.writing.safe_replace import replacing
from peakbase.values import notes
from peakbase.values.errors import UsageError


class Reporting(Base):
    def report(self, peak_set: str, path: PathLike, *, comparisons: Names | None = None) -> Path:
        """Writes quality control, heat maps, comparisons and methods as one HTML file.

        `comparisons` are saved ones: by default all of this peak set's, or else one by group made
        now. Quality control that is missing is run and stored; it excludes nothing.
        """
        from peakbase.archive.workflows.report import report_html

        target = Path(path).expanduser()
        if target.suffix.lower() not in (".html", ".htm"):
            raise UsageError(f"A report is a web page, so end {target.name!r} in .html.")
        text = report_html(self._database, peak_set, several(comparisons))
        with replacing(target) as file:
            file.write(text.encode())
        notes.tell(f"Wrote {target}.")
        return target
