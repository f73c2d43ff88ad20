"""Reading OpenDocument spreadsheets.

The XML is streamed here for the same reasons as that of .xlsx, and because one element may stand for a million rows:
they must be counted before they are made.
"""

import datetime

from loopplan.files.formats.archives import Archive
from loopplan.files.formats.delimited import cell_of
from loopplan.files.formats.number_formats import PERCENT, TIME, as_shown, measured, stored_number
from loopplan.files.formats.sheets import (
    LONGEST_CELL,
    NOTE,
    UNCALCULATED,
    Allowance,
    Cell,
    Cells,
    Sheet,
    Unreadable,
    error_cell,
    refuse,
    sheet_name,
)
from loopplan.files.formats.xml_parts import Attributes, XmlPart, local

_CONTENT, _MANIFEST = "content.xml", "META-INF/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
# Comments and drawings have text, and even tables, of their own.
_ASIDES = ("office:annotation", "draw:", "table:shapes", "table:dde-links")
_LAST_ROW, _LAST_COLUMN = 2**24, 2**14


def is_open_document(archive: Archive) -> bool:
    return bool(archive.find(_MANIFEST) and archive.find("mimetype"))


def read_ods(archive: Archive) -> list[Sheet]:
    """Every sheet. A note comes without its cells."""
    manifest, content = _Manifest(), _Content(archive.allowance)
    try:
        manifest.parse(archive, _MANIFEST)
        if manifest.is_encrypted:
            refuse(f"{archive.title} is protected by a password. Save it without one.")
        content.parse(archive, _CONTENT)
    except (LookupError, OverflowError):
        refuse(f"{archive.title} is corrupt: a part of it is missing.")
    return content.sheets or refuse(f"{archive.title} is an OpenDocument file, but no spreadsheet.")


class _Manifest(XmlPart):
    is_encrypted = False

    def start(self, name: str, attributes: Attributes) -> None:
        self.path.append(name)
        self.is_encrypted |= local(name) == "encryption-data"

    def end(self, _: str) -> None:
        self.path.pop()


class _Content(XmlPart):
    def __init__(self, allowance: Allowance) -> None:
        super().__init__()
        self.sheets: list[Sheet] = []
        self._allowance = allowance
        self._epoch = Sheet.epoch
        self._hidden_styles: set[str] = set()
        # The depth of an element whose content is passed over.
        self._aside: int | None = None
        # The attributes of the latest element of each name.
        self._latest: dict[str, Attributes] = {}
        self._row, self._column = 1, 0
        self._cells: Cells = {}
        self._paragraphs: list[str] = []

    def start(self, name: str, given: Attributes) -> None:
        self.path.append(tag := local(name))
        if self._aside is not None:
            return
        self._latest[tag] = attributes = {local(key): value for key, value in given.items()}
        if name.startswith(_ASIDES):
            self._aside = len(self.path)
        elif tag in _CELLS:
            self._paragraphs = []
        elif tag == "p":
            self.characters.clear()
        elif tag in _SPACES:
            self._allowance.spend(unpacked_bytes=(count := _count(attributes, "c")))
            self.characters.append(_SPACES[tag] * min(count, LONGEST_CELL))
        elif tag == "table-row":
            self._column, self._cells = 0, {}
        elif tag == "table":
            self._start_sheet(attributes)
        elif tag == "table-properties" and attributes.get("display") == "false":
            self._hidden_styles.add(self._latest["style"]["name"])
        elif tag == "null-date" and "date-value" in attributes:
            self._epoch = datetime.date.fromisoformat(attributes["date-value"][:10])

    def end(self, _: str) -> None:
        if self._aside is not None:
            self._aside = None if self._aside == len(self.path) else self._aside
            self.characters.clear()
        elif (tag := self.path[-1]) == "p":
            self._paragraphs.append("".join(self.characters))
        elif tag in _CELLS:
            self._end_cell(self._latest[tag], is_covered=tag != "table-cell")
        elif tag == "table-row":
            self._end_row(self._latest[tag])
        self.path.pop()

    def _start_sheet(self, attributes: Attributes) -> None:
        is_hidden = attributes.get("style-name") in self._hidden_styles
        self.sheets.append(Sheet(sheet_name(attributes["name"]), hidden=is_hidden, epoch=self._epoch))
        self._row = 1
        if self.sheets[-1].name.startswith(NOTE):
            self._aside = len(self.path)

    def _end_cell(self, attributes: Attributes, *, is_covered: bool) -> None:
        columns = range(self._column, self._column + _count(attributes, "number-columns-repeated"))
        if not is_covered and (cell := self._value(attributes)) != "":
            if columns.stop > _LAST_COLUMN:
                raise ValueError("wider than any sheet")
            self._allowance.spend(cells=len(columns) - 1)
            self._cells |= dict.fromkeys(columns, cell)
            down, across = (_count(attributes, f"number-{way}-spanned") - 1 for way in ("rows", "columns"))
            if down or across:
                self.sheets[-1].merges[self._row, self._column] = self._row + down, self._column + across
        self._column = columns.stop

    def _end_row(self, attributes: Attributes) -> None:
        rows, sheet = range(self._row, self._row + _count(attributes, "number-rows-repeated")), self.sheets[-1]
        if self._cells:
            if rows.stop > _LAST_ROW:
                raise ValueError("longer than any sheet")
            long_texts = sum(len(cell) for cell in self._cells.values() if isinstance(cell, str) and len(cell) > 100)
            copies = len(rows) - 1
            self._allowance.spend(
                rows=len(rows), cells=copies * len(self._cells), unpacked_bytes=len(rows) * long_texts
            )
            sheet.rows |= {row: dict(self._cells) for row in rows}
            sheet.hidden_rows += len(rows) * (attributes.get("visibility", "visible") != "visible")
        self._row = rows.stop

    def _value(self, attributes: Attributes) -> Cell:
        shown = "\n".join(self._paragraphs)
        if len(shown) > 7 * LONGEST_CELL:
            raise ValueError("longer than any cell")
        is_formula = "formula" in attributes
        # Not every program marks an error as one. Some store it as text, or as 0.
        if attributes.get("value-type") == "error" or (is_formula and shown and isinstance(cell_of(shown), Unreadable)):
            return error_cell(shown)
        match attributes.get("value-type"):
            case "float":
                return as_shown(stored_number(attributes["value"]), shown.strip())
            case "currency":
                return stored_number(attributes["value"])
            case "percentage":
                return measured(stored_number(attributes["value"]), PERCENT)
            case "date":
                return datetime.date.fromisoformat(attributes["date-value"][:10])
            case "time":
                return TIME
            case "boolean":
                return attributes["boolean-value"] == "true"
            case None if is_formula and not self._paragraphs:
                return UNCALCULATED
        return self.sheets[-1].trimmed(self._row, self._column, attributes.get("string-value") or shown)


def _count(attributes: Attributes, name: str) -> int:
    if (count := int(attributes.get(name, 1))) < 1:
        raise ValueError(name)
    return count
