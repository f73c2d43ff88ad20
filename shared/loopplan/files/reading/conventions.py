"""Deciding from a whole file set whether 1,500 is fifteen hundred, and whether 03/04/2027 is in April."""

import datetime
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

from loopplan.files.formats.sheets import Cell, Sheet, folded
from loopplan.files.formats.sheets import Misread as Misread
from loopplan.files.layout import SETTINGS
from loopplan.files.reading.horizon import Horizon, Span
from loopplan.files.spellings import (
    YEAR_FIRST,
    date_readings,
    list_readings,
    number_readings,
    short_date,
    year_first_reading,
)
from loopplan.schema.fields import Field
from loopplan.wording import listed, quoted

T = TypeVar("T")
# Warnings that say how a guess was read. The first of a kind speaks for the others, so the key names the kind.
Assumptions = dict[Hashable, str]

_DOTTED_DATE = re.compile(r"\d+\. ?\d+\.")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Source(NamedTuple):
    """The column or the setting that a cell stands in."""

    sheet: Sheet
    field: Field


class _Witness(NamedTuple):
    sheet: Sheet
    text: str

    def __str__(self) -> str:
        return f"{quoted(self.text)} in {self.sheet.name}"


class Convention:
    """One of two ways to write. A cell that reads only one way is a witness for that way.

    Show it every cell with `observe` before asking it to read any. `chosen` is the user's word, given by `setting`.
    """

    # For messages: what a cell should hold, how it may be misread, and how to leave no doubt.
    wanted: str
    mistake: str
    remedy: str

    def __init__(self, readings: Callable[[str], Mapping[str, Any]], setting: str, assumptions: Assumptions) -> None:
        self.setting = setting
        self.chosen: str | None = None
        self.assumptions = assumptions
        self._readings = functools.lru_cache(maxsize=2**16)(readings)
        self._witnesses: dict[Sheet, dict[str, _Witness]] = defaultdict(dict)
        self._shown: set[tuple[Source, str]] = set()

    def observe(self, source: Source, cells: Collection[Cell | None]) -> None:
        """`cells` are the distinct ones of a column."""
        texts = {cell: ways for cell in cells if isinstance(cell, str) and len(ways := self._readings(cell)) == 1}
        for text, [way] in texts.items():
            self._witnesses[source.sheet].setdefault(way, _Witness(source.sheet, text))
            self._shown.add((source, way))
        # A spreadsheet that expects the other way converts the cells that it can, wrongly, and leaves these as text.
        if texts and (suspect := self._misconverted(cells, left := next(iter(texts)))):
            stands, meant = map(self._spelt, suspect)
            self.assumptions["converted", source.sheet, self.setting] = (
                f"In {source.sheet.name}, {stands} stands among text such as {quoted(left)}. A spreadsheet may have "
                f"{self.mistake} where it could: check whether {meant} was meant. Such cells were read as they stand."
            )

    def _decide(self, source: Source, text: str, readings: Mapping[str, T]) -> T:
        values = set(readings.values())
        if not values:
            raise Misread(f"Expected {self.wanted}, not {quoted(text)}.")
        if len(values) == 1:
            return values.pop()
        if self.chosen and self.chosen in readings:
            self._check_choice(source, text, readings)
            return readings[self.chosen]
        witnesses = self._witnesses_for(source.sheet)
        if len(witnesses) == 1 and self._is_convincing(text, *next(iter(witnesses.items()))):
            [(way, witness)] = witnesses.items()
            if (source, way) not in self._shown:
                self._assume(source, text, readings[way], f"as {witness} suggests")
            return readings[way]
        if not witnesses and (custom := self._customary(source, text, readings)):
            return readings[custom]
        reason = "the file is written both ways" if witnesses else "nothing else in the file decides it"
        raise self._ambiguous(text, reason, readings)

    def _witnesses_for(self, sheet: Sheet) -> dict[str, _Witness]:
        """The sheet's own, or else those of its like. Files with another separator were saved by another program."""
        alike = (each for other, each in self._witnesses.items() if other.separator == sheet.separator)
        return self._witnesses.get(sheet) or {way: witness for each in alike for way, witness in each.items()}

    def _assume(self, source: Source, text: str, value: object, reason: str) -> None:
        self.assumptions.setdefault(
            (self.setting, source.sheet),
            f"In {source.sheet.name}, {quoted(text)} was read as {self._spelt(value)}, {reason}. "
            f"If that is wrong, {self.remedy}.",
        )

    def _ambiguous(self, text: str, reason: str, readings: Mapping[str, object]) -> Misread:
        choices = " or ".join(f"{quoted(way)} for {self._spelt(value)}" for way, value in readings.items())
        return Misread(f"{quoted(text)} is ambiguous, and {reason}. Set {self.setting} to {choices}.")

    def _misconverted(self, cells: Collection[Cell | None], left: str) -> tuple[object, object] | None:
        """A value that may have been converted the wrong way, and what would have been meant."""
        raise NotImplementedError

    def _check_choice(self, source: Source, text: str, readings: Mapping[str, Any]) -> None:
        """Refuse or warn where the file speaks against the user's word."""

    def _is_convincing(self, text: str, way: str, witness: _Witness) -> bool:
        return True

    def _customary(self, source: Source, text: str, readings: Mapping[str, Any]) -> str | None:
        raise NotImplementedError

    def _spelt(self, value: Any) -> str:
        return listed(value) if isinstance(value, tuple) else str(value)


class Decimals(Convention):
    wanted = "a number"
    mistake = "mixed up thousands and decimals"
    remedy = "write thousands without a mark, and add a zero to three decimals"

    def __init__(self, setting: str, assumptions: Assumptions) -> None:
        super().__init__(number_readings, setting, assumptions)

    def read(self, source: Source, text: str) -> float:
        number: float = self._decide(source, text, self._readings(text))
        return number

    def read_list(self, source: Source, text: str, lengths: Collection[int]) -> list[float] | None:
        """Numbers in brackets that were typed as other cells are, or None for what can only be meant as JSON."""
        has_two_commas = re.search(r"\d,\d", text) and re.search(r",\s", text)
        has_comma = self.chosen == "," if self.chosen else set(self._witnesses_for(source.sheet)) == {","}
        if not (has_two_commas or has_comma or ";" in text):
            return None
        readings = {way: points for way, points in list_readings(text).items() if len(points) in lengths}
        readings = {way: points for way, points in readings.items() if sorted(points) == [*points]} or readings
        if not readings:
            return None
        points = self._decide(source, text, readings)
        # Without spaces, [7,8,8,9] does not show which of its commas are decimal ones.
        if has_two_commas or len(set(readings.values())) > 1 or re.search(r"^\[\d+(,\d+){3}\]", text):
            self.assumptions.setdefault(
                ("list", source.sheet),
                f"In {source.sheet.name}, {quoted(text)} was read as {self._spelt(points)}. "
                "If that is wrong, separate the numbers with semicolons.",
            )
        return list(points)

    def _misconverted(self, cells: Collection[Cell | None], left: str) -> tuple[object, object] | None:
        for number in (cell for cell in cells if isinstance(cell, int | float) and 1 < cell < 1e6):
            if number % 1 == 0 and number > 1000:
                return number, number / 1000
            if "," in self._readings(left) and number % 1 and number == round(number, 3) < 1000:
                return number, round(1000 * number)
        return None

    def _check_choice(self, source: Source, text: str, readings: Mapping[str, Any]) -> None:
        """A setting outlives the saving of a file by a program that writes numbers the other way."""
        mark, other = (".", ",") if self.chosen == "." else (",", ".")
        witnesses = self._witnesses_for(source.sheet)
        if witness := witnesses.get(other):
            # Settings are copied from the manual, which has points. And older templates set the point for all files.
            is_telling = other == "," or (witness.sheet is source.sheet and folded(witness.sheet.name) != SETTINGS)
            if is_telling and mark not in witnesses:
                raise Misread(
                    f"{quoted(text)} is ambiguous: {self.setting} is {quoted(mark)}, but {witness} has "
                    f"{quoted(other)} as its decimal mark. Correct the setting, or {self.remedy}."
                )
        if witness or (other in text and mark not in witnesses):
            self._assume(source, text, readings[mark], f"as {self.setting} says")

    def _customary(self, source: Source, text: str, readings: Mapping[str, Any]) -> str | None:
        # Commas between fields go with decimal points. But no program writes 1.5 as 1.500, so that stays in doubt.
        if source.sheet.separator != "," or not re.fullmatch(r"\d+\.\d\d[1-9]", text):
            return None
        self.assumptions.setdefault(
            (self.setting, source.sheet),
            f"In {source.sheet.name}, {text} was read with a decimal point. If it marks thousands, set {self.setting}.",
        )
        return "."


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

    def _is_convincing(self, text: str, way: str, witness: _Witness) -> bool:
        """A date with slashes comes from another hand than one with points."""
        return way == "dmy" or not _DOTTED_DATE.match(text) or bool(_DOTTED_DATE.match(witness.text))

    def _customary(self, source: Source, text: str, readings: Mapping[str, Any]) -> str | None:
        # No country writes the month first with points.
        return "dmy" if _DOTTED_DATE.match(text) else None

    def _spelt(self, value: Any) -> str:
        return f"{value.day} {value:%B %Y}"
