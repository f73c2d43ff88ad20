"""Reading the .xls workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from typing import Any

import olefile
import xlrd

from loopplan.errors import InvalidRequest
from loopplan.files.formats.number_formats import BUILT_IN, EPOCH_1904, reader_for
from loopplan.files.formats.sheets import NOTE, Allowance, Cell, Sheet, error_cell, refuse, sheet_name

_PASSWORD = "is protected by a password. Save it without one."


def read_xls(raw: bytes, title: str, allowance: Allowance) -> list[Sheet]:
    """Every sheet. A note comes without its cells."""
    allowance.spend(unpacked_bytes=len(raw))
    try:
        return list(_Book(_records(raw, title), allowance).sheets())
    except InvalidRequest:
        raise
    # Neither library has one exception for a damaged file.
    except Exception as error:
        refuse(f"{title} {_PASSWORD if 'encrypted' in str(error) else 'is corrupt, or is no .xls workbook.'}")


def _records(raw: bytes, title: str) -> bytes:
    """xlrd could unwrap the file itself, but would follow a damaged chain of sectors in circles."""
    with olefile.OleFileIO(io.BytesIO(raw)) as file:
        if file.exists("EncryptedPackage"):
            refuse(f"{title} {_PASSWORD}")
        stream = "Workbook" if file.exists("Workbook") else "Book"
        if file.get_size(stream) > len(raw) or (records := file.openstream(stream).read()).startswith(olefile.MAGIC):
            raise ValueError("no stream of records")
        return bytes(records)


class _Book:
    def __init__(self, records: bytes, allowance: Allowance) -> None:
        self._allowance = allowance
        self._book = book = xlrd.open_workbook(
            file_contents=records, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._epoch = EPOCH_1904 if book.datemode else Sheet.epoch
        codes = {key: each.format_str or "" for key, each in book.format_map.items()} | BUILT_IN
        self._readers = {key: reader_for(code, self._epoch) for key, code in codes.items()}

    def sheets(self) -> Iterator[Sheet]:
        for index, name in enumerate(self._book.sheet_names()):
            sheet = Sheet(sheet_name(name), epoch=self._epoch)
            if not sheet.name.startswith(NOTE):
                self._fill(sheet, self._book.sheet_by_index(index))
                self._book.unload_sheet(index)
            yield sheet

    def _fill(self, sheet: Sheet, source: Any) -> None:
        self._allowance.spend(cells=sum(map(source.row_len, range(source.nrows))))
        sheet.hidden = bool(source.visibility)
        sheet.merges = {(top + 1, left): (bottom, right - 1) for top, bottom, left, right in source.merged_cells}
        for index in range(source.nrows):
            values = ((column, self._value(sheet, index + 1, column, c)) for column, c in enumerate(source.row(index)))
            if cells := {column: cell for column, cell in values if cell != ""}:
                self._allowance.spend(rows=1)
                sheet.rows[index + 1] = cells
                sheet.hidden_rows += index in source.rowinfo_map and source.rowinfo_map[index].hidden

    def _value(self, sheet: Sheet, row: int, column: int, cell: Any) -> Cell:
        if cell.value == "":
            return ""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        style = self._book.xf_list[cell.xf_index]
        if cell.ctype == xlrd.XL_CELL_TEXT:
            if len(cell.value) > 100:
                self._allowance.spend(unpacked_bytes=len(cell.value))
            return sheet.trimmed(row, column, cell.value, style.alignment.indent_level)
        number: float = int(cell.value) if float(cell.value).is_integer() and abs(cell.value) < 1e15 else cell.value
        shows = self._readers.get(style.format_key)
        return shows(number) if shows else number
