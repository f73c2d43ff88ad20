"""Deciding from a whole file set whether 1,500 is fifteen hundred, and whether 03/04/2027 is in April."""

import datetime
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from loopplan.files.formats.sheets import Sheet
from loopplan.files.spellings import date_readings, number_readings
from loopplan.wording import quoted

T = TypeVar("T")


class Misread(Exception):
    """A cell does not hold what its column needs. The message says why."""


class Convention(Generic[T]):
    """One of two ways to write. A cell that reads only one way is evidence for that way.

    Show it every cell with `observe` before asking it to `read` any. `chosen` is the user's word, given by `setting`.
    """

    wanted: str

    def __init__(self, readings: Callable[[str], Mapping[str, T]], setting: str) -> None:
        self.setting = setting
        self.chosen: str | None = None
        self.assumptions: dict[Sheet, str] = {}
        self._readings = functools.lru_cache(maxsize=2**16)(readings)
        self._evidence: dict[Sheet, set[str]] = defaultdict(set)

    def observe(self, sheet: Sheet, text: str) -> None:
        if len(readings := self._readings(text)) == 1:
            self._evidence[sheet].update(readings)

    def read(self, sheet: Sheet, text: str) -> T:
        readings = self._readings(text)
        values = set(readings.values())
        if not values:
            raise Misread(f"Expected {self.wanted}, not {quoted(text)}.")
        if len(values) == 1:
            return values.pop()
        evidence = self._evidence_for(sheet)
        if way := self.chosen or (min(evidence) if len(evidence) == 1 else None):
            return readings[way]
        if not evidence and (way := self._customary(sheet, text)):
            return readings[way]
        choices = " or ".join(f"{quoted(way)} for {self._spelt(value)}" for way, value in readings.items())
        reason = "the file is written both ways" if evidence else "nothing else in the file decides it"
        raise Misread(f"{quoted(text)} is ambiguous, and {reason}. Set {self.setting} to {choices}.")

    def _evidence_for(self, sheet: Sheet) -> set[str]:
        """The sheet's own, or else that of its like. Files with another separator were saved by another program."""
        alike = (ways for other, ways in self._evidence.items() if other.separator == sheet.separator)
        return self._evidence.get(sheet) or set().union(*alike)

    def _customary(self, sheet: Sheet, text: str) -> str | None:
        raise NotImplementedError

    def _spelt(self, value: T) -> str:
        return str(value)


class Decimals(Convention[float]):
    wanted = "a number"

    def __init__(self, setting: str) -> None:
        super().__init__(number_readings, setting)

    def _customary(self, sheet: Sheet, text: str) -> str | None:
        # Commas between fields go with decimal points. But no program writes 1.5 as 1.500, so that stays in doubt.
        if sheet.separator != "," or not re.fullmatch(r"\d+\.\d\d[1-9]", text):
            return None
        assumption = (
            f"In {sheet.name}, {text} was read with a decimal point. If it marks thousands, set {self.setting}."
        )
        self.assumptions.setdefault(sheet, assumption)
        return "."


class DateOrder(Convention[datetime.date]):
    wanted = "a date such as 2027-01-31"

    def __init__(self, setting: str) -> None:
        super().__init__(date_readings, setting)

    def read(self, sheet: Sheet, text: str) -> datetime.date:
        # Such a date is mistyped, or else the setting is wrong and has misread the dates around it.
        if self.chosen and (readings := self._readings(text)) and self.chosen not in readings:
            raise Misread(f"{quoted(text)} is no date in the order {self.chosen}, which {self.setting} asks for.")
        return super().read(sheet, text)

    def _customary(self, sheet: Sheet, text: str) -> str | None:
        # No country writes the month first with points.
        return "dmy" if re.match(r"\d+\. ?\d+\.", text) else None

    def _spelt(self, value: datetime.date) -> str:
        return f"{value.day} {value:%B %Y}"
