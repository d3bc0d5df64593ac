"""The headings that exports give their columns, as `heading_key` spells them."""

from collections.abc import Sequence

from peakbase.tables.reading.headed_table import heading_key
from peakbase.tables.reading.numerals import is_number

# In order of preference.
MZ = (
    *("mz", "moverz", "masstocharge", "masstochargeratio", "masscharge", "mzvalue", "mzvalues"),
    *("mzs", "mzratio", "mzda", "observedmz", "measmz", "measuredmz", "mzmeas", "peakmz", "me"),
    *("centroidmz", "mass", "masses", "massda", "centroidmass", "peakmass", "masse", "masa"),
    *("observedmass", "measuredmass", "substancemass", "monoisotopicmass", "mh", "da", "dalton"),
)
INTENSITY = (
    *("intensity", "intens", "intensities", "int", "i", "absoluteintensity", "absintensity"),
    *("absint", "absi", "ai", "intensityau", "peakintensity", "height", "peakheight", "abundance"),
    *("counts", "count", "signal", "amplitude", "intensität", "intensitaet", "intensité"),
    *("intensidad", "relativeintensity", "relintensity", "relintens", "relint", "i%"),
    *("intensity%", "relativeintensity%", "relintensity%", "relint%", "relativeabundance%"),
    *("relativeabundance", "area", "peakarea"),
    *("apex", "apexmv", "area%", "areamv", "raw", "rawintensity"),
)
SNR = ("sn", "snr", "s2n", "signaltonoise", "signalnoise", "snratio", "signaltonoiseratio")
RETENTION = ("retentiontime", "rt", "rettime", "rtmin", "rtsec", "rts", "retention")
PEAK_SHAPE = ("res", "resolution", "resolvingpower", "fwhm", "area", "charge", "z", "width")
FWHM = ("fwhm", "fwhmda", "peakfwhm", "fullwidthathalfmaximum")
RESOLUTION = ("res", "resolution", "resolvingpower", "massresolution")
# Columns that say something of a point or a peak, and so are never a spectrum of their own.
OF_A_POINT = frozenset(
    (
        *SNR,
        *RETENTION,
        *PEAK_SHAPE,
        *FWHM,
        *RESOLUTION,
        *("", "index", "no", "nr", "number", "peak", "peakno", "peaknumber", "peakid", "row"),
        *("time", "tof", "baseline", "background", "noise", "smoothed", "corrected", "processed"),
        *("lowerbound", "upperbound", "qualityfac", "quality", "chi2", "bkpeak", "total%", "flags"),
        *("flag", "isotope", "isotopeclusterarea", "error", "ppm", "sd", "cv", "frequency", "type"),
    )
)
OTHER_AXES = frozenset(
    (
        *("time", "t", "tof", "timeofflight", "flighttime", "index", "channel", "point", "bin"),
        *("frequency", "wavelength", "wavenumber", "scan", "ppm", *RETENTION, *INTENSITY),
    )
)


def is_header(cells: Sequence[str]) -> bool:
    """Names m/z beside something else, and is not a setting such as 'Mass,1000'."""
    if len(cells) > 2 and heading_key(cells[0]) == "mz":  # samples may be numbered
        return True
    if any(map(is_number, cells[:2])) and cells[0] != "#":
        return False
    keys = {heading_key(cell) for cell in cells}
    return (
        len(cells) > 1
        and not keys.isdisjoint(MZ)
        and not keys.isdisjoint((*INTENSITY, *SNR, *RESOLUTION, *FWHM))
    )
