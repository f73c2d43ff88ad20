"""From sheets to a request."""

from collections.abc import Iterable, Sequence

from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.files.formats.sheets import NOTE, Allowance, Sheet, folded, refuse
from loopplan.files.layout import DATE_ORDER, DECIMAL, SETTINGS, SETTINGS_HEADINGS
from loopplan.files.reading.cells import CellReader
from loopplan.files.reading.naming import Naming
from loopplan.files.reading.settings import SettingsSheet
from loopplan.files.reading.suspects import doubtful_ids
from loopplan.files.reading.table_sheet import TableSheet
from loopplan.request import read_request
from loopplan.schema.documents import FileDocument, Place, placed
from loopplan.schema.limits import Limits
from loopplan.schema.records import tables_of

_MOST_FAULTS = 1000


def read_sheets(sheets: Sequence[Sheet], warnings: Iterable[str], limits: Limits) -> FileDocument:
    """The request, not yet checked. If a cell cannot be read, the request's other faults are raised with that one."""
    reading = _Reading(sheets)
    document = reading.document(warnings, limits)
    # Where periods run across, one cell serves many rows. Checked here, its fault is told only once.
    if reading.faults or reading.has_periods_across:
        try:
            read_request(document, limits)
        except InvalidRequest as invalid:
            reading.faults += reading.news_among(invalid.faults)
    return _unless_faulty(document, reading.faults)


def read_some_sheets(sheets: Sequence[Sheet], warnings: Iterable[str], model: str, limits: Limits) -> FileDocument:
    """Part of a request of this model, to be merged into the rest."""
    if not any(folded(sheet.name) == SETTINGS and sheet.rows for sheet in sheets):
        sheets = [*sheets, Sheet(SETTINGS, rows={1: dict(enumerate(SETTINGS_HEADINGS))})]
    reading = _Reading(sheets, part_of=model)
    return _unless_faulty(reading.document(warnings, limits), reading.faults)


def _unless_faulty(document: FileDocument, faults: list[Fault]) -> FileDocument:
    if not faults:
        return document
    distinct = list({str(fault): fault for fault in faults if fault.place}.values())
    distinct += placed(document, (fault for fault in faults if not fault.place))
    left_out = len(distinct) - _MOST_FAULTS
    rest = [Fault((), f"And {left_out:,} more faults.")] if left_out > 0 else []
    raise InvalidRequest(distinct[:_MOST_FAULTS] + rest)


class _Reading:
    def __init__(self, sheets: Sequence[Sheet], part_of: str | None = None) -> None:
        self._cells = CellReader(DECIMAL, DATE_ORDER)
        notes = [sheet.name for sheet in sheets if sheet.name.startswith(NOTE)]
        settings = [sheet for sheet in sheets if sheet.rows and folded(sheet.name) == SETTINGS]
        if not settings:
            refuse(f"There is no sheet or CSV file called {SETTINGS}, which names the model. Start from an example.")
        self.faults = [
            Fault((), f"This is the same table as {settings[0].name}. Keep one.", each.place()) for each in settings[1:]
        ]
        self._settings = SettingsSheet(settings[0], self._cells, part_of)
        self._known = tables_of(self._settings.model.data)
        naming = Naming([sheet for sheet in sheets if sheet.rows and sheet not in settings], notes, self._known)
        self.faults += naming.faults
        self._warnings = [*self._settings.warnings, *naming.warnings()]
        self._tables = {
            name: TableSheet(name, self._known[name], sheet, self._cells, is_whole=part_of is None)
            for name, sheet in naming.sheets.items()
        }

    @property
    def has_periods_across(self) -> bool:
        return any(table.header.across for table in self._tables.values())

    def document(self, warnings: Iterable[str], limits: Limits) -> FileDocument:
        parts = self._settings.read()
        data = parts.setdefault("data", {})
        self.faults += self._settings.faults
        notes, allowance = [*warnings, *self._warnings], Allowance(limits)
        tables = {name: rows for name, table in self._tables.items() if (rows := table.read(allowance))}
        for name, table in self._tables.items():
            if name in tables and data.get(name):
                place = self._settings.place_of(("data", name))
                self.faults.append(Fault(("data", name), "This table has a sheet of its own too.", place))
            self.faults += table.faults
            notes += table.warnings
        data |= tables
        notes += [*self._cells.assumptions.values(), *doubtful_ids(self._known, tables)]
        return FileDocument(parts, self._place_of, notes)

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
        unread |= {(*path[:-1], "date") for path in unread if path[-1] == "period"}
        lacking = {(name, field) for name, table in self._tables.items() for field in table.header.lacking}
        return [fault for fault in faults if fault.path not in unread and fault.path[1::2] not in lacking]
