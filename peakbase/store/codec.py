"""The lossless encoding of raw arrays, described in docs/architecture.md."""

import struct

import numpy as np
import zstandard

from peakbase.values.arrays import Numbers

# Version, the array's number type, the type it is stored as, and its length.
_HEADER = struct.Struct("<B2s2sQ")
_VERSION = 1


def encode(values: Numbers) -> bytes:
    stored = _as_counts(values)
    size = stored.dtype.itemsize
    # Differences wrap around, so they are exact for any bit pattern, floats included.
    signed = np.ascontiguousarray(stored, stored.dtype.newbyteorder("<")).view(f"<i{size}")
    steps = signed.copy()
    steps[1:] -= signed[:-1]
    zigzag = (steps << 1) ^ (steps >> (8 * size - 1))
    planes = np.ascontiguousarray(zigzag.view(np.uint8).reshape(-1, size).T)
    packer = zstandard.ZstdCompressor(level=1, write_checksum=True).compressobj(planes.size)
    parts = [_HEADER.pack(_VERSION, _code(values), _code(stored), len(values))]
    for plane in planes:
        # A block a plane gives each its own byte statistics.
        parts += [packer.compress(plane.data), packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)]
    return b"".join([*parts, packer.flush()])


def decode(blob: bytes) -> Numbers:
    """Raises ValueError if the bytes are damaged."""
    try:
        version, original, stored, length = _HEADER.unpack_from(blob)
        if version != _VERSION:
            raise ValueError(f"unknown encoding {version}")
        stored_type = np.dtype("<" + stored.decode())
        size = stored_type.itemsize
        planes = zstandard.decompress(blob[_HEADER.size :])
        by_byte = np.frombuffer(planes, np.uint8).reshape(size, length)
        # Small steps leave the higher bytes empty.
        zigzag = by_byte[0].astype(f"<u{size}")
        for place in range(1, size):
            if by_byte[place].any():
                zigzag |= by_byte[place].astype(zigzag.dtype) << 8 * place
        steps = (zigzag >> 1) ^ -(zigzag & 1)
        values: Numbers = np.add.accumulate(steps, dtype=steps.dtype).view(stored_type)
        return values.astype(original.decode(), copy=False)
    except (struct.error, zstandard.ZstdError, TypeError) as error:
        raise ValueError(str(error)) from error


def _code(values: Numbers) -> bytes:
    return values.dtype.str[1:].encode()


def _as_counts(values: Numbers) -> Numbers:
    """Exports often hold whole counts as floats or long integers, which pack far worse."""
    if values.dtype == np.int32 or values.dtype.itemsize < 4:
        return values
    with np.errstate(invalid="ignore"):
        counts = values.astype(np.int32)
    return counts if counts.astype(values.dtype).tobytes() == values.tobytes() else values
