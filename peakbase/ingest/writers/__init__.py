"""Writing spectra for other tools to read."""

from pathlib import Path
from typing import Literal

from peakbase.ingest.writers.csv_text import csv_bytes
from peakbase.ingest.writers.file_names import free_file_name
from peakbase.ingest.writers.mzml import mzml_bytes
from peakbase.tables.writing.safe_replace import replacing
from peakbase.values.errors import UsageError, require_choice
from peakbase.values.spectrum import Spectrum

__all__ = ["export_spectrum"]

_ENDINGS = {"mzml": ".mzML", "csv": ".csv"}


def export_spectrum(
    spectrum: Spectrum, name: str, folder: Path, format: Literal["mzml", "csv"], taken: set[str]
) -> Path:
    """Writes one file into `folder`. `taken` holds the file names of this export so far."""
    require_choice("The format", format, _ENDINGS)
    if spectrum.kind == "transient":
        raise UsageError(f"{name} is a transient, and must be transformed before it is exported.")
    path = folder / free_file_name(name, _ENDINGS[format], taken)
    with replacing(path) as file:
        file.write(mzml_bytes(spectrum, name) if format == "mzml" else csv_bytes(spectrum))
    return path
