"""Formats that are known and not read, each with the way to convert it."""

import re
from collections.abc import Collection

_MSCONVERT = "convert it to mzML with ProteoWizard's msconvert"
IMZML = (
    "it is imzML, an imaging format that is not read; export the spectra that you want as mzML or "
    "text, for example with MALDIquantForeign's importImzMl and exportMzMl"
)
_BY_CONTENT = {
    b"version https://git-lfs": (
        "it is a Git LFS pointer, which stands in for a file that was not downloaded; run "
        "`git lfs pull` in its repository"
    ),
    b"/annex/objects/": (
        "it is a git-annex pointer, which stands in for a file that was not downloaded; run "
        "`git annex get` in its repository"
    ),
    b"\x01\xa1F\0i\0n\0n\0": f"it is a Thermo RAW file, which is not read; {_MSCONVERT}",
    b"\x89HDF": f"it is HDF5 (mz5 or mzMLb), which is not read; {_MSCONVERT}",
    b"CDF\x01": "it is ANDI netCDF, which is not read; export it as mzML or text",
    b"MATLAB ": "it is a MATLAB file, which is not read; save m/z and intensity as CSV",
}
_BY_ENDING = {
    "btmsp": (
        "it is a Bruker Biotyper library of main spectra (btmsp), which is not read; ingest the "
        "folders of raw spectra that it was made from, or export its peak lists as text"
    ),
    "imzml": IMZML,
    "wiff|wiff2|wiff.scan": f"it is a SCIEX WIFF file, which is not read; {_MSCONVERT}",
    "t2d": f"it is a SCIEX T2D file, which is not read; export it as text from "
    f"Data Explorer, or {_MSCONVERT}",
    "lcd|qgd|run": "it is a Shimadzu data file, which is not read; export it as mzML, "
    "mzXML or ASCII from the instrument's software",
    "raw": f"it is a Thermo or Waters RAW file, which is not read; {_MSCONVERT}",
    "baf|yep|tsf|tdf|tsf_bin|tdf_bin|mcf": (
        f"it is a Bruker data file, which is not read; {_MSCONVERT}"
    ),
    "t2m|img": "it is an Analyze 7.5 image, which is not read; export its spectra as mzML",
    "slx|sbd": "it is a SCiLS Lab file, which is not read; export its spectra as CSV",
    "jdx|dx": "it is JCAMP-DX, which is not read; export it as mzML or as two columns of text",
    "spc": "it is a Galactic SPC file, which is not read; export it as two columns of text",
}
_TIMSTOF = "Bruker timsTOF acquisition"
_FOLDERS = {
    "analysis.tsf": (f"{_TIMSTOF} (TSF)", "convert it to mzML with TIMSCONVERT or msconvert"),
    "analysis.tdf": (f"{_TIMSTOF} (TDF)", "convert it to mzML with TIMSCONVERT or msconvert"),
    "analysis.baf": ("Bruker BAF acquisition with no fid", _MSCONVERT),
    "analysis.yep": ("Bruker ion trap acquisition (YEP)", _MSCONVERT),
    "acqdata": ("MassHunter acquisition of Agilent's", _MSCONVERT),
    "_func001.dat": ("Waters RAW folder", _MSCONVERT),
}


def by_content(head: bytes) -> str | None:
    return next((said for start, said in _BY_CONTENT.items() if head.startswith(start)), None)


def by_name(name: str) -> str | None:
    """For a file whose content could not be read."""
    return next(
        (
            said
            for ends, said in _BY_ENDING.items()
            if re.search(rf"\.({ends})(\.gz)?$", name, re.I)
        ),
        None,
    )


def of_folder(names: Collection[str]) -> str | None:
    """From the names of its entries, in lower case."""
    for name, (what, remedy) in _FOLDERS.items():
        if name in names:
            return f"it is a {what}, which is not read; {remedy}"
    return None
