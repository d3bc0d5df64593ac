"""Bruker's acqu and acqus parameter files, and the fid beside them."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from peakbase.tables.reading.decoding import decode
from peakbase.values import limits
from peakbase.values.arrays import Ints
from peakbase.values.errors import UnreadableError


def parameter_pattern(keys: Iterable[str]) -> re.Pattern[str]:
    """Finds these keys. A value runs to the next line that starts with ## or $$."""
    names = "|".join(map(re.escape, keys))
    # No possessive quantifiers: Python 3.11.2 matches them wrongly around a lookahead.
    return re.compile(rf"##[$.]({names})[ \t]*=([^\n]*(?:\n(?!##|\$\$)[^\n]*)*)")


def parameter_texts(fid: Path) -> list[str]:
    """The text of acqus and of acqu, as far as they exist and differ."""
    folder = os.fspath(fid)[: -len(fid.name)]
    for names in (("acqus", "acqu"), ("ACQUS", "ACQU")):
        found = dict.fromkeys(filter(None, (_content(folder + name) for name in names)))
        if whole := [text for text in map(_text, found) if not _is_cut(text)]:
            return whole
        if found:
            raise UnreadableError("its parameter file (acqu) is cut short; copy the folder again")
    return []


def _content(path: str) -> bytes | None:
    try:
        size = os.stat(path).st_size  # noqa: PTH116
    except FileNotFoundError:
        return None
    limits.check_size(size, limits.MAX_PARAMETER_BYTES)
    if not size:  # also a pipe, which would never finish opening
        return None
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return file.read(size)


def _text(data: bytes) -> str:
    is_plain = data.startswith(b"##") and b"\n" in data
    return data.decode("latin-1") if is_plain else decode(data)[0]


def _is_cut(text: str) -> bool:
    """The full calibration comes near the end, and without it the axis would be wrong."""
    return "##JCAMP" in text[:200] and text.rfind("##END") < 0


def parameters(texts: Iterable[str], pattern: re.Pattern[str]) -> dict[str, str]:
    """The values that are not blank; the first text that has one wins."""
    values: dict[str, str] = {}
    for text in texts:
        for key, written in pattern.findall(text):
            if value := written.strip(" \t\r\n<>"):
                values.setdefault(key, value)
    return values


def to_number(text: str, what: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UnreadableError(f"its {what} is {text[:40]!r}, not a number; copy the folder again")
    return value


def number(values: Mapping[str, str], key: str, default: float | None = None) -> float:
    if key in values:
        return to_number(values[key], key)
    if default is None:
        raise UnreadableError(
            f"its parameters give no {key}, so its m/z axis is unknown; copy the folder again"
        )
    return default


def read_counts(fid: Path, values: Mapping[str, str]) -> Ints:
    """The fid's 32-bit integers: TD of them, where the parameters give TD."""
    with fid.open("rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        n_points = int(number(values, "TD", size // 4))
        limits.check_points(n_points)
        if size == 0 and number(values, "NoSHOTS", 1) == 0:
            n_points = 0
        elif size < 4 * n_points or size % 4 or size == 0:
            raise UnreadableError(
                f"the fid is cut short: it has {size:,} bytes, and {n_points:,} points (TD) need "
                f"{4 * n_points:,}; copy it again"
            )
        counts = np.empty(max(n_points, 0), np.int32)
        filled = file.readinto(counts.data) if len(counts) else 0
        # A fid may be padded with zeros to a whole block, but must hold no further signal.
        if filled != counts.nbytes or (size > filled and file.read(2**20).strip(b"\0")):
            raise UnreadableError(
                f"the fid has {size // 4:,} points but its parameters say {n_points:,} (TD), so "
                "they do not belong together; copy the folder again"
            )
    order = number(values, "BYTORDA", 0)
    if order not in (0, 1):
        raise UnreadableError(f"its byte order (BYTORDA) is {order:g}; copy the folder again")
    return counts.view(">i4" if order else "<i4").astype(np.int32, copy=False)
