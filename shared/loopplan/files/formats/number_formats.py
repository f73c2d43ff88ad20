"""What a workbook's number format says about a value: that it is a date, a time of day, a code, or has a unit."""

import datetime
import functools
import re
from collections.abc import Callable

from loopplan.files.formats.sheets import Cell, Measured, Padded, Unreadable

Shows = Callable[[float], Cell]

# Formats that a workbook names by number alone (ECMA-376, 18.8.30). Only their kind matters here.
BUILT_IN = {
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 22), *range(32, 36), *range(45, 48)], "h:mm"),
    **dict.fromkeys([9, 10], "0%"),
    2: "0.00",
}
EPOCH_1904 = datetime.date(1904, 1, 1)
TIME = Unreadable("The spreadsheet holds a time of day or a duration here. Type a plain number.")
PERCENT = "%"
_TIME_UNITS = {
    "day": "d|days?|tage?n?|jours?|días?|giorni|dagen",
    "calendar day": "calendar days?|kalendertagen?",
    "working day": "wd|(working|work|business) ?days?|(arbeits|werk)tagen?|jours ouvrés",
    "week": "w|wks?|weeks?|wochen?|semaines?|semanas?|settimane|weken",
    "month": "mo|mths?|months?|monat(en?)?|mois|meses|mesi|maanden",
}
_LITERAL = r'"[^"]*"|\\.'
_SECTION = re.compile(rf"(?:{_LITERAL}|[^;])*")
# Room to align by, colours, conditions and languages.
_LOOKS = re.compile(rf"({_LITERAL})|[_*].|\[(?![hms]+\])[^\]]*\]", re.IGNORECASE)
_CODE = re.compile(rf"(?:{_LITERAL}|[0 /-])+|[A-Z]+[ /-]?00+")


def stored_number(text: str) -> float:
    """Whole numbers stay whole, up to the 15 digits that a spreadsheet keeps."""
    return int(text) if text.isdigit() and len(text) <= 15 else float(text)


def time_unit(word: str) -> str | None:
    word = " ".join(word.lower().replace("_", " ").strip(" .").split())
    return next((unit for unit, names in _TIME_UNITS.items() if re.fullmatch(names, word)), None)


def reader_for(code: str, epoch: datetime.date) -> Shows | None:
    """How to read a number in this format, or None if the format is only looks."""
    code = code[:255]
    # The later sections are for negative numbers, zero and text.
    shape = _LOOKS.sub(r"\1", _SECTION.findall(code)[0])
    symbols = re.sub(_LITERAL, "", shape).lower()
    # Beside a place for digits, letters are a unit that nobody put in quotes. Only seconds have decimals.
    if not re.search("[0#?@]|general|standaa?rd", re.sub(r"s\]?[.,]0+", "s", symbols)):
        if re.search("[dy]", symbols) or ("m" in symbols and not re.search("[hs]", symbols)):
            return functools.partial(date_of_serial, epoch=epoch)
        return (lambda _: TIME) if re.search("[hs]", symbols) else None
    if PERCENT in shape:
        # A sign in quotes does not scale: the cell holds 5 and shows 5%.
        return lambda number: measured(number if PERCENT in symbols else number / 100, PERCENT)
    if unit := time_unit(re.sub(r'(?i)general|[0#?.,"\\]', "", shape)):
        return functools.partial(measured, unit=unit)
    if re.fullmatch(r"0+\.0+", code):
        return lambda number: _padded(number, f"{number:0{len(code)}.{len(code.partition('.')[2])}f}")
    if (shape := shape.lstrip("#")) != "0" and "0" in symbols and _CODE.fullmatch(shape):
        return functools.partial(_as_code, re.findall(rf"{_LITERAL}|.", shape))
    return None


def as_shown(number: float, shown: str) -> Cell:
    """The same, from a file that stores the text of each cell."""
    shown = shown[:255]
    if shown.endswith(PERCENT):
        return measured(number / 100, PERCENT)
    if unit := time_unit(shown.lstrip("0123456789.,")):
        return measured(number, unit)
    is_code = not re.search("[.,]", shown) and re.sub(r"\D", "", shown).lstrip("0") == f"{number:.15g}"
    is_fixed = re.fullmatch(r"[0-9]+\.[0-9]+", shown) and float(shown) == number
    return _padded(number, shown) if (is_code or is_fixed) and shown != f"{number:.15g}" else number


def date_of_serial(serial: float, epoch: datetime.date) -> Cell:
    try:
        # A date that was calculated may fall a hair short of midnight.
        return epoch + datetime.timedelta(days=int(serial + 1e-7))
    except (OverflowError, ValueError):
        return Unreadable(f"The cell is formatted as a date, but {serial:g} is none.")


def measured(number: float, unit: str) -> Measured:
    cell = Measured(number)
    cell.unit = unit
    return cell


def _as_code(tokens: list[str], number: float) -> Cell:
    if not (0 <= number < 1e15 and number == int(number)):
        return number
    places = tokens.count("0")
    digits = f"{int(number):0{places}}"
    # The first placeholder takes all the digits that the others leave.
    spare = len(digits) - places + 1
    fill = iter([digits[:spare], *digits[spare:]])
    return _padded(number, "".join(next(fill) if token == "0" else token.strip('"\\') for token in tokens).strip())


def _padded(number: float, shown: str) -> Padded:
    padded = Padded(number)
    padded.shown = shown
    return padded
