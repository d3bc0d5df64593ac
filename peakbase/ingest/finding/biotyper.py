"""The records of a Bruker Biotyper run, which give each UUID folder its sample's name."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from peakbase.tables.reading.decoding import decode
from peakbase.values import limits
from peakbase.values.errors import UnreadableError

_OF_AN_ANALYTE = ("info", "info.json")
_OF_A_RUN = ("runinfo.json", "runinfo", "statusinfo.json", "statusinfo")
RECORDS = (*_OF_AN_ANALYTE, *_OF_A_RUN)


def names_in(folder: Path) -> dict[str, str]:
    """From the records that lie in an analyte's or a run's folder."""
    records = (folder / name for name in ("runInfo.json", *_OF_AN_ANALYTE))
    return {
        k: v for path in records if path.is_file() for k, v in (analyte_names(path) or {}).items()
    }


def analyte_names(path: Path) -> dict[str, str] | None:
    """Names by folder, in lower case. None if the file is no such record."""
    with suppress(OSError, UnreadableError, ValueError, RecursionError):
        limits.check_size(path.stat().st_size, limits.MAX_PARAMETER_BYTES)
        record = json.loads(decode(path.read_bytes())[0])
        if not isinstance(record, dict):
            return None
        if path.name.lower() in _OF_AN_ANALYTE:
            return _named(record, path.parent.name)
        analytes = _lowered(record).get("analytes")
        return {
            folder: name
            for analyte in (analytes if isinstance(analytes, list) else ())
            if isinstance(analyte, dict)
            for folder, name in _named(analyte, str(_lowered(analyte).get("analyteuid"))).items()
        }
    return None


def _lowered(record: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in record.items()}


def _named(analyte: dict[str, Any], folder: str) -> dict[str, str]:
    name = _lowered(analyte).get("analyteid")
    words = re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", str(name)).split()
    return {folder.lower(): " ".join(words)[:300]} if words and isinstance(name, str | int) else {}
