"""mzML 1.1, a spectrum at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from peakbase.ingest.foreign_formats import IMZML
from peakbase.ingest.readers import numpress
from peakbase.ingest.readers.binary_arrays import corrupt, declared_count, numbers, unpacked
from peakbase.ingest.readers.files import Content
from peakbase.ingest.readers.kinds import SampledKind
from peakbase.ingest.readers.scans import (
    Scan,
    described,
    from_arrays,
    mode_in_path,
    moment,
    own_name,
    polarity_of,
    require_first_level,
    spot_in,
)
from peakbase.ingest.readers.xml_stream import XmlStream, attribute
from peakbase.ingest.sources import NotASpectrumError
from peakbase.tables.reading.headed_table import heading_key
from peakbase.values.arrays import Floats, Numbers
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_TYPES = {
    "MS:1000521": "<f4",
    "MS:1000523": "<f8",
    "MS:1000519": "<i4",
    "MS:1000522": "<i8",
    "MS:1000520": "<f2",
}
_NUMPRESS: Mapping[str, Callable[[bytes], Floats]] = {
    **dict.fromkeys(("MS:1002312", "MS:1002746"), numpress.decode_linear),
    **dict.fromkeys(("MS:1002313", "MS:1002747"), numpress.decode_positive_integers),
    **dict.fromkeys(("MS:1002314", "MS:1002748"), numpress.decode_short_logged),
}
_ZLIB = frozenset(("MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748"))
_OTHER_COMPRESSION = frozenset(
    f"MS:{number}" for number in (*range(1003088, 1003091), *range(1003780, 1003786))
)
_ARRAYS = {"MS:1000514": "mz", "MS:1000515": "intensity", "MS:1000517": "snr"}
_KINDS: Mapping[str, SampledKind] = {"MS:1000127": "peak_list", "MS:1000128": "profile"}
_MODES = {"MS:1000079": "fticr", "MS:1000106": "reflectron", "MS:1000105": "linear"}
_POLARITIES = {"MS:1000130": "positive", "MS:1000129": "negative"}
_NON_STANDARD_ARRAY = "MS:1000786"
_OWN_ARRAYS = {"retention time": "retention_time", "FWHM": "width"}
_WAVELENGTH_ARRAY = "MS:1000617"
# What converters call a userParam.
_USER_TERMS = {
    meaning: re.compile(pattern)
    for meaning, pattern in {
        "spot": r"(maldi|target|sample)?(spot|well)(id|name|label|position|identifier|no|number)?"
        r"|(maldi|target|plate|sample)?position|patchno",
        "plate": r"(peakbase|maldi)?(plate|target|targetplate)(id|name|barcode|serialnumber)?",
        "sample": r"sample(name|id)|analyteid",
        "instrument": r"(peakbase)?instrument(model|name)?",
        "mode": r"(peakbase|acquisition|operation|tof)mode",
        "polarity": r"(ion)?polarity|ionmode",
    }.items()
}
_ESCAPED = re.compile(r"_x(00[2-7][0-9a-fA-F])_")


@dataclass
class _Run:
    """What the head of the file says of all its spectra."""

    root: Element
    groups: dict[str | None, Element] = field(init=False)

    def __post_init__(self) -> None:
        self.groups = {g.get("id"): g for g in self.root.iter("referenceableparamgroup")}
        self.start = attribute(self.root, ".//run", "starttimestamp")
        self.configuration = attribute(self.root, ".//run", "defaultinstrumentconfigurationref")
        self.modes = {
            element.get("id"): _chosen(self.terms(element), _MODES)
            for element in self.root.iter("instrumentconfiguration")
        }
        self.instrument = next(map(_instrument, self.root.iter("instrumentconfiguration")), None)
        self.instrument = self.instrument or next(
            filter(None, map(_instrument, self.groups.values())), None
        )
        self.is_single = attribute(self.root, ".//spectrumlist", "count") in ("1", None)
        samples = {s.get("id"): s for s in self.root.iter("sample")}
        sample = samples.get(attribute(self.root, ".//run", "sampleref"))
        sample = next(iter(samples.values())) if sample is None and len(samples) == 1 else sample
        self.sample = None if sample is None else sample.get("name")
        holders = (".//filecontent", ".//sourcefilelist", ".//samplelist")
        self.said = _user_terms(
            [
                *(p for path in holders for p in self.root.findall(f"{path}//userparam")),
                *self.root.findall(".//run/userparam"),
            ]
        )
        origins = {mode_in_path(file.get("location")) for file in self.root.iter("sourcefile")}
        self.mode_of_origin = origins.pop() if len(origins) == 1 else None

    def terms(self, element: Element) -> dict[str, str]:
        """Values by accession, or for a user's parameter by name, at or below an element."""
        references = element.iter("referenceableparamgroupref")
        groups = [self.groups[r.get("ref")] for r in references if r.get("ref") in self.groups]
        return {
            term.get("accession") or term.get("name", ""): term.get("value", "")
            for holder in (*groups, element)
            for term in holder.iter()
            if term.tag in ("cvparam", "userparam")
        }


def _user_terms(parameters: Iterable[Element]) -> dict[str, str]:
    return {
        meaning: value
        for parameter in parameters
        for meaning, pattern in _USER_TERMS.items()
        if pattern.fullmatch(heading_key(parameter.get("name", "")))
        and (value := parameter.get("value", "").strip())
    }


def _instrument(holder: Element) -> str | None:
    """The model is the term that has no value, unless a userParam names it better."""
    names = (term.get("name", "") for term in holder.findall("cvparam") if not term.get("value"))
    model = next((name for name in names if name != "instrument model"), None)
    is_instrument = (
        holder.tag == "instrumentconfiguration" or "instrument" in holder.get("id", "").lower()
    )
    return (
        _user_terms(holder.findall("userparam")).get("instrument", model) if is_instrument else None
    )


def mzml_scans(content: Content) -> Iterator[Scan]:
    stream = XmlStream(content, ("spectrum", "chromatogram", "offset"))
    run = None
    for element in stream:
        if element.tag == "spectrum":
            assert stream.root is not None
            run = run or _Run(stream.root)
            label = _label(element.get("id", ""))
            yield label, partial(_spectrum, element, run, label)


def _label(identifier: str) -> str:
    """ProteoWizard names a flex spot by its fid's path, escaped as an XML name."""
    if not identifier.startswith("file="):
        return identifier
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), identifier[5:]).removesuffix("/fid")


def _chosen(terms: Mapping[str, str], choices: Mapping[str, str]) -> str | None:
    return next((choice for accession, choice in choices.items() if accession in terms), None)


def _spectrum(element: Element, run: _Run, label: str) -> Spectrum:
    terms = run.terms(element)
    require_first_level(terms.get("MS:1000511") or ("2" if "MS:1000580" in terms else None))
    if _WAVELENGTH_ARRAY in terms:
        raise NotASpectrumError("an optical spectrum, not a mass spectrum")
    arrays = _arrays(element, run)
    declared = next((kind for accession, kind in _KINDS.items() if accession in terms), None)
    configuration = attribute(element, ".//scan", "instrumentconfigurationref") or run.configuration
    own = _user_terms(element.iter("userparam"))
    # What a file says of its one sample or spot is not true of each spot of a whole plate.
    of_file = {k: v for k, v in run.said.items() if run.is_single or k not in ("sample", "spot")}
    said = of_file | own
    named_mode = said.get("mode", "").lower().replace("reflector", "reflectron")
    mode = (
        (named_mode if named_mode in (*_MODES.values(), "seldi") else None)
        or mode_in_path(label)
        or run.modes.get(configuration)
    )
    details = {
        "mode": mode or run.mode_of_origin,
        "polarity": _chosen(terms, _POLARITIES) or polarity_of(said.get("polarity")),
        "instrument": said.get("instrument") or run.instrument,
        "sample_name": own_name(said.get("sample") or (run.sample if run.is_single else None)),
        "intensities": terms.get("peakbase intensities"),
        "note": "not read: its further arrays"
        if len(element.findall(".//binarydataarray")) > len(arrays)
        else None,
        "title": terms.get("MS:1000796"),
        "scan": label,
        "scan_start_time": terms.get("MS:1000016"),
    }
    # Our own export says for certain what it holds.
    own_type = terms.get("peakbase number type")
    return from_arrays(
        arrays["mz"],
        _restored(arrays["intensity"], own_type),
        described("mzml", details),
        kind=declared if own_type else None,
        declared=declared,
        snr=arrays.get("snr"),
        retention_time=arrays.get("retention_time"),
        width=arrays.get("width"),
        plate=said.get("plate"),
        spot=element.get("spotid")
        or spot_in(said.get("spot", ""))
        or said.get("spot")
        or spot_in(label),
        acquired_at=moment(run.start),
    )


def _restored(intensity: Numbers, own_type: str | None) -> Numbers:
    """Counts are exported as floats, which is all that some readers take."""
    if own_type is None or not re.fullmatch(r"u?int(8|16|32|64)", own_type):
        return intensity
    with np.errstate(invalid="ignore"):
        counts = intensity.astype(own_type)
    return counts if (counts == intensity).all() else intensity


def _arrays(spectrum: Element, run: _Run) -> dict[str, Numbers]:
    length = spectrum.get("defaultarraylength")
    arrays = {}
    for element in spectrum.iter("binarydataarray"):
        terms = run.terms(element)
        if name := _OWN_ARRAYS.get(terms.get(_NON_STANDARD_ARRAY, "")) or _chosen(terms, _ARRAYS):
            count = declared_count(element.get("arraylength", length))
            arrays[name] = _values(element.findtext("binary"), terms, count)
    if not arrays and declared_count(length) == 0:
        return {"mz": np.empty(0), "intensity": np.empty(0)}
    if "mz" not in arrays or "intensity" not in arrays:
        raise corrupt("it lacks an m/z or an intensity array")
    return arrays


def _values(text: str | None, terms: Mapping[str, str], count: int | None) -> Numbers:
    if "IMS:1000101" in terms:
        raise UnreadableError(IMZML)
    if not _OTHER_COMPRESSION.isdisjoint(terms):
        raise corrupt("an array is compressed with neither zlib nor Numpress")
    data = unpacked(text, not _ZLIB.isdisjoint(terms), count)
    if decode := next((_NUMPRESS[term] for term in terms if term in _NUMPRESS), None):
        values = decode(data)
        if count not in (None, len(values)):
            raise corrupt(f"an array declares {count:,} values but holds {len(values):,}")
        return values
    dtype = _chosen(terms, _TYPES)
    if dtype is None:
        raise corrupt("an array does not say what type its numbers have")
    array = numbers(data, dtype, count)
    return array.astype(np.float32) if dtype == "<f2" else array
