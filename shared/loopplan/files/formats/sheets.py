"""A sheet as any file gives it, before its cells have a meaning."""

import datetime
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn

from loopplan.errors import Fault, InvalidRequest
from loopplan.schema.documents import Place
from loopplan.schema.limits import Limits

# A sheet, column or setting whose name starts with this is the user's own note.
NOTE = "#"
# Padding, with the invisible kinds that come along when text is pasted.
BLANKS = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
# A spreadsheet would run text that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
LONGEST_CELL = 32_767
# Titles, headings and settings are rows too, but the rows limit counts those of tables.
_SPARE_ROWS = 1000
_SPACING = re.compile(r"[\s_.*\-\u200b\ufeff]+")


class Misread(Exception):
    """A cell does not hold what its column needs. The message says why."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no usable value, which is not the same as an empty one."""

    reason: str


UNCALCULATED = Unreadable(
    "The formula has no stored value. Open the workbook in a spreadsheet, recalculate it and save it."
)


def error_cell(shown: str) -> Unreadable:
    return Unreadable(f"The cell shows the error {shown[:20]!r}.")


class Padded(float):
    """A number that its format shows as a code: 17 as 0017."""

    shown: str


class Measured(float):
    """A number that its format shows with a unit that changes its meaning: 0.05 as 5%, or 14 as 14 days."""

    unit: str


Cell = str | int | float | bool | datetime.date | Unreadable
# Only filled cells, by their column from 0, so that a stray cell far away costs nothing.
Cells = dict[int, Cell]


@dataclass(eq=False)
class Sheet:
    """`rows` are the filled ones, by their number from 1. `merges` go from a top left cell to a bottom right one."""

    name: str
    rows: dict[int, Cells] = field(default_factory=dict)
    merges: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    # How far the text of a cell is set in, by row and column. Only the order of two depths means anything.
    indents: dict[tuple[int, int], int] = field(default_factory=dict)
    hidden: bool = False
    hidden_rows: int = 0
    # The day that a date's serial number counts from.
    epoch: datetime.date = datetime.date(1899, 12, 30)
    # In a CSV file: its separator, and how many fields each row has, empty ones included.
    separator: str | None = None
    widths: dict[int, int] = field(default_factory=dict)

    def place(self, row: int | None = None, column: int | None = None, heading: str | None = None) -> Place:
        letters = None if column is None else column_letters(column)
        cell = f"{letters}{row}" if letters and row else None
        parts = {"sheet": self.name, "row": row, "column": heading or letters, "cell": cell}
        return {name: part for name, part in parts.items() if part is not None}

    def trimmed(self, row: int, column: int, text: str, indent: int = 0) -> str:
        """A cell's text without its padding, whose depth is noted. `indent` is that of the cell's format."""
        if depth := indent + len(text) - len(text := text.lstrip(BLANKS)):
            self.indents[row, column] = depth
        return text.rstrip(BLANKS)

    def warnings(self) -> Iterator[str]:
        if self.hidden:
            yield f"The sheet {self.name} is hidden. It was read like any other."
        if self.hidden_rows:
            yield f"The sheet {self.name} has hidden or filtered rows ({self.hidden_rows:,}). They were read too."


@dataclass
class Allowance:
    """Counts what a file set has used of the limits, and refuses it as soon as it passes one."""

    limits: Limits
    unpacked_bytes: int = 0
    rows: int = 0
    cells: int = 0

    def spend(self, *, unpacked_bytes: int = 0, rows: int = 0, cells: int = 0) -> None:
        self.unpacked_bytes += unpacked_bytes
        self.rows += rows
        self.cells += cells
        if self.unpacked_bytes > (most := self.limits.unpacked_bytes):
            refuse(f"The file unpacks to more than the unpacked_bytes limit of {most:,}.")
        if self.rows > self.limits.rows + _SPARE_ROWS:
            refuse(f"The file has more rows than the rows limit of {self.limits.rows:,}.")
        if self.cells > (most := self.limits.cells):
            refuse(f"The file has more cells than the cells limit of {most:,}. Empty cells with a format count too.")


def refuse(detail: str, place: Place | None = None) -> NoReturn:
    raise InvalidRequest([Fault((), detail, place or {})]) from None


def sheet_name(given: str) -> str:
    return given.strip(BLANKS)[:100]


def folded(name: object) -> str:
    """A name without its case and spacing: `Holding Cost` is `holding_cost`."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", str(name)[:200]).casefold())


def composed(text: str) -> str:
    """One spelling for texts that look alike: ä may be saved as two characters, and a space as a no-break one."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def column_letters(column: int) -> str:
    higher, letter = divmod(column, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + letter)
