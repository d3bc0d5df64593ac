"""Bruker flex time-of-flight spectra: a fid of counts, calibrated by the acqu beside it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from peakbase.ingest.readers import jcamp
from peakbase.ingest.readers.scans import clean, described, epoch_moment, mode_in_path, moment
from peakbase.ingest.sources import NotASpectrumError
from peakbase.values import limits
from peakbase.values.axes import FlexAxis
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_KEPT = {
    "INSTRUM": "instrument",
    "InstrID": "instrument_id",
    "FCVer": "software",
    "ACQMETH": "method",
    "NoSHOTS": "shots",
    "REPHZ": "laser_rate",
    "ATTEN": "laser_attenuation",
    "CLDATE": "calibrated_at",
    "ID_raw": "spectrum_id",
    "CMT1": "comment",
    **{key: key for key in ("TD", "DELAY", "DW", "ML1", "ML2", "ML3")},
}
_PATTERN = jcamp.parameter_pattern(
    (
        *_KEPT,
        *("BYTORDA", "SPType", "NTBCal", "HPCStr", "HPClUse", "HPClBLo", "HPClBHi", "AQOP_m"),
        *("AQ_DATE", "DATE", "TgIDS", "PATCHNO", "SPOTNO", "IONIZATION MODE", "POLARI"),
    )
)
_MODES = {"0": "linear", "1": "reflectron"}
_GUID = re.compile(r"(?:G_|\{)?([0-9A-F]{8})(?:[-_]?[0-9A-F]{4}){6}\}?", re.I)
_CUBIC = "V1.0CTOF2CalibrationConstants"
_QUADRATIC = "V3.0CTOFCalibrationConstants"


def read_flex(fid: Path, parameter_texts: Sequence[str]) -> Spectrum:
    values = jcamp.parameters(parameter_texts, _PATTERN)
    if values.get("SPType") == "2":
        raise NotASpectrumError("a LIFT fragment spectrum, not a profile")
    axis = _axis(values)
    counts = jcamp.read_counts(fid, values)
    _check_axis(axis, len(counts))
    details = {
        "mode": _MODES.get(values.get("AQOP_m", "")) or mode_in_path(fid.parent.name),
        "polarity": _polarity(values),
        "plate_id": values.get("TgIDS"),
        "calibration": "hpc" if axis.hpc else "cubic" if axis.cubic else "quadratic",
    }
    return Spectrum(
        "profile",
        counts,
        axis,
        plate=_plate(values.get("TgIDS", "")),
        spot=clean(values.get("PATCHNO") or values.get("SPOTNO", "")) or None,
        acquired_at=moment(values.get("AQ_DATE")) or epoch_moment(values.get("DATE", "")),
        acquisition=described(
            "bruker-flex", details | {n: values.get(k) for k, n in _KEPT.items()}
        ),
    )


def _polarity(values: Mapping[str, str]) -> str | None:
    """POLARI is 1 in every positive spectrum seen, so either word for negative counts."""
    said = {values.get("IONIZATION MODE"), values.get("POLARI")}
    return "negative" if said & {"LD-", "0"} else "positive" if said & {"LD+", "1"} else None


def _plate(identifier: str) -> str | None:
    """A plate without a transponder gets a random GUID, whose first eight digits tell it apart."""
    guid = _GUID.fullmatch(identifier)
    return guid[1] if guid else clean(identifier) or None


def _axis(values: Mapping[str, str]) -> FlexAxis:
    block = values.get("NTBCal", "")
    if _CUBIC in block:
        delay, dwell, ml2, ml1, ml3, cubic, offset = _numbers_after(_CUBIC, block, 7, "NTBCal")
        axis = FlexAxis(delay, dwell, ml1, ml2, ml3, cubic, offset)
    else:
        for law in re.findall(r"\S*CalibrationConstants\S*", block):
            if "CTOFCal" not in law:
                raise UnreadableError(f"its calibration ({law}) is not known; export it as mzML")
        delay, dwell, ml1, ml2 = (jcamp.number(values, k) for k in ("DELAY", "DW", "ML1", "ML2"))
        ml3 = jcamp.number(values, "ML3", 0.0)
        if _QUADRATIC in block:
            exact_delay, _, _, _, block_ml3 = _numbers_after(_QUADRATIC, block, 5, "NTBCal")
            # DELAY is written without its fraction.
            delay = exact_delay if abs(exact_delay - delay) < 1 else delay
            ml3 = ml3 if "ML3" in values else block_ml3
        axis = FlexAxis(delay, dwell, ml1, ml2, ml3)
    if axis.ml1 <= 0 or axis.dwell <= 0:
        raise UnreadableError("it is not calibrated (ML1 or DW is not above 0); calibrate it first")
    return _with_hpc(axis, values)


def _with_hpc(axis: FlexAxis, values: Mapping[str, str]) -> FlexAxis:
    text, marker = values.get("HPCStr", ""), "V1.0VectorDouble"
    is_used = values.get("HPClUse", "yes").lower() in ("yes", "1", "true")
    if not is_used or marker not in text:
        return axis
    count = int(_numbers_after(marker, text, 1, "HPCStr")[0])
    if count <= 0:
        return axis
    low, high = (
        _numbers_after(word, text, 1, "HPCStr")[0] if word in text else jcamp.number(values, key)
        for word, key in (("minMass", "HPClBLo"), ("maxMass", "HPClBHi"))
    )
    coefficients = _numbers_after(marker, text, count + 1, "HPCStr")[1:]
    return replace(axis, hpc=tuple(coefficients), hpc_low=low, hpc_high=high)


def _numbers_after(marker: str, text: str, count: int, key: str) -> list[float]:
    words = text.partition(marker)[2].split()[:count]
    if len(words) < count:
        raise UnreadableError(f"its calibration ({key}) is cut short; copy the folder again")
    return [jcamp.to_number(word, f"calibration ({key})") for word in words]


@lru_cache(maxsize=64)
def _check_axis(axis: FlexAxis, n_points: int) -> None:
    """Constants that are corrupt rarely give an axis that rises, which a coarse one shows."""
    with np.errstate(all="ignore"):
        coarse = replace(axis, dwell=axis.dwell * max(n_points - 1, 1) / 16).mz(17)
    if not ((np.diff(coarse) > 0).all() and 0 < coarse[-1] < limits.MAX_MZ):
        raise UnreadableError(
            "its calibration constants give no rising m/z axis; calibrate it again"
        )
