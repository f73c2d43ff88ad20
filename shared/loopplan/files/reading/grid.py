"""Finding the table in a sheet: its header below any titles, and its rows without any totals."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from loopplan.files.formats.sheets import NOTE, Cell, Cells, Sheet, Unreadable, folded, refuse
from loopplan.files.spellings import number_readings
from loopplan.schema.documents import Place
from loopplan.wording import quoted

TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|summe|gesamt(summe|ergebnis)?|totale|totaal|somme|suma):?", re.IGNORECASE
)
ABOVE_HEADER = f"This looks like data, but stands above the header. Move it down, or start it with {NOTE}."
_MOST_TITLES = 100
_MOST_COLUMNS = 1000
_MERGED = Unreadable("The cell is part of a merged one, so its own value is unclear. Unmerge it and fill in each row.")


@dataclass
class Grid:
    sheet: Sheet
    header_row: int
    # As the user wrote them, by column.
    headings: dict[int, str]
    titles: dict[int, Cells]
    rows: dict[int, Cells]
    # The rows that repeat the header, as a printed report does on each page.
    repeats: list[int]

    @classmethod
    def find(cls, sheet: Sheet, known: Collection[str], hints: Callable[[Cells], int] = lambda _: 0) -> "Grid":
        """The header is the first row with the most of the `known` headings, which are folded.

        `hints` counts a row's other signs of being the header. Each is worth half a known heading.
        """

        def fit(number: int) -> tuple[int, int]:
            cells = sheet.rows[number]
            signs = 2 * len({folded(cell) for cell in cells.values()} & set(known)) + hints(cells)
            # A title may be a known word, but it stands alone.
            return signs, min(len(cells), 2) if signs else len(cells)

        header_row = max(itertools.islice(sheet.rows, _MOST_TITLES), key=fit)
        header = sheet.rows[header_row]
        if len(header) > _MOST_COLUMNS:
            refuse(f"The header has more than {_MOST_COLUMNS:,} columns.", sheet.place(header_row))
        below = {number: cells for number, cells in sheet.rows.items() if number > header_row and not _is_note(cells)}
        repeats = list(_repeats(header, below))
        for number in repeats:
            del below[number]
        return cls(
            sheet,
            header_row,
            headings={column: str(cell)[:100] for column, cell in header.items() if not isinstance(cell, Unreadable)},
            titles={number: cells for number, cells in sheet.rows.items() if number < header_row},
            rows=below,
            repeats=repeats,
        )

    def place(self, row: int | None = None, column: int | None = None) -> Place:
        return self.sheet.place(row, column, None if column is None else self.headings.get(column))

    def column(self, column: int) -> Iterator[Cell | None]:
        return (cells.get(column) for cells in self.rows.values())

    def strays(self) -> Iterator[tuple[str, Place]]:
        """Cells that belong to no heading: the first of each column."""
        hint = " If a number or an id holds a comma, put it in quotes." if self.sheet.separator == "," else ""
        seen = set(self.headings)
        for number, cells in self.rows.items():
            if not cells.keys() <= seen:
                for column in sorted(cells.keys() - seen)[:5]:
                    detail = f"This cell has no heading. Name its column, starting with {NOTE} if it is a note.{hint}"
                    yield detail, self.place(number, column)
                seen.update(cells)
        if hint and len(seen) == len(self.headings):
            # A bare comma moves the cells after it to the right, where they may land in columns that were empty.
            widths, width = self.sheet.widths, self.sheet.widths[self.header_row]
            wider = [number for number in self.rows if widths[number] > width]
            if len({widths[number] for number in self.rows}) > 1:
                yield from ((f"The row has more fields than the header.{hint}", self.place(n)) for n in wider[:5])

    def spread_merged(self, labels: Collection[int]) -> None:
        """A label merged down over rows holds for each. A merged figure could be each row's or their sum."""
        reach: dict[int, tuple[int, Cell]] = {}
        for number, cells in self.rows.items() if self.sheet.merges else ():
            own = list(cells)
            cells |= {column: cell for column, (last, cell) in reach.items() if number <= last and column not in cells}
            # One fault is enough for a merged figure.
            reach = {column: merge for column, merge in reach.items() if number < merge[0] and column in labels}
            for column in own:
                if corner := self.sheet.merges.get((number, column)):
                    reach[column] = corner[0], cells[column] if column in labels else _MERGED
                    if corner[1] > column and column + 1 in self.headings:
                        cells.setdefault(column + 1, _MERGED)

    def drop_totals(self, figures: Collection[int]) -> Iterator[str]:
        """Leave out a last row of totals that add up. Any other row of totals stays, and is one of the `doubts`."""
        number = next(reversed(self.rows), 0)
        if number and self._is_totals(self.rows[number], figures):
            *above, last = self.rows.values()
            if above and any(is_sum(last, above, column) for column in figures if column in last):
                del self.rows[number]
                yield f"Row {number} of {self.sheet.name} holds totals, and was left out."

    def doubts(self, figures: Collection[int]) -> Iterator[tuple[str, Place]]:
        """Rows that would pass for data, as a product called Total would, but probably are none."""
        for number, cells in self.rows.items():
            if self._is_totals(cells, figures):
                detail = "This looks like a row of totals. Delete it, or put the name in quotes if it is one."
                yield detail, self.place(number, next(iter(cells)))
        footer = list(itertools.takewhile(lambda number: len(self.rows[number]) == 1, reversed(self.rows)))
        above = [self.header_row, *itertools.islice(self.rows, len(self.rows) - len(footer))]
        if footer and len(above) > 1 and footer[-1] - above[-1] > above[-1] - above[-2]:
            detail = f"This looks like a note below the table. Start it with '{NOTE} ', or delete the empty row above."
            yield detail, self.place(footer[-1], next(iter(self.rows[footer[-1]])))

    def possible_footer(self) -> Iterator[str]:
        """A last row with a phrase and nothing else, where the others have more. It may be data, so it stays."""
        *above, last = self.rows.values() or [{}]
        if len(last) == 1 and above and all(len(cells) > 1 for cells in above):
            [cell] = last.values()
            if re.search(r"\w: |\w \w+ \w|^\W+$", str(cell)):
                yield f"The last row of {self.sheet.name}, {quoted(cell)}, was read as data. Delete it if it is not."

    def _is_totals(self, cells: Cells, figures: Collection[int]) -> bool:
        """Whether the row has figures, and no label but `Total`."""
        if not (isinstance(first := next(iter(cells.values())), str) and TOTAL.fullmatch(first)):
            return False
        rest = [(column, cell) for column, cell in cells.items() if cell not in (first, _MERGED)]
        return bool(rest) and all(column in figures and readings_of(cell) for column, cell in rest)


def is_sum(total: Cells, rows: Collection[Cells], column: int) -> bool:
    parts = [readings_of(cells.get(column)) for cells in rows]
    return any(
        math.isclose(figure, sum(part.get(mark, 0) for part in parts), rel_tol=1e-6, abs_tol=0.005)
        for mark, figure in readings_of(total[column]).items()
    )


def _is_note(cells: Cells) -> bool:
    return len(cells) == 1 and isinstance(only := next(iter(cells.values())), str) and only.startswith(f"{NOTE} ")


def _repeats(header: Cells, rows: dict[int, Cells]) -> Iterator[int]:
    if len(header) > 1:
        names = {column: folded(cell) for column, cell in header.items()}
        # One letter settles it for nearly every row.
        column, heading = next(iter(header.items()))
        initial = str(heading)[0].lower()
        for number, cells in rows.items():
            is_like = len(cells) == len(header) and str(cells.get(column))[0].lower() == initial
            if is_like and all(folded(cells.get(column, "")) == name for column, name in reversed(names.items())):
                yield number


def readings_of(cell: Cell | None) -> dict[str, float]:
    if isinstance(cell, int | float):
        return {".": cell, ",": cell}
    return number_readings(cell) if isinstance(cell, str) else {}
