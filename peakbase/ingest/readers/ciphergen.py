"""Ciphergen ProteinChip (SELDI) XML: counts, and the constants of a quadratic calibration."""

from xml.etree.ElementTree import Element

import numpy as np

from peakbase.ingest.readers.jcamp import to_number
from peakbase.ingest.readers.scans import clean, described, own_name, polarity_of, whole_if_possible
from peakbase.values import limits
from peakbase.values.axes import CiphergenAxis
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_CONSTANTS = ("digitizerRate", *(f"massCalibration{name}" for name in ("U", "A", "B", "T0")))
_KEPT = ("spectrumName", "sampleName", "ionSourceVoltage", "ionPolarity", "massCalibrationInfo")


def read_ciphergen(root: Element) -> Spectrum:
    def text(tag: str) -> str:
        # The calibration in force is the one under processingParameters.
        path = f".//{tag.lower()}"
        return (root.findtext(f".//processingparameters/{path}") or root.findtext(path, "")).strip()

    if missing := [tag for tag in _CONSTANTS if not text(tag)]:
        raise UnreadableError(f"it has no {missing[0]}, so its m/z axis is unknown; export CSV")
    axis = CiphergenAxis(*(to_number(text(tag), tag) for tag in _CONSTANTS))
    if min(axis.digitizer_rate, axis.u, axis.a) <= 0:
        raise UnreadableError("its calibration gives no rising m/z axis; calibrate it again")
    is_corrected = text("spotCorrectionEnabled").lower() == "true" and (
        to_number(text("spotCorrectionFactor") or "1", "spotCorrectionFactor") != 1
    )
    if is_corrected or text("massCalibrationEquation").lower() not in ("", "quadratic"):
        raise UnreadableError(
            "its calibration has a spot correction or is not quadratic, which is not read; "
            "export the spectrum as CSV"
        )
    words = text("tofDataSamples").split()
    limits.check_points(len(words))
    if text("tofDataNumSamples") not in ("", str(len(words))):
        raise UnreadableError("it does not hold the number of points it declares; export it again")
    try:
        counts = np.array(words, dtype=np.float64)
    except ValueError:
        raise UnreadableError("its tofDataSamples are not all numbers; export it again") from None
    details = {
        "mode": "seldi",
        "polarity": polarity_of(text("ionPolarity")),
        "sample_name": own_name(text("sampleName")),
    } | {tag: text(tag) for tag in (*_KEPT, *_CONSTANTS)}
    return Spectrum(
        "profile",
        whole_if_possible(counts),
        axis,
        plate=clean(text("arrayBarcode")) or None,
        spot=clean(text("spotName") or text("spotIndex")) or None,
        acquisition=described("ciphergen-xml", details),
    )
