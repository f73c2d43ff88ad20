"""A valid request as a workbook or as CSV files. The workbook explains itself, so any request serves as a template."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from loopplan.core.model import Model
from loopplan.files.formats.delimited import csv_text
from loopplan.files.formats.sheets import NOTE, Cell
from loopplan.files.layout import ENCODING, SETTINGS, SETTINGS_HEADINGS, columns_of, settings_of, split_fuzzy
from loopplan.files.reading.cells import cell_for
from loopplan.files.spellings import number_readings
from loopplan.files.writing import workbook as look
from loopplan.files.writing.workbook import Heading, Workbook
from loopplan.models import MODELS
from loopplan.schema.fields import Choice, Date, Field, Flag, Number, Text
from loopplan.schema.records import ListOf, MapOf, Nested, Table, fields_of, tables_of
from loopplan.solving.plan import Row
from loopplan.wording import listed

_HOW_TO = (
    "Each sheet is a table, and the sheet settings holds everything else. Replace the rows with your own. "
    "Columns with a dark heading are required. Other columns, and sheets that you do not need, may stay empty.",
    "To give a range for a value that may be uncertain, such as quantity, add the columns quantity_low and "
    "quantity_high. In settings, write it as [lowest, most likely, highest].",
    "To use dates, fill in calendar.start and calendar.period in settings. "
    "A table with a period then also takes a date in its place, or weeks, months or dates across the top.",
    f"A sheet or a column whose name starts with {NOTE} is not read, so you can keep notes there.",
)


def request_workbook(request: Mapping[str, Any]) -> bytes:
    model, book = MODELS[request["model"]], Workbook()
    _add_guide(book, model)
    _add_settings(book, request)
    for name, table in tables_of(model.data).items():
        headings, rows = _table(table, request["data"].get(name) or [], is_dated=bool(request.get("calendar")))
        columns = [_heading(heading, columns_of(table)[heading].field) for heading in headings]
        book.add_table(name, columns, [[row.get(heading) for heading in headings] for row in rows])
    return book.finish()


def request_csv_files(request: Mapping[str, Any]) -> dict[str, str]:
    """The text of each file, by its name."""
    settings = [{"key": key, "value": cell} for key, (_, cell) in _settings(request).items() if cell is not None]
    files = {SETTINGS: _csv(SETTINGS_HEADINGS, settings)}
    for name, table in tables_of(MODELS[request["model"]].data).items():
        files[name] = _csv(*_table(table, request["data"].get(name) or [], is_dated=bool(request.get("calendar"))))
    return {f"{name}.csv": text for name, text in files.items()}


def request_zip(request: Mapping[str, Any]) -> bytes:
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in request_csv_files(request).items():
            # Without the mark, Excel reads the text in the computer's own code page.
            archive.writestr(name, text.encode("utf-8-sig"))
    return raw.getvalue()


def _csv(headings: Sequence[str], rows: list[Row]) -> str:
    """1.125 is written 1.1250, which reads only one way. A file.decimal would outlive the saving by other programs."""

    def unmistakable(cell: object) -> object:
        is_doubtful = isinstance(cell, float) and len(set(number_readings(repr(cell)).values())) > 1
        return Decimal(f"{cell!r}0") if is_doubtful else cell

    return csv_text(headings, ({heading: unmistakable(cell) for heading, cell in row.items()} for row in rows))


def _table(table: Table, given: list[Row], *, is_dated: bool) -> tuple[list[str], list[Row]]:
    """Headings, those in use first, and the cells under them."""
    columns = columns_of(table)
    rows: list[Row] = [{} for _ in given]
    for row, source in zip(rows, given, strict=True):
        for name, value in source.items():
            for part, point in (split_fuzzy(value) if isinstance(value, list | dict) else {None: value}).items():
                row[f"{name}_{part}" if part else name] = cell_for(columns[name].field, point)
    used = {heading for row in rows for heading in row}
    if not used & {"period", "date"}:
        used.add("date" if is_dated else "period")
    used |= {heading for heading, column in columns.items() if column.field.required and heading != "period"}
    if "quantity" in used:
        used |= {"quantity_low", "quantity_high"}
    spare = [name for name, column in columns.items() if not column.part and name not in {*used, "period", "date"}]
    return [heading for heading in columns if heading in used] + spare, rows


def _settings(request: Mapping[str, Any]) -> dict[str, tuple[Field, Cell | None]]:
    """Every setting that could be filled in, with the cell that this request gives it."""
    known = settings_of(MODELS[request["model"]], (request.get("method") or {}).get("name") or "crisp")
    settings: dict[str, tuple[Field, Cell | None]] = {}
    for key, field in known.items():
        *outer, name = key.split(".")
        holder: Any = request
        for step in outer:
            holder = holder.get(step) or {}
        is_group = key == "method" or isinstance(field, Nested | Table)
        if name not in holder:
            settings |= {} if is_group or key == ENCODING else {key: (field, None)}
        elif not (is_group and holder[name]):
            # An empty table stands here as [], because a sheet with no rows is one that was not filled in.
            settings |= dict(_entries(key, field, holder[name]))
    return settings


def _entries(key: str, field: Field, value: Any) -> Iterator[tuple[str, tuple[Field, Cell | None]]]:
    if value and isinstance(field, MapOf | Nested):
        for name, inner in value.items():
            inner_field = field.item if isinstance(field, MapOf) else fields_of(field.record)[name]
            yield from _entries(f"{key}.{name}", inner_field, inner)
    else:
        yield key, (field, cell_for(field, value))


def _add_settings(book: Workbook, request: Mapping[str, Any]) -> None:
    page = book.add_page(SETTINGS, widths=(32, 46, 30, 74))
    page.line((heading, look.HEADER) for heading in (*SETTINGS_HEADINGS, f"{NOTE} if empty", f"{NOTE} meaning"))
    page.sheet.freeze_panes(1, 0)
    box = {**look.WRAPPED, **look.LEFT, "border": 1, "border_color": "#C9D1DB"}
    note = {**look.WRAPPED, **look.MUTED}
    for key, (field, cell) in _settings(request).items():
        page.offer(_choices(field), 1, page.row, page.row)
        if_empty = "needed for dates" if key.startswith("calendar.") and field.required else _if_empty(field)
        value = cell, {**box, **_style(field)}
        page.line(
            [(key, look.WRAPPED), value, (if_empty, {**note, **look.LEFT, "indent": 1}), (_prose(field.meaning), note)]
        )


def _add_guide(book: Workbook, model: Model) -> None:
    page = book.add_page(f"{NOTE} guide", widths=(26, 36, 26, 78))
    page.paragraph(model.title, look.TITLE)
    page.paragraph(model.summary)
    tables = tables_of(model.data)
    has_periods = "periods" in fields_of(model.data)
    for text in _HOW_TO:
        if has_periods or "calendar" not in text:
            page.paragraph(text, {**look.WRAPPED, **look.MUTED})
    for name, table in tables.items():
        page.row += 1
        page.paragraph(name, look.HEADER)
        key = listed(table.key)
        rule = f"Rows with the same {key} add up." if table.adds_up else f"One row for each {key}."
        page.paragraph(f"{_prose(table.meaning)} {rule}{' Required.' if table.required else ''}")
        page.line((heading, look.LIGHT_HEADER) for heading in ("column", "holds", "if empty", "meaning"))
        for heading, column in columns_of(table).items():
            if not column.part:
                cells = heading, _kind(column.field), _if_empty(column.field), _prose(column.field.meaning)
                page.line((cell, look.WRAPPED) for cell in cells)


def _heading(name: str, field: Field) -> Heading:
    if_empty = _if_empty(field)
    ending = " Required." if field.required else f" If empty: {if_empty}." if if_empty else ""
    comment = f"{_prose(field.meaning)}\n{_kind(field).capitalize()}.{ending}"
    style = look.HEADER if field.required or name == "date" else look.LIGHT_HEADER
    return Heading(name, style, _style(field), isinstance(field, Number), comment, _choices(field))


def _prose(text: str) -> str:
    """The schemas mark names as Markdown does."""
    return text.replace("`", "")


def _style(field: Field) -> look.Style:
    # In a cell formatted as text, a spreadsheet leaves an id such as 0017 or 1-2 as it was typed.
    return look.AS_TEXT if isinstance(field, Text) else look.AS_DATE if isinstance(field, Date) else {}


def _choices(field: Field) -> tuple[str, ...]:
    return field.choices if isinstance(field, Choice) else ("yes", "no") if isinstance(field, Flag) else ()


def _kind(field: Field) -> str:
    if isinstance(field, Number):
        is_share = (field.least, field.most) == (0, 1)
        kind = "whole number" if field.whole else "share, as 0.05 or 5%" if is_share else "number"
        return kind + (", may be uncertain" if field.fuzzy else "")
    if choices := _choices(field):
        return listed(choices, "or")
    return "date" if isinstance(field, Date) else "list" if isinstance(field, ListOf) else "text"


def _if_empty(field: Field) -> str:
    default = field.shown_default
    if field.required or default is None:
        return "required" if field.required else _prose(field.absent or "")
    return ("yes" if default else "no") if isinstance(default, bool) else str(default).removesuffix(".0")
