"""mzXML 2 and 3, a scan at a time."""

from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from peakbase.ingest.readers.binary_arrays import (
    corrupt,
    declared_count,
    float_type,
    numbers,
    unpacked,
)
from peakbase.ingest.readers.files import Content
from peakbase.ingest.readers.kinds import SampledKind
from peakbase.ingest.readers.scans import (
    Scan,
    described,
    from_arrays,
    mode_in_path,
    polarity_of,
    require_first_level,
)
from peakbase.ingest.readers.xml_stream import XmlStream, attribute
from peakbase.values.arrays import Numbers
from peakbase.values.spectrum import Spectrum

_KINDS: dict[str | None, SampledKind] = {
    **dict.fromkeys(("1", "true"), "peak_list"),
    **dict.fromkeys(("0", "false"), "profile"),
}


def mzxml_scans(content: Content) -> Iterator[Scan]:
    stream = XmlStream(content, ("scan", "offset"))
    run = None
    for element in stream:
        if element.tag == "scan":
            assert stream.root is not None
            run = run or _run_details(stream.root)
            yield f"scan={element.get('num', '')}", partial(_spectrum, element, run)


def _run_details(root: Element) -> dict[str, str | None]:
    origins = {mode_in_path(file.get("filename")) for file in root.iter("parentfile")}
    mode = origins.pop() if len(origins) == 1 else None
    analyzer = (attribute(root, ".//msmassanalyzer", "value") or "").lower()
    return {
        "mode": "fticr" if "icr" in analyzer or "cyclotron" in analyzer else mode,
        "instrument": attribute(root, ".//msmodel", "value"),
        "centroided": attribute(root, ".//dataprocessing[@centroided]", "centroided"),
    }


def _spectrum(scan: Element, run: dict[str, str | None]) -> Spectrum:
    require_first_level(scan.get("mslevel"))
    arrays = _arrays(scan)
    details = run | {
        "centroided": scan.get("centroided", run["centroided"]),
        "polarity": polarity_of(scan.get("polarity")),
        "scan": scan.get("num"),
        "scan_start_time": scan.get("retentiontime"),
    }
    return from_arrays(
        arrays["m/z"],
        arrays["intensity"],
        described("mzxml", details),
        declared=_KINDS.get(details["centroided"]),
        snr=arrays.get("S/N"),
        plate=attribute(scan, "maldi", "plateid"),
        spot=attribute(scan, "maldi", "spotid"),
    )


def _arrays(scan: Element) -> dict[str, Numbers]:
    count = declared_count(scan.get("peakscount"))
    # Some converters write one pair of zeros for an empty scan.
    if count == 0 and len((scan.findtext("peaks") or "").strip()) <= 24:
        return {"m/z": np.empty(0), "intensity": np.empty(0)}
    arrays = {}
    for peaks in scan.findall("peaks"):
        holds = peaks.get("contenttype") or peaks.get("pairorder") or "m/z-int"
        if holds == "m/z-int":
            pairs = _values(peaks, None if count is None else 2 * count)
            arrays["m/z"], arrays["intensity"] = pairs[0::2], pairs[1::2]
        elif holds in ("m/z", "intensity", "S/N"):
            arrays[holds] = _values(peaks, count)
    if "m/z" not in arrays or "intensity" not in arrays:
        raise corrupt("it lacks m/z values or intensities")
    return arrays


def _values(peaks: Element, count: int | None) -> Numbers:
    compression = peaks.get("compressiontype", "none")
    order = peaks.get("byteorder", "network")
    if compression not in ("none", "zlib") or order not in ("network", "big", "little"):
        raise corrupt(f"its compression ({compression}) or byte order ({order}) is not known")
    dtype = float_type(peaks.get("precision", "32"), order != "little")
    return numbers(unpacked(peaks.text, compression == "zlib", count), dtype, count)
