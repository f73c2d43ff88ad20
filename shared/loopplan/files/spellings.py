"""What a number or a date may mean as it is spelt. Each function gives a reading for each convention that has one."""

import datetime
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal

_LONGEST = 60
_CURRENCY = "$€£¥₹₺ "
_SIGNS = str.maketrans("\u2212’", "-'")


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of three, or of two and then three as in India.
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<by>[{group} '])(?:(?:\d{{3}}(?P=by))*|(?:\d\d(?P=by))+)\d{{3}}"
    return re.compile(rf"(?P<whole>{whole})(?:[{decimal}](?P<part>\d*))?(?P<power>[eE][-+]?\d{{1,3}})?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def number_readings(text: str) -> dict[str, float]:
    """By decimal mark: 1,500 is 1500 under `.` and 1.5 under `,`, while 1,5 has a reading only under `,`."""
    if len(text) > _LONGEST:
        return {}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_NUMBERS, int(text))
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip(_CURRENCY)
    is_negative, is_percent = text.startswith("-"), text.endswith("%")
    text = (text[1:] if text.startswith(("+", "-")) else text).removesuffix("%").strip(_CURRENCY)
    readings: dict[str, float] = {}
    for mark, pattern in _NUMBERS.items():
        if (match := pattern.fullmatch(text)) and (match["whole"] or match["part"]):
            whole = match["whole"].replace(match["by"] or " ", "")
            # Decimal arithmetic makes 7% exactly the 0.07 that one would type.
            exact = Decimal(f"{whole or 0}.{match['part'] or 0}{match['power'] or ''}").scaleb(-2 * is_percent)
            number = float(-exact if is_negative else exact)
            readings[mark] = int(number) if number.is_integer() and abs(number) < 1e15 else number
    return readings


_MONTHS = (
    "january januar janvier enero gennaio januari jänner",
    "february februar février febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
ORDERS = ("dmy", "mdy")
_TIME = re.compile(
    r"(?:t|,? +(?:at )?)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt)?(?:[-+][\d:]+)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")


def date_readings(text: str) -> dict[str, datetime.date]:
    """By order: 03/04/2027 has a reading under `dmy` and another under `mdy`. A time of day is dropped."""
    if len(text) > _LONGEST:
        return {}
    text = _FILLER.sub(
        "", _WEEKDAY.sub("", _TIME.sub("", " ".join(unicodedata.normalize("NFKC", text).lower().split())))
    )
    with suppress(ValueError):
        return dict.fromkeys(ORDERS, datetime.date.fromisoformat(text.upper()))
    parts = re.findall(r"[0-9]+|[^\W\d_年月日]+", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        ways = dict.fromkeys(ORDERS, (first, second, third))
    elif first.isalpha() or second.isalpha():
        ways = dict.fromkeys(ORDERS, (third, first, second) if first.isalpha() else (third, second, first))
    else:
        ways = {"dmy": (third, second, first), "mdy": (third, first, second)}
    return {order: date for order, way in ways.items() if (date := _date(*way))}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    # A short year is taken only from 20 on, so that 27-01-04 is not read as a day in 2004.
    if len(year) == 2 and year >= "20":
        year = f"20{year}"
    try:
        return datetime.date(int(year), _month(month), int(day)) if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None


def _month(text: str) -> int:
    months = [number for number, names in enumerate(_MONTHS, 1) if len(text) >= 3 and f" {text}" in f" {names}"]
    return months[0] if len(months) == 1 else int(text)
