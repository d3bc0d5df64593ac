"""The base64 arrays of mzML, mzXML and mzData."""

import binascii
import zlib
from functools import lru_cache

import numpy as np

from peakbase.values import limits
from peakbase.values.arrays import Numbers
from peakbase.values.errors import UnreadableError


def corrupt(what: str) -> UnreadableError:
    return UnreadableError(f"{what}; export it again")


def declared_count(text: str | None) -> int | None:
    if text is None:
        return None
    if not (text.strip().isdecimal() and len(text) < 30):
        raise corrupt(f"its number of points is given as {text[:40]!r}")
    limits.check_points(int(text))
    return int(text)


# The spectra of a plate mostly repeat one m/z array, in turn with their intensities.
@lru_cache(maxsize=2)
def unpacked(text: str | None, is_zlib: bool, count: int | None) -> bytes:
    """An array's bytes. No more is decompressed than `count` values can take."""
    try:
        encoded = (text or "").encode("ascii").translate(None, b" \t\r\n")
        data = binascii.a2b_base64(encoded, strict_mode=True)
    except ValueError:
        raise corrupt("an array is not valid base64") from None
    if not (is_zlib and data):
        return data
    most = 8 * (limits.MAX_POINTS if count is None else count) + 16
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(data, most + 1)
    except zlib.error:
        raise corrupt("a compressed array is corrupt") from None
    if len(data) > most:
        raise corrupt("an array holds more values than it declares")
    if not inflater.eof:
        raise corrupt("a compressed array is cut short")
    return data


def numbers(data: bytes, dtype: str, count: int | None) -> Numbers:
    width = np.dtype(dtype).itemsize
    if len(data) % width or (count is not None and len(data) != count * width):
        declared = "" if count is None else f"{count:,} "
        raise corrupt(
            f"an array declares {declared}values of {8 * width} bits, but has {len(data):,} bytes"
        )
    return np.frombuffer(data, dtype)


def float_type(precision: str | None, is_big_endian: bool) -> str:
    if precision not in ("32", "64"):
        raise corrupt(f"an array's precision is {precision!r}, not 32 or 64")
    return f"{'>' if is_big_endian else '<'}f{int(precision) // 8}"
