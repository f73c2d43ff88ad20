"""Between a cell and the value of a field, both ways."""

import datetime
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from loopplan.errors import InvalidRequest
from loopplan.files.formats.delimited import cell_of
from loopplan.files.formats.number_formats import date_of_serial
from loopplan.files.formats.sheets import NOTE, Cell, Misread, Padded, Sheet, Unreadable, composed, folded
from loopplan.files.reading.conventions import Assumptions, Source
from loopplan.files.reading.date_order import DateOrder
from loopplan.files.reading.decimals import Decimals
from loopplan.files.reading.grid import TOTAL
from loopplan.files.reading.horizon import Horizon, Span
from loopplan.files.reading.suspects import MAYBE_TOTAL
from loopplan.files.reading.units import Units, split_unit
from loopplan.files.spellings import named_span
from loopplan.schema.documents import parse_json
from loopplan.schema.fields import Choice, Date, Field, Flag, Number, Text
from loopplan.schema.records import ListOf
from loopplan.wording import quoted

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "x", "on", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"), True),
    **dict.fromkeys(("false", "no", "n", "0", "off", "falsch", "nein", "faux", "non", "falso"), False),
}
# The years 1982 to 2119. A smaller number among dates is more likely a period.
SERIALS = (30_000, 80_000)


class CellReader:
    """Reads the cells of one file set. Whether a value is in range is left to the request's own checks."""

    def __init__(self, decimal_setting: str, order_setting: str) -> None:
        self.assumptions: Assumptions = {}
        self.decimals = Decimals(decimal_setting, self.assumptions)
        self.dates = DateOrder(order_setting, self.assumptions)
        self.units = Units(self.assumptions)
        self.horizon = Horizon()

    def observe(self, sheet: Sheet, field: Field, cells: Iterable[Cell | None]) -> None:
        """Gather evidence of the conventions. Only numbers and dates give any: an id such as 1.5 says nothing."""
        if isinstance(field, ListOf):
            texts = (cell for cell in cells if isinstance(cell, str) and not cell.startswith("["))
            self.observe(sheet, field.item, (part for text in texts for part in _parts(field, text)))
        elif isinstance(field, Number | Date):
            convention = self.decimals if isinstance(field, Number) else self.dates
            convention.observe(Source(sheet, field), dict.fromkeys(cells))

    def reader(self, sheet: Sheet, field: Field, unit: str | None = None) -> Callable[[Cell], Any]:
        """`read` for a column, in which the same text comes again and again."""
        known: dict[Cell, Any] = {}
        plain = (int, float) if isinstance(field, Number) and not unit else ()

        def read(cell: Cell) -> Any:
            if type(cell) in plain:
                return cell
            if type(cell) is not datetime.date and (type(cell) is not str or cell[0] in "[{"):
                return self.read(sheet, field, cell, unit)
            if cell not in known:
                known[cell] = self.read(sheet, field, cell, unit)
            return known[cell]

        return read

    def read(self, sheet: Sheet, field: Field, cell: Cell, unit: str | None = None) -> Any:
        """`unit` is the one that the heading names."""
        if isinstance(cell, Unreadable):
            raise Misread(cell.reason)
        if isinstance(field, Text):
            return None if cell == "null" and not field.required else _text(cell)
        source = Source(sheet, field)
        if isinstance(cell, str):
            if cell.lower() == "null":
                return None
            if cell.startswith(("[", "{")) and not unit:
                return self._numbers(source, cell) or _json(cell)
        match field:
            case Number():
                return self._number(source, cell, unit)
            case Date():
                return self._date(source, cell).isoformat()
            case Flag():
                return _flag(cell)
            case Choice():
                return _choice(field, _text(cell))
            case ListOf():
                parts = _parts(field, cell) if isinstance(cell, str) else [cell]
                return [self.read(sheet, field.item, part) for part in parts]
        raise Misread(f'Expected an object in JSON, such as {{"name": 1}}, not {quoted(shown(cell))}.')

    def day_for(self, source: Source, text: str, unit: str, span: Span) -> datetime.date:
        """The day that stands for a week or a month."""
        is_end, kind = source.field.name == "to_date", "ISO week" if unit == "week" else unit
        day = span.last if is_end else self.horizon.first_day_for(span, unit)
        self.assumptions.setdefault(
            (kind, source.sheet, is_end),
            f"In {source.sheet.name}, each {kind} was read as one day at its {'end' if is_end else 'start'}: "
            f"{quoted(text)} as {day}.",
        )
        return day

    def _numbers(self, source: Source, text: str) -> list[float] | None:
        if not text.startswith("["):
            return None
        if isinstance(source.field, ListOf) and isinstance(source.field.item, Number):
            return self.decimals.read_list(Source(source.sheet, source.field.item), text, range(1, len(text)))
        return self.decimals.read_list(source, text, (3, 4)) if isinstance(source.field, Number) else None

    def _number(self, source: Source, cell: Cell, unit: str | None) -> float:
        if isinstance(cell, datetime.date):
            raise Misread(f"Expected a number, but the spreadsheet holds the date {cell} here.")
        if isinstance(cell, bool | Unreadable):
            raise Misread(f"Expected a number, not {shown(cell)}.")
        figure, own_unit = split_unit(cell, source.field)
        number = self.decimals.read(source, figure) if isinstance(figure, str) else figure
        return self.units.converted(source, number, own_unit, unit, self.horizon) if own_unit or unit else number

    def _date(self, source: Source, cell: Cell) -> datetime.date:
        epoch = source.sheet.epoch
        if isinstance(cell, str) and (name := named_span(cell)):
            return self.day_for(source, cell, name.unit, self.horizon.span(name))
        if isinstance(cell, str) and re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", cell):
            cell = int(cell[:5])
        if isinstance(cell, int | float) and SERIALS[0] <= cell <= SERIALS[1]:
            cell = date_of_serial(cell, epoch)
        if not isinstance(cell, datetime.date):
            return self.dates.read(source, shown(cell), self.horizon)
        if (cell - epoch).days < SERIALS[0] / 10:
            raise Misread(f"Expected a date, not the number {(cell - epoch).days} formatted as one.")
        return cell


def _parts(field: ListOf, text: str) -> list[str]:
    """A list as people type it. Between numbers, a comma separates only if a space follows."""
    separator = r"[;\n]" if re.search(r"[;\n]", text) else r",\s" if isinstance(field.item, Number) else ","
    return [part.strip() for part in re.split(separator, text) if part.strip()]


def _json(text: str) -> object:
    try:
        return parse_json(text.encode(errors="replace"))
    except InvalidRequest as invalid:
        raise Misread(f"A list or an object in a cell must be JSON. {invalid.faults[0].detail}") from None


def shown(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell.shown if isinstance(cell, Padded) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _text(cell: Cell) -> str:
    if isinstance(cell, datetime.date):
        raise Misread(f"The spreadsheet turned this into the date {cell}. Format the cell as text and type it again.")
    if isinstance(cell, int | float) and not abs(cell) < 1e15:
        raise Misread("The spreadsheet keeps only 15 digits of this id. Format the cell as text and type it again.")
    if isinstance(cell, str) and cell[0] == cell[-1] == '"':
        with suppress(ValueError):
            return str(json.loads(cell))
    return composed(shown(cell))


def _flag(cell: Cell) -> bool:
    if (flag := _FLAGS.get(re.sub(r"[.,]0+$", "", shown(cell).lower()))) is None:
        raise Misread(f"Expected yes or no, not {quoted(shown(cell))}.")
    return flag


def _choice(field: Choice, text: str) -> str:
    matches = [choice for choice in field.choices if folded(choice) == folded(text)]
    # Weekdays are choices of three letters, and people write them out.
    days = [choice for choice in field.choices if re.fullmatch(f"{re.escape(choice)}[a-z]*day", text.lower())]
    return next(iter(matches + days), text)


def cell_for(field: Field, value: Any) -> Cell | None:
    """The cell that `CellReader` reads back as this value."""
    if isinstance(value, str):
        if isinstance(field, Date) and value >= "1950":
            return datetime.date.fromisoformat(value)
        # Text that a reader would trim, or take for something else, goes in quotes.
        is_plain = value and value.isprintable() and value == cell_of(value) == composed(value)
        is_special = value == "null" or value.startswith(('"', f"{NOTE} "))
        is_total = TOTAL.fullmatch(value) or MAYBE_TOTAL.fullmatch(value)
        return value if is_plain and not (is_special or is_total) else json.dumps(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, int | float) else json.dumps(value, ensure_ascii=False)
