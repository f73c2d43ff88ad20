"""Rows and ids that are valid as they stand, but may not be what the planner meant. Each rule gives warnings."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from loopplan.files.formats.sheets import Cell, Cells
from loopplan.files.reading.grid import TOTAL, Grid, is_sum, readings_of
from loopplan.schema.fields import Text
from loopplan.schema.records import Table, fields_of
from loopplan.solving.plan import Row
from loopplan.wording import counted, first_few, listed, quoted

# These may as well be a product's name, so a row is left out only on the word of its figures.
MAYBE_TOTAL = re.compile(
    r"((teil|zwischen|end)?(ergebnis|summe)|insgesamt|results?|résultat|resultado|risultato|resultaat|overall|all|"
    r"(sub|sous|grand)[ -]?total|total g[eé]n[eé]ral|totale complessivo|(eind|sub)totaal|totalt|summa|i alt|yhteensä|"
    r"razem|ogółem|celkem|součet|összesen|toplam|soma|итого?|всего|合计|合計|总计|総計|총계|∑)[:.]?",
    re.IGNORECASE,
)
_TOTAL_OF = re.compile(rf"({TOTAL.pattern}|{MAYBE_TOTAL.pattern}) .+|.+ ({TOTAL.pattern}|ergebnis)", re.IGNORECASE)
_SHORTENED = re.compile(r"\d[.,]\d+E\+\d\d")
_FREE_TEXT = ("name", "unit", "order")
_MOST = 5


def drop_doubtful_totals(grid: Grid, labels: Collection[int], figures: Collection[int]) -> Iterator[str]:
    """Leave out a last row that adds up, and has a doubtful word or nothing in the columns that are `labels`."""
    if len(grid.rows) < 2 or not labels:
        return
    *above, last = grid.rows.values()
    names = [last[column] for column in labels if column in last]
    is_nameless = not names and len(above) > 1
    if (is_nameless or (len(names) == 1 and MAYBE_TOTAL.fullmatch(str(names[0])))) and _adds_up(last, above, figures):
        yield f"Row {grid.rows.popitem()[0]} of {grid.sheet.name} holds totals, and was left out."


def rows_like_totals(grid: Grid, labels: Collection[int], figures: Collection[int]) -> Iterator[str]:
    if suspects := [f"row {row} ({quoted(name)})" for row, name in _like_totals(grid, labels, figures)]:
        yield (
            f"In {grid.sheet.name}, rows that look like totals were read as data: {first_few(suspects)}. "
            "Delete them, or put the name in quotes if it is one."
        )


def _like_totals(grid: Grid, labels: Collection[int], figures: Collection[int]) -> Iterator[tuple[int, Cell]]:
    """Rows with one label, which is a word for a total or stands beside the sums of the rows above."""
    last = next(reversed(grid.rows), 0)
    run: list[Cells] = []
    for number, cells in grid.rows.items():
        names = [cells[column] for column in labels if column in cells]
        name = str(names[0]) if len(names) == 1 and not str(names[0]).startswith('"') else ""
        may_sum = name and (_TOTAL_OF.fullmatch(name) or (number == last and _addends(cells, run, figures) > 2))
        if MAYBE_TOTAL.fullmatch(name) or (may_sum and _adds_up(cells, run, figures)):
            yield number, name
        if may_sum:
            run = []
        else:
            run.append(cells)


def _adds_up(total: Cells, rows: Collection[Cells], figures: Collection[int]) -> bool:
    filled = [column for column in figures if column in total]
    return _addends(total, rows, figures) > 0 and all(is_sum(total, rows, column) for column in filled)


def _addends(total: Cells, rows: Collection[Cells], figures: Collection[int]) -> int:
    """How many of the rows have a figure above one of the total's."""
    filled = [column for column in figures if column in total]
    return sum(any(any(readings_of(cells.get(column)).values()) for column in filled) for cells in rows)


def second_table(grid: Grid) -> Iterator[str]:
    """Last year's figures or a trial may stand below the table, under the same header or after empty rows."""
    after_gaps = [below for above, below in itertools.pairwise(grid.rows) if below - above > 2]
    if grid.repeats:
        start, sign = grid.repeats[0], "repeats the header"
    # Empty rows that come again and again only set groups apart.
    elif 0 < len(after_gaps) <= 2:
        start, sign = after_gaps[0], "follows a gap"
    else:
        return
    if rows := sum(number >= start for number in grid.rows):
        yield (
            f"In {grid.sheet.name}, row {start} {sign}. What follows ({counted(rows, 'row')}) was read as part of "
            "the same table. If that is another table, move it to a sheet of its own."
        )


def doubtful_ids(tables: Mapping[str, Table], data: Mapping[str, list[Row]]) -> Iterator[str]:
    """Ids that a slip of the hand or a spreadsheet may have made out of others."""
    ids: dict[str, set[str]] = defaultdict(set)
    for name, rows in data.items():
        for column, field in fields_of(tables[name].row).items():
            # An id that refers to another table is refused if that does not have it.
            if isinstance(field, Text) and column not in _FREE_TEXT and (column,) not in tables[name].refers_to:
                usual = field.default if isinstance(field.default, str) else ""
                ids[column] |= {row.get(column) or usual for row in rows}
    for column, names in ids.items():
        alike: dict[str, list[str]] = defaultdict(list)
        for name in sorted(names - {""}):
            alike["".join(name.casefold().split()).lstrip("0")].append(name)
        if twins := [listed(map(quoted, group[:_MOST])) for group in alike.values() if len(group) > 1]:
            more = f"; and {len(twins) - _MOST:,} more" if twins[_MOST:] else ""
            yield (
                f"Ids of a {column} that differ only in case, spaces or leading zeros were read as different ones: "
                f"{'; '.join(twins[:_MOST])}{more}."
            )
        if shortened := sorted(filter(_SHORTENED.fullmatch, names)):
            yield f"A spreadsheet seems to have cut digits off the id of a {column}: {first_few(shortened)}."
