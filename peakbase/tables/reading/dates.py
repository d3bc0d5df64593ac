"""Dates as people write them, as days since 1970."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta

DATE_ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = datetime(1970, 1, 1)
_SERIAL_OF_EPOCH = 25569  # a spreadsheet counts from the end of 1899
_SERIALS = (7306, 73051)  # 1920 to 2100
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME = re.compile(
    r"(?:(?<=\d)t|[\s,]+(?:at )?|(?<=\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})\s?([-/. ])\s?(\d{1,2})\s?\2\s?(\d{1,4})\.?")
_EAST_ASIAN = re.compile(r"(\d{4})\s?[年년]\s?(\d\d?)\s?[月월]\s?(\d\d?)\s?[日일]")


def readings(text: str) -> dict[str, float]:
    """Each date that the text can be, by the order of its parts. Empty if it is none."""
    if len(text) > 60:
        return {}
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()
    plain = re.sub("[‐-―−]", "-", unicodedata.normalize("NFC", plain))
    clock = _TIME.search(plain)
    day_part = _FILLER.sub("", plain[: clock.start()] if clock else plain).strip()
    found = {}
    for order, (year, month, day) in _parts(_EAST_ASIAN.sub(r"\1-\2-\3", day_part)).items():
        try:
            date = datetime(_year(year), int(month), int(day))
            found[order] = (date - _EPOCH).days + (_time_of_day(clock) if clock else 0.0)
        except ValueError:
            continue
    return found


def from_number(number: float, could_be_serial: bool) -> float | None:
    """20240131 as a date; and a spreadsheet's serial day or Unix time, if a date is expected."""
    if number.is_integer() and 19_000_000 < number < 21_000_000:
        digits = str(int(number))
        return readings(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}").get("ymd")
    if could_be_serial and _SERIALS[0] <= number < _SERIALS[1]:
        return number - _SERIAL_OF_EPOCH
    return number / 86400 if could_be_serial and 3e8 < number < 4e9 else None


def date_text(days: float) -> str:
    return f"{_EPOCH + timedelta(days):%Y-%m-%d}"


def _parts(text: str) -> dict[str, tuple[str, str, str]]:
    """Year, month and day, for each order that the text allows."""
    if match := _THREE_NUMBERS.fullmatch(text):
        first, _, second, third = match.groups()
        if len(first) == 4:
            return {"ymd": (first, second, third)}
        return {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
            "ymd": (first, second, third),
        }
    words = re.findall(r"\d+|[^\W\d]+", text)
    names = [word for word in words if not word.isdecimal()]
    if len(words) != 3 or len(names) != 1 or not (month := _month(names[0])):
        return {}
    one, other = (word for word in words if word.isdecimal())
    return {"ymd": (one, month, other) if len(one) == 4 else (other, month, one)}


def _month(word: str) -> str | None:
    fitting = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return str(fitting[0]) if len(word) >= 3 and len(fitting) == 1 else None


def _year(digits: str) -> int:
    """Two digits are the latest such year up to next year: samples and births lie in the past."""
    if len(digits) == 2:
        latest = datetime.now(UTC).year + 1
        return latest - (latest - int(digits)) % 100
    if not 1800 < int(digits) < 2200:
        raise ValueError(digits)
    return int(digits)


def _time_of_day(clock: re.Match[str]) -> float:
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups()
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    if hour > 24 or int(minutes) > 59:
        raise ValueError(clock[0])
    offset = int(zone_hours or 0) * 60 + int(zone_minutes or 0)
    minute = hour * 60 + int(minutes) + (offset if sign == "-" else -offset)
    return (minute * 60 + float((seconds or "0").replace(",", "."))) / 86400
