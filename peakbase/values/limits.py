"""How much input is accepted. Each limit lies well above real use."""

from peakbase.values.errors import UnreadableError

MAX_POINTS = 2**26  # the longest FT-ICR transients have 2**24
MAX_MZ = 1e8
MAX_FILE_BYTES = 64 * 2**30  # mzML and mzXML, which are streamed; also once decompressed
MAX_LOADED_BYTES = 2**29  # every other format is held in memory whole
MAX_PARAMETER_BYTES = 2**24
MAX_UNPACKED_BYTES = 256 * 2**30  # one archive, with the archives inside it
MAX_MEMBERS = 2_000_000
MAX_NESTING = 3
# Spectra shrink some tens of times. Beyond the allowance, more than this is no instrument's data.
MAX_EXPANSION = 500
EXPANSION_ALLOWANCE = 2**26
MAX_LINES = 20_000_000
MAX_CELLS = 20_000_000  # a worksheet, or text that is not plain numbers; empty cells included


def size_text(n_bytes: int) -> str:
    return f"{n_bytes / 2**30:.3g} GiB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:.3g} MiB"


def check_points(n_points: int) -> None:
    if n_points > MAX_POINTS:
        raise UnreadableError(
            f"it has {n_points:,} points, over the limit of {MAX_POINTS:,} a spectrum; "
            "export a narrower mass range"
        )


def check_cells(n_cells: int) -> None:
    if n_cells > MAX_CELLS:
        raise UnreadableError(
            f"its table spans more than the limit of {MAX_CELLS:,} cells; delete any stray cells "
            "far from the rest, or export it as mzML"
        )


def check_size(n_bytes: int, limit: int) -> None:
    if n_bytes > limit:
        raise UnreadableError(
            f"it is larger than the limit of {size_text(limit)} for its format; split it"
        )


def unpacked_limit(packed_bytes: int, ceiling: int) -> int:
    """The most that so many compressed bytes may unpack to."""
    return min(ceiling, max(EXPANSION_ALLOWANCE, packed_bytes * MAX_EXPANSION))
