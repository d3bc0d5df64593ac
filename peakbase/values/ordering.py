"""The order in which people expect names."""

import re

_DIGITS = re.compile(r"[0-9]+")


def natural(name: str) -> tuple[str, str]:
    """A sort key that ignores case and puts A2 before A10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), name.casefold()), name
