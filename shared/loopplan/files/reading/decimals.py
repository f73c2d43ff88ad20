"""Whether 1,500 is fifteen hundred."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from loopplan.files.formats.sheets import Cell, Misread, folded
from loopplan.files.layout import SETTINGS
from loopplan.files.reading.conventions import Assumptions, Convention, Source
from loopplan.files.spellings import (
    list_readings,
    number_readings,
)
from loopplan.wording import quoted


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
        mixes_commas = re.search(r"\d,\d", text) and re.search(r",\s", text)
        has_comma = self.chosen == "," if self.chosen else set(self._witnesses_for(source.sheet)) == {","}
        if not (mixes_commas or has_comma or ";" in text):
            return None
        readings = {way: points for way, points in list_readings(text).items() if len(points) in lengths}
        readings = {way: points for way, points in readings.items() if sorted(points) == [*points]} or readings
        if not readings:
            return None
        points = self._decide(source, text, readings)
        # Without spaces, [7,8,8,9] does not show which of its commas are decimal ones.
        if mixes_commas or len(set(readings.values())) > 1 or re.search(r"^\[\d+(,\d+){3}\]", text):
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
