"""Whether 03/04/2027 is in April, and 27/02/21 in 2027."""

import datetime
import re
from collections.abc import Collection, Mapping
from typing import Any

from loopplan.files.formats.sheets import Cell, Misread, Sheet
from loopplan.files.reading.conventions import Assumptions, Convention, Source, Witness
from loopplan.files.reading.horizon import Horizon, Span
from loopplan.files.spellings import (
    YEAR_FIRST,
    date_readings,
    short_date,
    year_first_reading,
)
from loopplan.wording import quoted

_DOTTED_DATE = re.compile(r"\d+\. ?\d+\.")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class DateOrder(Convention):
    wanted = "a date such as 2027-01-31"
    mistake = "swapped day and month"
    remedy = "write dates as 2027-01-31"

    def __init__(self, setting: str, assumptions: Assumptions) -> None:
        super().__init__(date_readings, setting, assumptions)
        # Sheets with a date such as 15/01/27, whose first number is no year.
        self._year_last: set[Sheet] = set()

    def observe(self, source: Source, cells: Collection[Cell | None]) -> None:
        super().observe(source, cells)
        texts = (cell for cell in cells if isinstance(cell, str) and self._readings(cell))
        if any(short_date(text) and not year_first_reading(text) for text in texts):
            self._year_last.add(source.sheet)

    def read(self, source: Source, text: str, horizon: Horizon) -> datetime.date:
        readings, year_first = self._readings(text), year_first_reading(text)
        if year_first and self.chosen == YEAR_FIRST:
            return year_first
        if year_first and not readings:
            raise Misread(
                f"Expected {self.wanted}, not {quoted(text)}. If the year is first, set {self.setting} to ymd."
            )
        # Such a date is mistyped, or else the setting is wrong and has misread the dates around it.
        is_against = short_date(text) if self.chosen == YEAR_FIRST else self.chosen and self.chosen not in readings
        if readings and is_against:
            raise Misread(f"{quoted(text)} is no date in the order {self.chosen}, which {self.setting} asks for.")
        date: datetime.date = self._decide(source, text, readings)
        if year_first and year_first != date and not self.chosen and source.sheet not in self._year_last:
            self._check_year(source, text, {"dmy": date, YEAR_FIRST: year_first}, horizon)
        return date

    def _check_year(self, source: Source, text: str, readings: dict[str, datetime.date], horizon: Horizon) -> None:
        """The year comes last in most countries, but not if that takes the date further from the horizon."""
        usual, other = (horizon.distance(Span(date, date)) for date in readings.values())
        if other < usual:
            raise self._ambiguous(text, "the year may come first", readings)
        self._assume(source, text, readings["dmy"], "with the year last")

    def _misconverted(self, cells: Collection[Cell | None], left: str) -> tuple[object, object] | None:
        # Saved as CSV, the converted ones may have become ISO dates.
        for cell in cells:
            date = self._readings(cell).get("dmy") if isinstance(cell, str) and _ISO_DATE.match(cell) else cell
            if isinstance(date, datetime.date) and date.month != date.day <= 12:
                return date, date.replace(month=date.day, day=date.month)
        return None

    def _is_convincing(self, text: str, way: str, witness: Witness) -> bool:
        """A date with slashes comes from another hand than one with points."""
        return way == "dmy" or not _DOTTED_DATE.match(text) or bool(_DOTTED_DATE.match(witness.text))

    def _customary(self, source: Source, text: str, readings: Mapping[str, Any]) -> str | None:
        # No country writes the month first with points.
        return "dmy" if _DOTTED_DATE.match(text) else None

    def _spelt(self, value: Any) -> str:
        return f"{value.day} {value:%B %Y}"
