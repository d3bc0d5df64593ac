"""mMass documents (.msd): a profile, a list of peaks, or both."""

from xml.etree.ElementTree import Element

import numpy as np

from peakbase.ingest.readers.binary_arrays import (
    corrupt,
    declared_count,
    float_type,
    numbers,
    unpacked,
)
from peakbase.ingest.readers.peak_xml import peak_column
from peakbase.ingest.readers.scans import (
    described,
    from_arrays,
    listed_widths,
    polarity_of,
    require_first_level,
    whole_if_possible,
)
from peakbase.ingest.readers.xml_stream import attribute
from peakbase.values.arrays import Numbers
from peakbase.values.spectrum import Spectrum


def read_mmass(root: Element) -> Spectrum:
    """The profile if there is one, since its peaks are then picked like any other's."""
    require_first_level(attribute(root, "spectrum", "mslevel"))
    details = {
        "polarity": polarity_of(attribute(root, "spectrum", "polarity")),
        "instrument": attribute(root, "description/instrument", "value"),
        "title": root.findtext("description/title"),
    }
    peaks = [peak.attrib for peak in root.findall("peaklist/peak")]
    if root.findtext("spectrum/mzarray", "").strip():
        count = declared_count(attribute(root, "spectrum", "points"))
        mz, signal = (
            _values(root.find(f"spectrum/{tag}"), count) for tag in ("mzarray", "intarray")
        )
        details["note"] = (
            "not read: mMass's own peak list, since the profile is there" if peaks else None
        )
        return from_arrays(mz, signal, described("mmass", details), declared="profile")
    masses, tops = peak_column(peaks, ("mz", "mass")), peak_column(peaks, ("intensity", "intens"))
    if not peaks or np.isnan(masses + tops).any():
        raise corrupt("it holds no profile, and no whole list of peaks")
    return from_arrays(
        masses,
        # mMass gives a peak's top, and the baseline under it.
        whole_if_possible(tops - np.nan_to_num(peak_column(peaks, ("baseline",)))),
        described("mmass", details),
        kind="peak_list",
        snr=peak_column(peaks, ("sn",)),
        width=listed_widths(masses, peak_column(peaks, ("fwhm",)), None),
    )


def _values(array: Element | None, count: int | None) -> Numbers:
    if array is None:
        raise corrupt("it lacks an m/z or an intensity array")
    compression = array.get("compression") or "none"
    if compression not in ("none", "zlib", "gz"):
        raise corrupt(f"its compression ({compression[:20]}) is not known")
    dtype = float_type(array.get("precision", "32"), array.get("endian") in ("big", "network"))
    return numbers(unpacked(array.text, compression != "none", count), dtype, count)
