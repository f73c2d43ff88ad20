"""What an ERP does not know, merged by key into what it does."""

import copy
import datetime
import pathlib
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

from loopplan.errors import Fault, InvalidRequest, Path
from loopplan.files.reading.uploads import read_part
from loopplan.models import MODELS
from loopplan.schema.calendar import Calendar
from loopplan.schema.documents import FileDocument, Place, file_warnings
from loopplan.schema.fields import expected
from loopplan.schema.limits import Limits
from loopplan.schema.records import fields_of, tables_of
from loopplan.solving.plan import Row
from loopplan.wording import counted, first_few, nearest, quoted

MODEL = "closed_loop_mrp"
_TABLES = tables_of(MODELS[MODEL].data)


class Extras:
    """Any part of a request. A row changes the ERP's row that has its key, and is added if there is none."""

    def __init__(self, document: object, name: str) -> None:
        self.notes = list(file_warnings(document))
        self._document, self._name = document, name
        self._origins: dict[tuple[str, int], int] = {}
        self.envelope = self._object((), copy.deepcopy(document))
        data = self._object(("data",), self.envelope.pop("data", {}))
        self.tables = {name: self._rows(name, data.pop(name)) for name in list(data) if name in _TABLES}
        self.settings = data
        if self.envelope.get("model", MODEL) != MODEL:
            raise self._fault(("model",), f"An ERP is planned with {MODEL}.")
        self.calendar = self._object(("calendar",), self.envelope.pop("calendar", {}))

    @property
    def mentioned(self) -> set[str]:
        """Every text in the tables, among which are the ids of products."""
        return {cell for rows in self.tables.values() for row in rows for cell in row.values() if isinstance(cell, str)}

    def merge(self, data: dict[str, Any], calendar: Calendar) -> None:
        self._note_strangers({row["product"] for row in data["products"]})
        for name in self.tables:
            rows = data.setdefault(name, [])
            (self._merge_lines if _TABLES[name].adds_up else self._merge_rows)(name, rows, calendar)

    def place_of(self, path: Path) -> Place:
        """Where a part of the merged request came from."""
        if len(path) > 2 and path[0] == "data" and isinstance(path[2], int):
            if (index := self._origins.get((str(path[1]), path[2]))) is None:
                return {}
            path = (*path[:2], index, *path[3:])
        elif not (path and path[0] in self.envelope) and not (path[1:] and path[1] in {*self.settings, *self.calendar}):
            return {}
        return self._place(path)

    @staticmethod
    def key(name: str, row: Row, calendar: Calendar) -> Hashable:
        """Of a row in a table. As text, since the row is not checked yet and may hold anything."""
        table, fields = _TABLES[name], fields_of(_TABLES[name].row)
        with suppress(KeyError, TypeError, ValueError):
            row = {"period": max(1, calendar.period_of(datetime.date.fromisoformat(row["date"]), table.timing))} | row
        return tuple(str(row.get(column, fields[column].default)) for column in table.key)

    def _merge_rows(self, name: str, rows: list[Row], calendar: Calendar) -> None:
        known = {self.key(name, row, calendar): index for index, row in enumerate(rows)}
        for origin, row in enumerate(self.tables[name]):
            # Taken out, so that a key which the file repeats is refused as in any request.
            index = known.pop(self.key(name, row, calendar), len(rows))
            self._put(name, rows, index, origin)

    def _merge_lines(self, name: str, rows: list[Row], calendar: Calendar) -> None:
        """A line that names an order changes that order's. Any other stands for all of its product and period."""
        keys = {self.key(name, row, calendar) for row in self.tables[name] if "order" not in row}
        if replaced := [row for row in rows if self.key(name, row, calendar) in keys]:
            orders = first_few(list(dict.fromkeys(quoted(row.get("order") or row["product"]) for row in replaced)), 5)
            advice = " To expect more than is ordered, give a forecast." if name == "demand" else ""
            self.notes.append(
                f"{self._name} replaces {counted(len(replaced), 'line')} of the ERP's {name}: {orders}.{advice}"
            )
            rows[:] = [row for row in rows if self.key(name, row, calendar) not in keys]
        of_order: dict[str, list[int]] = {}
        for index, row in enumerate(rows):
            of_order.setdefault(_order(row), []).append(index)
        closed = []
        for origin, row in enumerate(self.tables[name]):
            lines = of_order.get(_order(row), []) if "order" in row else []
            is_dated = "date" in row or "period" in row
            if len(lines) > 1 and is_dated:
                lines = [
                    each for each in lines if self.key(name, rows[each], calendar) == self.key(name, row, calendar)
                ]
            if len(lines) > 1 and "quantity" in row:
                raise self._fault(("data", name, origin), "The order has several lines of this product. Give the date.")
            if "order" in row and not lines and not is_dated:
                closed.append(quoted(row["order"]))
                continue
            for index in lines or [len(rows)]:
                self._put(name, rows, index, origin)
        if closed:
            self.notes.append(f"{self._name} names orders that are not open, which were left out: {first_few(closed)}.")

    def _put(self, name: str, rows: list[Row], index: int, origin: int) -> None:
        given = self.tables[name][origin]
        if index == len(rows):
            rows.append({})
        if "period" in given:
            rows[index].pop("date", None)
        rows[index] |= given
        self._origins[name, index] = origin

    def _note_strangers(self, products: set[str]) -> None:
        given = [str(row.get("product")) for row in self.tables.get("products", ())]
        if strangers := [product for product in given if product not in products]:
            match = nearest(strangers[0], products)
            self.notes.append(
                f"{self._name} adds products that the ERP does not stock: {first_few(list(map(quoted, strangers)))}."
                + (f" Did you mean {quoted(match)}?" if match else "")
            )

    def _object(self, path: Path, value: object) -> dict[str, Any]:
        """An empty cell or a null changes nothing."""
        if not isinstance(value, Mapping):
            raise self._fault(path, str(expected("an object", value)))
        return {name: entry for name, entry in value.items() if entry is not None}

    def _rows(self, name: str, rows: object) -> list[Row]:
        if not isinstance(rows, list):
            raise self._fault(("data", name), str(expected("a list", rows)))
        return [self._object(("data", name, index), row) for index, row in enumerate(rows)]

    def _fault(self, path: Path, detail: str) -> InvalidRequest:
        return InvalidRequest([Fault(path, detail, self._place(path))])

    def _place(self, path: Path) -> Place:
        if isinstance(self._document, FileDocument):
            return {"file": self._name, **self._document.place_of(path)}
        return {"file": self._name, "at": Fault(path, "").pointer or "the top"}


def read_extras(given: Mapping[str, Any] | pathlib.Path, limits: Limits) -> Extras:
    if not isinstance(given, pathlib.Path):
        return Extras(given, "extras")
    try:
        return Extras(read_part(given, MODEL, limits), given.name)
    except InvalidRequest as invalid:
        named = (Fault(each.path, each.detail, {"file": given.name, **each.place}) for each in invalid.faults)
        raise InvalidRequest(named) from None


def _order(row: Row) -> str:
    return repr((row.get("product"), row.get("order")))
