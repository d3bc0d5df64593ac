"""Keeps the passwords of URLs out of what is shown."""

import re


def without_passwords(text: str) -> str:
    text = re.sub(r"(://[^/:@\s]*):\S*@", r"\1@", text)
    return re.sub(r"(?i)([?&](?:ssl)?password=)[^&\s]*", r"\1***", text)
