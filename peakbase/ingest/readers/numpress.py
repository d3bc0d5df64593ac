"""MS-Numpress decoding (Teleman et al. 2014).

The usual binding, pynumpress, aborts the whole process on a corrupt array.
"""

import math
import struct

import numpy as np

from peakbase.ingest.readers.binary_arrays import corrupt
from peakbase.values.arrays import Floats, Ints

_CORRUPT = "a Numpress array is corrupt"
# An integer's first half-byte counts its leading half-bytes of 0 (0 to 8) or, less 8, of F.
_N_STORED = np.array([8 - (head if head <= 8 else head - 8) for head in range(16)], np.uint8)


def decode_linear(data: bytes) -> Floats:
    """Two values, then each one's difference from the line through the two before it."""
    if len(data) <= 8 and len(data) % 8 == 0:
        return np.empty(0)
    if len(data) < 16 and len(data) != 12:
        raise corrupt(_CORRUPT)
    starts = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    steps = np.cumsum(np.concatenate([np.diff(starts), _integers(data[16:]).view(np.int32)]))
    values: Floats = np.cumsum(np.concatenate([starts[:1], steps])) / _fixed_point(data)
    return values


def decode_positive_integers(data: bytes) -> Floats:
    return _integers(data).astype(np.float64)


def decode_short_logged(data: bytes) -> Floats:
    if len(data) % 2 or 0 < len(data) < 8:
        raise corrupt(_CORRUPT)
    if len(data) <= 8:
        return np.empty(0)
    with np.errstate(over="ignore"):
        values: Floats = np.exp(np.frombuffer(data[8:], "<u2") / _fixed_point(data)) - 1
    return values


def _fixed_point(data: bytes) -> float:
    scale: float = struct.unpack(">d", data[:8])[0]
    if not (math.isfinite(scale) and scale > 1e-9):
        raise corrupt(_CORRUPT)
    return scale


def _integers(data: bytes) -> Ints:
    packed = np.frombuffer(data, np.uint8)
    halves = np.column_stack([packed >> 4, packed & 15]).ravel()
    strides = (_N_STORED[halves] + 1).tobytes()
    positions, at, end = [], 0, len(halves)
    while at < end:
        positions.append(at)
        at += strides[at]
    # An odd count of half-bytes is padded with a 0, which is no integer.
    if at > end and (positions.pop() != end - 1 or halves[-1]):
        raise corrupt(_CORRUPT)
    heads = np.array(positions, np.intp)
    n_stored, filler = _N_STORED[halves[heads]], np.where(halves[heads] > 8, 15, 0)
    values = np.zeros(len(heads), np.uint32)
    for place in range(8):
        stored = halves[np.minimum(heads + 1 + place, end - 1)]
        values |= np.where(place < n_stored, stored, filler).astype(np.uint32) << (4 * place)
    return values
