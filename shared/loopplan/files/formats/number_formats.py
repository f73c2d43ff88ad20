"""What a workbook's number format says about a value: that it is a date, a time of day or a code."""

import datetime
import functools
import re
from collections.abc import Callable

from loopplan.files.formats.sheets import Cell, Padded, Unreadable

Shows = Callable[[float], Cell]

# Formats that a workbook names by number alone (ECMA-376, 18.8.30). Only their kind matters here.
BUILT_IN = {
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([*range(18, 22), *range(32, 36), *range(45, 48)], "h:mm"),
    2: "0.00",
}
_TIME = Unreadable("The spreadsheet holds a time of day or a duration here. Type a plain number.")
_LITERAL = r'"[^"]*"|\\.'
_DECORATION = re.compile(rf"{_LITERAL}|[_*].|\[(?![hms]+\])[^\]]*\]|general", re.IGNORECASE)
_CODE = re.compile(rf"(?:{_LITERAL}|[0 /-])+")


def reader_for(code: str, epoch: datetime.date) -> Shows | None:
    """How to read a number in this format, or None if the format is only looks."""
    symbols = _DECORATION.sub("", code).split(";")[0].lower()
    if re.search("[dy]", symbols) or ("m" in symbols and not re.search("[hs]", symbols)):
        return functools.partial(date_of_serial, epoch=epoch)
    if re.search("[hs]", symbols):
        return lambda _: _TIME
    if re.fullmatch(r"0+\.0+", code):
        return lambda number: _padded(number, f"{number:0{len(code)}.{len(code.partition('.')[2])}f}")
    if code != "0" and "0" in symbols and _CODE.fullmatch(code):
        return functools.partial(_as_code, re.findall(rf"{_LITERAL}|.", code))
    return None


def date_of_serial(serial: float, epoch: datetime.date) -> Cell:
    try:
        # A date that was calculated may fall a hair short of midnight.
        return epoch + datetime.timedelta(days=int(serial + 1e-7))
    except (OverflowError, ValueError):
        return Unreadable(f"The cell is formatted as a date, but {serial:g} is none.")


def _as_code(tokens: list[str], number: float) -> Cell:
    if not (0 <= number < 1e15 and number == int(number)):
        return number
    places = tokens.count("0")
    digits = f"{int(number):0{places}}"
    # The first placeholder takes all the digits that the others leave.
    spare = len(digits) - places + 1
    fill = iter([digits[:spare], *digits[spare:]])
    return _padded(number, "".join(next(fill) if token == "0" else token.strip('"\\') for token in tokens))


def _padded(number: float, shown: str) -> Padded:
    padded = Padded(number)
    padded.shown = shown
    return padded
