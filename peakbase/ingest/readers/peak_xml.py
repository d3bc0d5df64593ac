"""Bruker's XML peak lists: flexAnalysis, DataAnalysis and WARP-LC."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from peakbase.ingest.readers.scans import (
    NO_INTENSITIES,
    Scan,
    described,
    from_arrays,
    listed_widths,
    moment,
    polarity_of,
    require_first_level,
    whole_if_possible,
)
from peakbase.ingest.sources import NotASpectrumError
from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_MZ = ("mz", "mass")
_INTENSITY = ("i", "absi", "absoluteintensity", "intensity")
_SNR = ("s2n", "sn", "signaltonoise")
_FWHM = ("fwhm",)
_RESOLUTION = ("reso", "res", "resolution")
_RETENTION = ("retentiontime", "rt")


def peak_list_scans(root: Element) -> Iterator[Scan]:
    """Nothing, if the document is not a peak list."""
    if root.tag == "pklist":
        yield "", partial(_flex_analysis, root)
    elif _holds_compounds(root):
        yield "", partial(_spectrum, root, "compound", "warp-lc")
    elif spectra := list(root.iter("ms_spectrum")):
        for number, spectrum in enumerate(spectra, 1):
            yield f"spectrum={number}", partial(_data_analysis, spectrum)
    elif any(element.tag in ("pk", "ms_peaks") for element in root.iter()):
        yield "", partial(_data_analysis, root)


def _holds_compounds(root: Element) -> bool:
    first = root.find(".//compound")
    if first is None:
        return root.tag in ("compounds", "compoundlist") and len(root) == 0
    return not _fields(first).keys().isdisjoint(_MZ)


def _flex_analysis(root: Element) -> Spectrum:
    if root.get("parentmass"):
        raise NotASpectrumError("the peak list of a LIFT fragment spectrum")
    return _spectrum(root, "pk", "flexanalysis-xml")


def _data_analysis(spectrum: Element) -> Spectrum:
    require_first_level(spectrum.get("msms_stage"))
    return _spectrum(spectrum, "pk", "dataanalysis-xml")


def _spectrum(holder: Element, tag: str, format_name: str) -> Spectrum:
    peaks = [_fields(peak) for peak in holder.iter(tag)]
    mz, intensity = peak_column(peaks, _MZ), peak_column(peaks, _INTENSITY)
    is_bare = bool(peaks) and bool(np.isnan(intensity).all())
    if is_bare:
        intensity = np.ones(len(mz))
    for name, values in (("an m/z", mz), ("an intensity", intensity)):
        if np.isnan(values).any():
            number = np.isnan(values).argmax() + 1
            raise UnreadableError(f"peak {number} lacks {name}; export it again")
    details = {
        "software": holder.get("creator"),
        "shots": holder.get("shots"),
        "polarity": polarity_of(holder.get("polarity")),
    }
    return from_arrays(
        mz,
        whole_if_possible(intensity),
        described(format_name, details | (NO_INTENSITIES if is_bare else {})),
        # DataAnalysis writes the points of a profile in the same way as peaks.
        kind=None if format_name == "dataanalysis-xml" else "peak_list",
        declared="peak_list",
        snr=peak_column(peaks, _SNR),
        retention_time=peak_column(peaks, _RETENTION),
        width=listed_widths(mz, peak_column(peaks, _FWHM), peak_column(peaks, _RESOLUTION)),
        acquired_at=moment(holder.get("date")),
    )


def _fields(peak: Element) -> dict[str, str]:
    return {child.tag: child.text or "" for child in peak} | peak.attrib


def peak_column(peaks: Sequence[Mapping[str, str]], names: Sequence[str]) -> Floats:
    """NaN where a peak has no value."""
    name = next((name for name in names if any(name in peak for peak in peaks)), "")
    values = np.full(len(peaks), np.nan)
    for index, peak in enumerate(peaks):
        if text := peak.get(name, "").strip():
            try:
                values[index] = float(text.replace(",", "."))
            except ValueError:
                raise UnreadableError(
                    f"the {name} of peak {index + 1} is {text[:40]!r}, not a number; "
                    "export it again"
                ) from None
    return values
