"""What a number or a date may mean as it is spelt. Each function gives a reading for each convention that has one."""

import datetime
import json
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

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


def list_readings(text: str) -> dict[str, tuple[float, ...]]:
    """By decimal mark: [7, 8, 8,9] is four numbers in JSON, and three where the comma is the decimal mark."""
    if len(text) > 100 * _LONGEST or not text.endswith("]"):
        return {}
    parts = [number_readings(part.strip()) for part in re.split(";" if ";" in text else r",\s", text[1:-1])]
    readings = {mark: tuple(part[mark] for part in parts) for mark in _NUMBERS if all(mark in part for part in parts)}
    with suppress(ValueError):
        if "." not in readings and re.fullmatch(r"\[[-\d\s.,]*\]", text):
            return {".": tuple(json.loads(text))} | readings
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
YEAR_LAST = ("dmy", "mdy")
YEAR_FIRST = "ymd"
ORDERS = (*YEAR_LAST, YEAR_FIRST)
_TIME = re.compile(
    r"(?:t|,? +(?:at )?)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt)?(?:[-+][\d:]+)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")


def date_readings(text: str) -> dict[str, datetime.date]:
    """By order: 03/04/2027 has a reading under `dmy` and another under `mdy`. A time of day is dropped."""
    text = _bare_date(text)
    with suppress(ValueError):
        return dict.fromkeys(YEAR_LAST, datetime.date.fromisoformat(text.upper()))
    parts = re.findall(r"[0-9]+|[^\W\d_年月日]+", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        ways = dict.fromkeys(YEAR_LAST, (first, second, third))
    elif first.isalpha() or second.isalpha():
        ways = dict.fromkeys(YEAR_LAST, (third, first, second) if first.isalpha() else (third, second, first))
    else:
        ways = {"dmy": (third, second, first), "mdy": (third, first, second)}
    return {order: date for order, way in ways.items() if (date := _date(*way))}


def short_date(text: str) -> tuple[str, ...] | None:
    """The three parts of a date such as 27/02/21, any of which could be the year."""
    match = re.fullmatch(r"([0-9]{1,2})\W+([0-9]{1,2})\W+([0-9]{1,2})\.?", _bare_date(text))
    return match.groups() if match else None


def year_first_reading(text: str) -> datetime.date | None:
    return _date(*parts) if (parts := short_date(text)) else None


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()) if len(text) <= _LONGEST else ""


def _bare_date(text: str) -> str:
    return _FILLER.sub("", _WEEKDAY.sub("", _TIME.sub("", _plain(text))))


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


class NamedSpan(NamedTuple):
    """A week or a month as people name it. `KW 3` is surely a week of the year, while `Week 3` may be the plan's."""

    unit: str
    number: int
    year: int | None
    is_of_the_year: bool = True


_WEEK = r"(?:(?P<of_the_year>kw|cw|kalenderwoche|calendar week|iso week)|w|wk|week|woche|semaine|semana|settimana)"
_NUMBER, _YEAR, _SHORT_YEAR = r"(?P<number>[0-9]{1,2})", r"(?P<year>20[0-9]{2})", r"(?P<year>(?:20)?[2-9][0-9])"
_NAME = r"(?P<number>[^\W\d_]{3,})\.?"
_SPANS = [
    ("week", re.compile(rf"{_WEEK}[ ._-]*{_NUMBER}(?:[ ,./'’-]+{_SHORT_YEAR})?")),
    ("week", re.compile(rf"{_SHORT_YEAR}[ ./-]*{_WEEK}[ .]*{_NUMBER}")),
    ("month", re.compile(rf"{_YEAR}(?:[./-]|[ -]?m){_NUMBER}")),
    ("month", re.compile(rf"{_NUMBER}[./-]{_YEAR}")),
    ("month", re.compile(rf"{_YEAR}[ ./-]{_NAME}")),
    ("month", re.compile(rf"{_NAME}(?:[ ,/-]*{_YEAR})?")),
    # Not `Mar 27`, which may be a day.
    ("month", re.compile(rf"{_NAME}(?:-| ?['’]){_SHORT_YEAR}")),
]


def named_span(text: str) -> NamedSpan | None:
    text = _plain(text)
    for unit, pattern in _SPANS:
        with suppress(ValueError):
            if match := pattern.fullmatch(text):
                number, year = _month(match["number"]), match["year"] and 2000 + int(match["year"][-2:])
                if 1 <= number <= (53 if unit == "week" else 12):
                    return NamedSpan(unit, number, year or None, bool(unit == "month" or year or match["of_the_year"]))
    return None
