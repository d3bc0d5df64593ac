"""Errors that are shown to the user as they are, with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

OUT_OF_MEMORY = (
    "This machine ran out of memory. What was committed is whole. Close other programs, or give "
    "--jobs 1, and run the same command again."
)


class PeakbaseError(Exception):
    """Something the user can put right. The message gives the cause and the remedy."""


class UsageError(PeakbaseError, ValueError):
    """An argument that is wrong whatever the archive holds."""


class ConnectionLostError(PeakbaseError):
    """The server could not be reached, or went away."""


class DamagedError(PeakbaseError):
    """Something stored cannot be read as it was written."""


class NotFoundError(PeakbaseError, LookupError):
    """A name that the archive does not hold."""


class UnreadableError(PeakbaseError):
    """A file that cannot be read. An ingest refuses it and goes on."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, shortened when there are many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest if texts else "none"


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known name closest to a mistyped one, if any is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def not_found(what: str, name: str, known: Iterable[str]) -> NotFoundError:
    if not (names := sorted(known)):
        remedy = " `peakbase run` or `peakbase ingest` makes one." * (what == "study")
        return NotFoundError(f"There is no {what} {name!r}, nor any other.{remedy}")
    return NotFoundError(
        f"There is no {what} {name!r}.{nearest(name, names)} Choose from: {listing(names)}."
    )


def require_choice(option: str, value: str, choices: Iterable[str]) -> None:
    allowed = list(choices)
    if value not in allowed:
        raise UsageError(f"{option} cannot be {value!r}. Choose from: {', '.join(allowed)}.")
