"""A spectrum as CSV, with every digit that its numbers have."""

import io

import numpy as np

from peakbase.values.spectrum import Spectrum


def csv_bytes(spectrum: Spectrum) -> bytes:
    import pyarrow as pa
    from pyarrow import csv

    intensity = spectrum.intensity
    # The short decimal form of a 32-bit float would be read back as another number.
    columns = {
        "mz": spectrum.mz,
        "intensity": intensity.astype(np.float64) if intensity.dtype.kind == "f" else intensity,
    }
    if spectrum.kind == "peak_list":
        # Even when blank, this column says that the rows are peaks.
        columns["snr"] = np.full(len(intensity), np.nan) if spectrum.snr is None else spectrum.snr
        if spectrum.retention_time is not None:
            columns["retention_time"] = spectrum.retention_time
        if spectrum.width is not None:
            columns["fwhm"] = spectrum.width
    if spectrum.acquisition.get("intensities") == "none":
        del columns["intensity"]
    table = pa.table({name: pa.array(v, from_pandas=True) for name, v in columns.items()})
    text = io.BytesIO()
    text.write(",".join(columns).encode() + b"\n")
    csv.write_csv(table, text, csv.WriteOptions(include_header=False))
    return text.getvalue()
