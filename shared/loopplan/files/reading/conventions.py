"""Deciding from a whole file set how its numbers or its dates are written."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

from loopplan.files.formats.sheets import Cell, Sheet
from loopplan.files.formats.sheets import Misread as Misread
from loopplan.schema.fields import Field
from loopplan.wording import listed, quoted

T = TypeVar("T")
# Warnings that say how a guess was read. The first of a kind speaks for the others, so the key names the kind.
Assumptions = dict[Hashable, str]


class Source(NamedTuple):
    """The column or the setting that a cell stands in."""

    sheet: Sheet
    field: Field


class Witness(NamedTuple):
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
        self._witnesses: dict[Sheet, dict[str, Witness]] = defaultdict(dict)
        self._shown: set[tuple[Source, str]] = set()

    def observe(self, source: Source, cells: Collection[Cell | None]) -> None:
        """`cells` are the distinct ones of a column."""
        texts = {cell: ways for cell in cells if isinstance(cell, str) and len(ways := self._readings(cell)) == 1}
        for text, [way] in texts.items():
            self._witnesses[source.sheet].setdefault(way, Witness(source.sheet, text))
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

    def _witnesses_for(self, sheet: Sheet) -> dict[str, Witness]:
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

    def _is_convincing(self, text: str, way: str, witness: Witness) -> bool:
        return True

    def _customary(self, source: Source, text: str, readings: Mapping[str, Any]) -> str | None:
        raise NotImplementedError

    def _spelt(self, value: Any) -> str:
        return listed(value) if isinstance(value, tuple) else str(value)
