"""One spectrum as an mzML 1.1 document."""

import base64
import re
import zlib
from datetime import UTC
from xml.sax.saxutils import quoteattr

import numpy as np

from peakbase.values.arrays import Numbers
from peakbase.values.spectrum import Spectrum
from peakbase.values.version import __version__

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MZ_UNIT = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS_UNIT = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'
_KINDS = {"profile": (1000128, "profile spectrum"), "peak_list": (1000127, "centroid spectrum")}
_POLARITIES = {"positive": (1000130, "positive scan"), "negative": (1000129, "negative scan")}

_DOCUMENT = """\
<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" \
xsi:schemaLocation="http://psi.hupo.org/ms/mzml \
http://psidev.info/files/ms/mzML/xsd/mzML1.1.0.xsd" \
id={name} version="1.1.0">
<cvList count="1">
<cv id="MS" fullName="Proteomics Standards Initiative Mass Spectrometry Ontology" \
URI="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
</cvList>
<fileDescription>
<fileContent>
{content}
</fileContent>
</fileDescription>
<softwareList count="1">
<software id="peakbase" version="{version}">
<cvParam cvRef="MS" accession="MS:1000799" name="custom unreleased software tool" value="peakbase"/>
</software>
</softwareList>
<instrumentConfigurationList count="1">
<instrumentConfiguration id="instrument">
<cvParam cvRef="MS" accession="MS:1000031" name="instrument model" value=""/>
</instrumentConfiguration>
</instrumentConfigurationList>
<dataProcessingList count="1">
<dataProcessing id="export">
<processingMethod order="0" softwareRef="peakbase">
<cvParam cvRef="MS" accession="MS:1000544" name="Conversion to mzML" value=""/>
</processingMethod>
</dataProcessing>
</dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="instrument"{start}>
<spectrumList count="1" defaultDataProcessingRef="export">
<spectrum index="0" id="scan=1" defaultArrayLength="{n_points}"{spot}>
{terms}
<scanList count="1">
<cvParam cvRef="MS" accession="MS:1000795" name="no combination" value=""/>
<scan/>
</scanList>
<binaryDataArrayList count="{n_arrays}">
{arrays}
</binaryDataArrayList>
</spectrum>
</spectrumList>
</run>
</mzML>
"""


def mzml_bytes(spectrum: Spectrum, name: str) -> bytes:
    content = [_term(1000579, "MS1 spectrum"), _term(*_KINDS[spectrum.kind])]
    terms = [_term(1000511, "ms level", "1"), *content, _term(1000796, "spectrum title", name)]
    if polarity := _POLARITIES.get(spectrum.acquisition.get("polarity", "")):
        terms.append(_term(*polarity))
    own = {
        "number type": spectrum.intensity.dtype.name,
        "mode": spectrum.acquisition.get("mode"),
        "plate": spectrum.plate,
        "instrument": spectrum.acquisition.get("instrument"),
        "intensities": spectrum.acquisition.get("intensities"),
    }
    terms += [f'<userParam name="peakbase {k}" value={_quoted(v)}/>' for k, v in own.items() if v]
    arrays = [
        _array(spectrum.mz, _term(1000514, "m/z array", unit=_MZ_UNIT)),
        _array(spectrum.intensity, _term(1000515, "intensity array", unit=_COUNTS_UNIT)),
    ]
    if spectrum.snr is not None:
        arrays.append(_array(spectrum.snr, _term(1000517, "signal to noise array")))
    for meaning, values in (("retention time", spectrum.retention_time), ("FWHM", spectrum.width)):
        if values is not None:
            arrays.append(_array(values, _term(1000786, "non-standard data array", meaning)))
    start = spectrum.acquired_at and spectrum.acquired_at.astimezone(UTC).isoformat()
    return _DOCUMENT.format(
        name=_quoted(name),
        content="\n".join(content),
        version=__version__,
        start=f' startTimeStamp="{start.replace("+00:00", "Z")}"' if start else "",
        n_points=len(spectrum.intensity),
        spot=f" spotID={_quoted(spectrum.spot)}" if spectrum.spot else "",
        terms="\n".join(terms),
        n_arrays=len(arrays),
        arrays="\n".join(arrays),
    ).encode()


def _quoted(text: str) -> str:
    return quoteattr(_NOT_IN_XML.sub("\ufffd", text), {'"': "&quot;"})


def _term(number: int, name: str, value: str = "", unit: str = "") -> str:
    return (
        f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value={_quoted(value)}{unit}/>'
    )


def _array(values: Numbers, meaning: str) -> str:
    """Always floats: not every reader takes mzML's integer arrays."""
    is_single = values.dtype == np.float32
    data = values.astype("<f4" if is_single else "<f8").tobytes()
    encoded = base64.b64encode(zlib.compress(data, 1)).decode() if data else ""
    return "\n".join(
        [
            f'<binaryDataArray encodedLength="{len(encoded)}">',
            _term(1000521, "32-bit float") if is_single else _term(1000523, "64-bit float"),
            _term(1000574, "zlib compression") if data else _term(1000576, "no compression"),
            meaning,
            f"<binary>{encoded}</binary>",
            "</binaryDataArray>",
        ]
    )
