"""Writing workbooks that are good to read."""

import datetime
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xlsxwriter

from loopplan.files.formats.sheets import FORMULA_STARTS

Style = Mapping[str, Any]

_INK = "#1F3A5F"
TITLE: Style = {"bold": True, "font_size": 15, "font_color": _INK}
HEADER: Style = {"bold": True, "font_color": "white", "bg_color": _INK}
LIGHT_HEADER: Style = {"bold": True, "font_color": _INK, "bg_color": "#DCE6F1"}
BOLD: Style = {"bold": True}
MUTED: Style = {"font_color": "#5F6B7A"}
WRAPPED: Style = {"text_wrap": True, "valign": "top"}
LEFT: Style = {"align": "left"}
RIGHT: Style = {"align": "right"}
AS_TEXT: Style = {"num_format": "@"}
AS_DATE: Style = {"num_format": "yyyy-mm-dd"}

_LAST_ROW = 1_048_575
_SAMPLE = 500


class _Exact(float):
    """XlsxWriter would keep 16 digits, and a float has up to 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


@dataclass(frozen=True)
class Heading:
    name: str
    style: Style
    cells: Style
    is_figure: bool
    comment: str = ""
    choices: Sequence[str] = ()


class Workbook:
    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._formats: dict[tuple[Any, ...], Any] = {}

    def add_page(self, name: str, widths: Sequence[float] = ()) -> "Page":
        """With `widths` it is a page of prose and small tables, without grid lines."""
        sheet = self._book.add_worksheet(name[:31])
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
            sheet.hide_gridlines(2)
        return Page(self, sheet, widths)

    def add_table(
        self, name: str, headings: Sequence[Heading], rows: Sequence[Sequence[Any]], frozen_columns: int = 0
    ) -> None:
        """A sheet whose first row is the header. A table too long for one sheet goes on in the next."""
        for part, start in enumerate(range(0, len(rows) or 1, _LAST_ROW), 1):
            page = self.add_page(name if part == 1 else f"{name[:27]} {part}")
            page.fill(headings, rows[start : start + _LAST_ROW])
            page.sheet.freeze_panes(1, frozen_columns)

    def format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(dict(style))
        return self._formats[key]

    def finish(self) -> bytes:
        self._book.close()
        return self._file.getvalue()


class Page:
    def __init__(self, book: Workbook, sheet: Any, widths: Sequence[float]) -> None:
        self._book, self.sheet, self._widths = book, sheet, widths
        self.row = 0

    def fill(self, headings: Sequence[Heading], rows: Sequence[Sequence[Any]]) -> None:
        for column, heading in enumerate(headings):
            longest = max((len(_shown(row[column])) for row in rows[:_SAMPLE]), default=0)
            width = min(max(len(heading.name) + 5, longest + 5, 11), 60)
            # On the right, the indent keeps a heading clear of its filter button.
            aligned = {**RIGHT, "indent": 2} if heading.is_figure else {**LEFT, "indent": 1}
            self.sheet.set_column(column, column, width, self._book.format({**heading.cells, **aligned}))
            self.put(column, heading.name, {**heading.style, **aligned})
            if heading.comment:
                height = 40 + 18 * (len(heading.comment) // 40)
                self.sheet.write_comment(0, column, heading.comment, {"width": 300, "height": height, "font_size": 10})
            self.offer(heading.choices, column, 1, _LAST_ROW)
        self.sheet.repeat_rows(0)
        self.sheet.autofilter(0, 0, len(rows), len(headings) - 1)
        for self.row, row in enumerate(rows, 1):
            for column, value in enumerate(row):
                if value is not None:
                    # A cell with no style takes its column's.
                    self.put(column, value)

    def line(self, cells: Iterable[tuple[Any, Style]]) -> None:
        """The next row, as high as its wrapped text needs."""
        lines = 1
        for column, (value, style) in enumerate(cells):
            self.put(column, value, style)
            if style.get("text_wrap"):
                lines = max(lines, _lines(_shown(value), self._widths[column]))
        if lines > 1:
            self.sheet.set_row(self.row, 15 * lines)
        self.row += 1

    def paragraph(self, text: str, style: Style = WRAPPED) -> None:
        self.sheet.merge_range(self.row, 0, self.row, len(self._widths) - 1, "", self._book.format(style))
        self.put(0, text, style)
        size = style.get("font_size", 11) / 11
        self.sheet.set_row(self.row, min(400, 15 * size * _lines(text, sum(self._widths) / size) + 2))
        self.row += 1

    def put(self, column: int, value: Any, style: Style | None = None) -> None:
        """Text is always written as text, whatever it starts with."""
        if isinstance(value, str) and value.startswith(FORMULA_STARTS):
            # The prefix keeps it text when the user edits the cell.
            style = {**(style or {**AS_TEXT, **LEFT, "indent": 1}), "quote_prefix": True}
        at, look = (self.row, column), self._book.format(style) if style else None
        if isinstance(value, str):
            # XlsxWriter takes text between these tags for XML of its own.
            self.sheet.write_string(*at, json.dumps(value) if value.startswith("<r>") else value, look)
        elif isinstance(value, bool):
            self.sheet.write_string(*at, "yes" if value else "no", look)
        elif isinstance(value, datetime.date):
            self.sheet.write_datetime(*at, value, look)
        elif value is None:
            self.sheet.write_blank(*at, None, look)
        else:
            self.sheet.write_number(*at, _Exact(value) if isinstance(value, float) else value, look)

    def offer(self, choices: Sequence[str], column: int, first_row: int, last_row: int) -> None:
        """A drop-down list, which does not forbid other spellings."""
        if choices and not any("," in choice for choice in choices):
            rule = {"validate": "list", "source": list(choices), "show_error": False}
            self.sheet.data_validation(first_row, column, last_row, column, rule)


def _shown(value: Any) -> str:
    return f"{value:,.2f}" if isinstance(value, float) else "" if value is None else str(value)


def _lines(text: str, width: float) -> int:
    return max(1, math.ceil(len(text) / width))
