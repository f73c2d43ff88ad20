"""CSV, in and out."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from loopplan.files.formats.sheets import BLANKS, FORMULA_STARTS, Allowance, Cell, Sheet, error_cell, folded, refuse

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;]*(?=[\r\n])', re.IGNORECASE)
_ERRORS = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG|VALEUR)!|(NAME|NOM)\?)|#{4,}")
_INDENT = re.compile(r'"?( +)\S')
# How programs keep a spreadsheet from turning 0017 into 17.
_PROTECTED = re.compile(r'="([^"]*)"')


def read_csv(name: str, text: str, headings: Collection[str], allowance: Allowance) -> Sheet:
    """`headings` are the folded names that the header may hold. The separator is the one that brings them out."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        lines = text[:100_000].splitlines()[:100]
        separator = max(
            _SEPARATORS, key=lambda each: max((_fit(line, each, headings) for line in lines), default=(0, 0))
        )
    allowance.spend(cells=text.count(separator) + max(text.count("\n"), text.count("\r")))
    sheet = Sheet(name, separator=separator, indents=dict(_indents(text)))
    # Not being strict forgives a space after a closing quote. An open quote would swallow the rows after it.
    reader = csv.reader(io.StringIO(text + "\n\x00", newline=""), delimiter=separator, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):
        for fields in reader:
            if any("\x00" in field for field in fields):
                if fields == ["\x00"] and next(reader, None) is None:
                    return sheet
                break
            if cells := {column: cell for column, field in enumerate(fields) if field and (cell := cell_of(field))}:
                sheet.rows[number], sheet.widths[number] = cells, len(fields)
                allowance.spend(rows=1)
            number = reader.line_num + 1
    return refuse(
        "The file is corrupt, or is not CSV: a quote is never closed, or this is not text.", sheet.place(number)
    )


def _indents(text: str) -> Iterator[tuple[tuple[int, int], int]]:
    """Of the first column only. In the others, spaces come after a separator for their looks."""
    if "\n " in text or '\n" ' in text:
        for number, line in enumerate(io.StringIO(text, newline=""), 1):
            if (indent := _INDENT.match(line)) is not None:
                yield (number, 0), len(indent[1])


def _fit(line: str, separator: str, headings: Collection[str]) -> tuple[int, int]:
    """How many known headings the line has if it is split so, and then how many fields."""
    fields = line.split(separator)
    known = sum(folded(field).strip('"') in headings for field in fields)
    return known, len(fields)


def cell_of(field: str) -> Cell:
    text = field.strip(BLANKS)
    if text[:1] not in "'=#":
        return text
    if text.startswith("'") and text[1:].startswith(FORMULA_STARTS):
        return text[1:]
    if protected := _PROTECTED.fullmatch(text):
        return protected[1]
    return error_cell(text) if _ERRORS.fullmatch(text) else text


def csv_text(
    columns: Sequence[str], rows: Iterable[Mapping[str, Any]], is_formula: Callable[[str], object] | None = None
) -> str:
    """Text that a spreadsheet would take for a formula gains a leading apostrophe, which `read_csv` takes off.

    For a reader that would not take it off, `is_formula` narrows down which text that is.
    """

    def guarded(cell: object) -> object:
        starts_as_one = isinstance(cell, str) and cell.startswith(FORMULA_STARTS)
        return f"'{cell}" if starts_as_one and (not is_formula or is_formula(str(cell))) else cell

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([guarded(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()
