"""Finding the table in a sheet: its header below any titles, and its rows without any totals."""

import itertools
import math
import re
from collections.abc import Collection, Iterator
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

    @classmethod
    def find(cls, sheet: Sheet, known: Collection[str]) -> "Grid":
        """The header is the first row with the most of the `known` headings, which are folded."""

        def fit(number: int) -> tuple[int, int]:
            cells = sheet.rows[number].values()
            return (matches := len({folded(cell) for cell in cells} & set(known))), 0 if matches else len(cells)

        header_row = max(itertools.islice(sheet.rows, _MOST_TITLES), key=fit)
        header = sheet.rows[header_row]
        if len(header) > _MOST_COLUMNS:
            refuse(f"The header has more than {_MOST_COLUMNS:,} columns.", sheet.place(header_row))
        return cls(
            sheet,
            header_row,
            headings={column: str(cell)[:100] for column, cell in header.items() if not isinstance(cell, Unreadable)},
            titles={number: cells for number, cells in sheet.rows.items() if number < header_row},
            rows={n: cells for n, cells in sheet.rows.items() if n > header_row and _is_content(cells, header)},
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
            sums = (self._is_sum(column, number) for column in figures if column in self.rows[number])
            if len(self.rows) > 1 and any(sums):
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
        return bool(rest) and all(column in figures and _readings(cell) for column, cell in rest)

    def _is_sum(self, column: int, number: int) -> bool:
        above = [_readings(cells.get(column)) for other, cells in self.rows.items() if other != number]
        return any(
            math.isclose(total, sum(each.get(mark, 0) for each in above), rel_tol=1e-6, abs_tol=0.005)
            for mark, total in _readings(self.rows[number][column]).items()
        )


def _is_content(cells: Cells, header: Cells) -> bool:
    """Neither a note nor the header again, as a printed report has it on each page."""
    first = next(iter(cells.values()))
    is_note = isinstance(first, str) and first.startswith(f"{NOTE} ") and len(cells) == 1
    return not is_note and (cells != header or len(header) == 1)


def _readings(cell: Cell | None) -> dict[str, float]:
    if isinstance(cell, int | float):
        return {".": cell, ",": cell}
    return number_readings(cell) if isinstance(cell, str) else {}
