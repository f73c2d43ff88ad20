"""From sheets to a request."""

from collections.abc import Iterable, Iterator, Sequence

from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.files.formats.sheets import NOTE, Sheet, folded, refuse
from loopplan.files.layout import DATE_ORDER, DECIMAL, SETTINGS, SETTINGS_HEADINGS
from loopplan.files.reading.cells import CellReader
from loopplan.files.reading.settings import SettingsSheet
from loopplan.files.reading.table_sheet import TableSheet
from loopplan.request import read_request
from loopplan.schema.documents import FileDocument, Place, placed
from loopplan.schema.limits import Limits
from loopplan.schema.records import tables_of
from loopplan.wording import unknown

_MOST_FAULTS = 1000


def read_sheets(sheets: Sequence[Sheet], warnings: Iterable[str], limits: Limits) -> FileDocument:
    """The request, not yet checked. If a cell cannot be read, the request's other faults are raised with that one."""
    reading = _Reading(sheets)
    document = reading.document(warnings)
    if not reading.faults:
        return document
    try:
        read_request(document, limits)
    except InvalidRequest as invalid:
        reading.faults += reading.news_among(invalid.faults)
    left_out = len(reading.faults) - _MOST_FAULTS
    rest = [Fault((), f"And {left_out:,} more faults.")] if left_out > 0 else []
    raise InvalidRequest(placed(document, reading.faults[:_MOST_FAULTS]) + rest)


def read_some_sheets(sheets: Sequence[Sheet], warnings: Iterable[str], model: str) -> FileDocument:
    """Part of a request of this model, to be merged into the rest."""
    if not any(folded(sheet.name) == SETTINGS for sheet in sheets):
        sheets = [*sheets, Sheet(SETTINGS, rows={1: dict(enumerate(SETTINGS_HEADINGS))})]
    reading = _Reading(sheets, part_of=model)
    document = reading.document(warnings)
    if reading.faults:
        raise InvalidRequest(placed(document, reading.faults[:_MOST_FAULTS]))
    return document


class _Reading:
    def __init__(self, sheets: Sequence[Sheet], part_of: str | None = None) -> None:
        self._is_whole = part_of is None
        self.faults: list[Fault] = []
        self._cells = CellReader(DECIMAL, DATE_ORDER)
        self._sheets: dict[str, Sheet] = {}
        for sheet in sheets:
            if (first := self._sheets.setdefault(folded(sheet.name), sheet)) is not sheet:
                self.faults.append(Fault((), f"This is the same table as {first.name}. Keep one.", sheet.place()))
        if SETTINGS not in self._sheets:
            refuse(f"There is no sheet or CSV file called {SETTINGS}, which names the model. Start from an example.")
        self._settings = SettingsSheet(self._sheets[SETTINGS], self._cells, part_of)
        self._known = tables_of(self._settings.model.data)
        self._tables = dict(self._table_sheets())

    def _table_sheets(self) -> Iterator[tuple[str, TableSheet]]:
        names = {folded(name): name for name in self._known}
        for key, sheet in self._sheets.items():
            if name := names.get(key):
                yield name, TableSheet(name, self._known[name], sheet, self._cells, is_whole=self._is_whole)
            elif key != SETTINGS:
                problem = unknown("hidden sheet" if sheet.hidden else "sheet", sheet.name, self._known)
                detail = f"{problem} To keep it as a note, start its name with {NOTE}."
                self.faults.append(Fault((), detail, sheet.place()))

    def document(self, warnings: Iterable[str]) -> FileDocument:
        parts = self._settings.read()
        data = parts.setdefault("data", {})
        self.faults += self._settings.faults
        notes = [*warnings, *self._sheets[SETTINGS].warnings()]
        for name, table in self._tables.items():
            if rows := table.read():
                if data.get(name):
                    place = self._settings.place_of(("data", name))
                    self.faults.append(Fault(("data", name), "This table has a sheet of its own too.", place))
                data[name] = rows
            self.faults += table.faults
            notes += table.warnings
        return FileDocument(parts, self._place_of, [*notes, *self._cells.decimals.assumptions.values()])

    def _place_of(self, path: Path) -> Place:
        if path[:1] == ("data",) and len(path) > 1:
            if table := self._tables.get(str(path[1])):
                return table.place_of(path[2:])
            if len(path) == 2 and path[1] in self._known:
                return {"sheet": path[1]}
        return self._settings.place_of(path)

    def news_among(self, faults: Iterable[Fault]) -> list[Fault]:
        """Leave out those that only say that a cell which could not be read is missing."""
        unread = {fault.path for fault in self.faults if fault.path}
        unread |= {(*path[:-1], "period") for path in unread if path[-1] == "date"}
        lacking = {(name, field) for name, table in self._tables.items() for field in table.lacking}
        return [fault for fault in faults if fault.path not in unread and fault.path[1::2] not in lacking]
