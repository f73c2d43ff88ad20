"""Reading the sheet of settings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from loopplan.core.model import Model
from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.files.formats.sheets import NOTE, Cell, Misread, Sheet, folded, refuse
from loopplan.files.layout import DATE_ORDER, DECIMAL, FILE_SETTINGS, SETTINGS_HEADINGS, settings_of
from loopplan.files.reading.cells import CellReader
from loopplan.files.reading.grid import ABOVE_HEADER, Grid
from loopplan.files.reading.horizon import Horizon
from loopplan.files.reading.synonyms import REMARKS
from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan.schema.documents import Place
from loopplan.schema.fields import Field, Metadata, Number, Text
from loopplan.schema.records import MapOf, Nested, fields_of
from loopplan.wording import listed, nearest, quoted, unknown

_MOST_SETTINGS = 1000
_MARK_NAMES = {"point": ".", "dot": ".", "comma": ","}


class _Setting(NamedTuple):
    path: tuple[str, ...]
    field: Field
    row: int
    cell: Cell


class SettingsSheet:
    """Made first, since it names the model, but `read` last, when all the evidence of conventions is in."""

    def __init__(self, sheet: Sheet, cells: CellReader, usual_model: str | None = None) -> None:
        self.faults: list[Fault] = []
        self.warnings = list(sheet.warnings())
        self._cells = cells
        self._grid = grid = Grid.find(sheet, SETTINGS_HEADINGS)
        self._key, self._value = self._columns()
        grid.spread_merged(labels=())
        self.faults += (Fault((), detail, place) for detail, place in grid.strays())
        self._given = dict(self._filled_rows())
        if len(self._given) > _MOST_SETTINGS:
            refuse(f"There are more than {_MOST_SETTINGS:,} settings. Give each table its own sheet.", grid.place())
        self.model = self._model(usual_model)
        self._method = self._early("method.name")[0] or "crisp"
        self._known = settings_of(self.model, self._method)
        self._keys = {folded(key): key for key in self._known}
        self._settings: dict[tuple[str, ...], _Setting] = {}
        for row, (key, cell) in self._given.items():
            self._add(row, key, cell)
        for row, title in grid.titles.items():
            if self._value in title and "." in (key := str(title.get(self._key))) and self._resolve(key):
                self._refuse(row, ABOVE_HEADER)
        cells.decimals.chosen, cells.dates.chosen = self._convention(DECIMAL), self._convention(DATE_ORDER)

    def read(self) -> dict[str, Any]:
        """The horizon comes first, since weeks, days and short years are read against it."""
        document: dict[str, Any] = {}
        # Outer ones first, so that `solver.gap` adds to a `solver` that is given as JSON.
        settings = sorted(self._settings.values(), key=lambda setting: len(setting.path))
        self._fill(document, [each for each in settings if _is_of_horizon(each.path)])
        self._cells.horizon = Horizon.of(document)
        self._fill(document, [each for each in settings if not _is_of_horizon(each.path) and each.path[0] != "file"])
        return document

    def _fill(self, document: dict[str, Any], settings: list[_Setting]) -> None:
        for path, field, row, cell in settings:
            try:
                _put(document, path, self._cells.read(self._grid.sheet, field, cell))
            except Misread as error:
                self.faults.append(Fault(path, str(error), self._grid.place(row, self._value)))

    def place_of(self, path: Path) -> Place:
        """The setting that holds this part, or else the first that lies within it, or else the key that is missing."""
        around = [each for each in self._settings.values() if path[: len(each.path)] == each.path]
        within = [each for each in self._settings.values() if each.path[: len(path)] == path]
        if found := around or (within if path not in ((), ("data",)) else []):
            return self._grid.place(found[0].row, self._value)
        return {**self._grid.place(), "key": ".".join(map(str, path))} if path and not within else {}

    def _columns(self) -> tuple[int, int]:
        grid = self._grid
        columns = {folded(heading): column for column, heading in reversed(grid.headings.items())}
        if not set(SETTINGS_HEADINGS) <= set(columns):
            refuse("The settings need a header with the columns key and value.", grid.place(grid.header_row))
        key, value = columns["key"], columns["value"]
        for column, heading in grid.headings.items():
            if folded(heading) in REMARKS:
                self.warnings.append(f"In {grid.sheet.name}, the column {quoted(heading)} was not read.")
            elif column not in (key, value) and not heading.startswith(NOTE):
                detail = f"The settings have one key and one value. Start the heading of a note with {NOTE}."
                self.faults.append(Fault((), detail, grid.place(grid.header_row, column)))
        return key, value

    def _filled_rows(self) -> Iterator[tuple[int, tuple[str, Cell]]]:
        for row, cells in self._grid.rows.items():
            key = str(cells.get(self._key, ""))
            if self._value in cells and not key.startswith(NOTE):
                yield row, (key, cells[self._value])
            elif len(key.split(maxsplit=1)) == 1 and any(mark in key for mark in ",;=") and not key.startswith(NOTE):
                self._refuse(row, "The key and its value are in one cell. Give each its own column.")

    def _model(self, usual: str | None) -> Model:
        name, place = self._early("model")
        if (name := name or usual or "") not in MODELS:
            problem = unknown("model", name, MODELS) if name else f"Set model to {listed(MODELS, 'or')}."
            raise InvalidRequest([*self.faults, Fault(("model",), problem, place)])
        return MODELS[name]

    def _early(self, wanted: str) -> tuple[str, Place]:
        """A setting on which the meaning of the others depends, and its place."""
        for row, (key, cell) in self._given.items():
            if folded(key) == folded(wanted) and str(cell).lower() != "null":
                names = {folded(name): name for name in (*MODELS, *METHODS)}
                return names.get(folded(cell), str(cell)), self._grid.place(row, self._value)
        return "", self._grid.place()

    def _add(self, row: int, key: str, cell: Cell) -> None:
        if not (found := self._resolve(key)):
            self._refuse(row, self._unknown(key))
        elif earlier := self._settings.get(found[0]):
            self._refuse(row, f"Row {earlier.row} already sets {'.'.join(earlier.path)}.")
        else:
            self._settings[found[0]] = _Setting(*found, row, cell)
            self._cells.observe(self._grid.sheet, found[1], [cell])

    def _resolve(self, key: str) -> tuple[tuple[str, ...], Field] | None:
        """A key's path and field. It may go on past a known one, as `method.goals.cost.best` does."""
        steps = [step.strip() for step in key.split(".", 10)]
        for length in range(len(steps), 0, -1):
            if known := self._keys.get(folded("".join(steps[:length]))):
                path, field = tuple(known.split(".")), self._known[known]
                for step in steps[length:]:
                    if not (inner := _inner(field, step)):
                        return None
                    path, field = (*path, inner[0]), inner[1]
                return path, field
        return None

    def _unknown(self, key: str) -> str:
        if not key:
            return "This value has no key."
        whole_keys = {known.rpartition(".")[2]: known for known in self._known}
        if match := nearest(key, whole_keys) if "." not in key else None:
            return f"Unknown setting {quoted(key)}. Did you mean {quoted(whole_keys[match])}?"
        if folded(key).startswith("method") and not nearest(key[7:], whole_keys):
            return f"Unknown setting {quoted(key)}: the method {self._method} has no such option."
        return unknown("setting", key, self._known)

    def _convention(self, key: str) -> str | None:
        if not (setting := self._settings.get(tuple(key.split(".")))):
            return None
        choice, choices = str(setting.cell).lower(), FILE_SETTINGS[key].shape()["enum"]
        if (choice := _MARK_NAMES.get(choice, choice)) in choices:
            return choice
        detail = f"Expected {listed(map(quoted, choices), 'or')}, not {quoted(setting.cell)}."
        self.faults.append(Fault((), detail, self._grid.place(setting.row, self._value)))
        return None

    def _refuse(self, row: int, detail: str) -> None:
        self.faults.append(Fault((), detail, self._grid.place(row, self._key)))


def _is_of_horizon(path: tuple[str, ...]) -> bool:
    return path[0] == "calendar" or path == ("data", "periods")


def _inner(field: Field, step: str) -> tuple[str, Field] | None:
    if isinstance(field, Metadata):
        return step, Text("")
    name = "_".join(step.lower().split())
    if isinstance(field, MapOf):
        return name, field.item
    if isinstance(field, Nested):
        return next(((own, each) for own, each in fields_of(field.record).items() if folded(own) == folded(step)), None)
    # A number may be an object too, as a tolerance with a `share` is.
    if isinstance(field, Number) and name in field.shape().get("properties", ()):
        return name, field if name == "points" else Number("", most=1)
    return None


def _put(document: dict[str, Any], path: tuple[str, ...], value: Any) -> None:
    for step in path[:-1]:
        if document.get(step) is None:
            document[step] = {}
        if not isinstance(document := document[step], dict):
            raise Misread(f"Another row already gives {step} a value of its own.")
    if path[-1] in document:
        raise Misread(f"Another row already sets {'.'.join(path)}.")
    document[path[-1]] = value
