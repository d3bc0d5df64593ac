"""Telling the XML formats apart by their elements."""

from collections.abc import Iterator

from peakbase.ingest.readers.ciphergen import read_ciphergen
from peakbase.ingest.readers.files import Content
from peakbase.ingest.readers.mmass import read_mmass
from peakbase.ingest.readers.mzdata import mzdata_scans
from peakbase.ingest.readers.mzml import mzml_scans
from peakbase.ingest.readers.mzxml import mzxml_scans
from peakbase.ingest.readers.peak_xml import peak_list_scans
from peakbase.ingest.readers.scans import Outcome, each_scan
from peakbase.ingest.readers.xml_stream import check_complete, root_tag, whole_document
from peakbase.ingest.sources import NotASpectrumError
from peakbase.values.errors import UnreadableError

_STREAMED = {
    "mzml": mzml_scans,
    "indexedmzml": mzml_scans,
    "mzxml": mzxml_scans,
    "msrun": mzxml_scans,
    "mzdata": mzdata_scans,
}
_CLUTTER = {
    "method": "an instrument method, not a spectrum",
    "annotationparameter": "a Bruker parameter file, not a spectrum",
    "svg": "an image, not a spectrum",
}


def read_xml(content: Content) -> Iterator[Outcome]:
    tag = root_tag(content)
    if tag in _CLUTTER:
        raise NotASpectrumError(_CLUTTER[tag])
    if tag in _STREAMED:
        check_complete(content, tag)
        yield from each_scan(_STREAMED[tag](content))
        return
    root = whole_document(content)
    if tag in ("msd", "mmassdoc"):
        yield read_mmass(root)
    elif root.find(".//tofdatasamples") is not None:
        yield read_ciphergen(root)
    elif scans := list(peak_list_scans(root)):
        yield from each_scan(scans)
    else:
        raise UnreadableError(f"it is XML of a kind that is not read (<{tag[:40]}>); export mzML")
