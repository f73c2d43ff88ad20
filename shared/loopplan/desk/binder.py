"""A filed plan, of which only the parts that a question needs are read."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import orjson

from loopplan.core.desk import ITEM, ORDER, RESOURCE, Traced
from loopplan.desk.filing import HEAD, file_name, files_in, ids_name, parts_of
from loopplan.desk.rows import Fetch, Rows, where
from loopplan.figures import tidied
from loopplan.models import MODELS
from loopplan.schema.calendar import Calendar, DateReader
from loopplan.schema.records import load
from loopplan.solving.columns import Columns
from loopplan.solving.plan import Row
from loopplan.wording import nearest, unknown


class Unknown(LookupError):
    """The plan has no such id. The message names the nearest."""

    def __init__(self, kind: str, id_: str, known: Collection[str]) -> None:
        self.kind, self.nearest = kind, nearest(id_, known)
        super().__init__(unknown(kind, id_, [self.nearest] if self.nearest else known if len(known) < 100 else ()))


class NotOffered(ValueError):
    """The plan's model cannot answer this kind of question."""


class Binder:
    """`result` is the result without its plan and its orders, and `settings` the request's data without its tables."""

    def __init__(self, head: bytes, fetch: Fetch) -> None:
        self._head, self._fetch = orjson.loads(head), fetch
        self.result: dict[str, Any] = self._head["result"]
        self.settings: dict[str, Any] = self._head["settings"]
        self.actions: dict[str, int] = self._head["actions"]
        self.model = MODELS[self.result["model"]]
        self.desk = self.model.desk
        self._files: dict[str, dict[str, Any]] = {}

    @classmethod
    def of(cls, request: Mapping[str, Any], result: Mapping[str, Any]) -> "Binder":
        """For a plan that was not filed."""
        parts = dict(parts_of(request, result))
        return cls(parts[HEAD], lambda names: {name: parts[name] for name in names if name in parts})

    @cached_property
    def calendar(self) -> Calendar | None:
        return load(Calendar, self._head["calendar"]) if self._head["calendar"] else None

    @property
    def periods(self) -> range:
        return range(1, int(self.settings.get("periods") or 0) + 1)

    def has(self, table: str) -> bool:
        return table in self._head["tables"]

    def columns(self, table: str) -> list[str]:
        """Those that any of its rows has."""
        return list(self._head["tables"][table]["columns"]) if self.has(table) else []

    def table(self, table: str) -> Sequence[Row]:
        return Rows(self._fetch, table, range(self._head["tables"][table]["rows"] if self.has(table) else 0))

    def rows(self, table: str, only: Collection[str] = (), /, **ids: Iterable[str]) -> list[Row]:
        """As a `Lookup`."""
        found: dict[int, Row] = {}
        for column, wanted in ids.items():
            for id_, file in self._open(str(self.desk.kind_of(column)), wanted).items():
                numbered = zip(*orjson.loads(file[table]), strict=True) if table in file else ()
                found |= {number: _cut(row, only) for number, row in numbered if row.get(column) == id_}
        return [found[number] for number in sorted(found)]

    def select(self, table: str, filters: Mapping[str, Collection[Any]]) -> Sequence[Row]:
        """The rows that have one of the given values in each of these columns. An unknown id raises `Unknown`."""
        rows = self.table(table)
        for column, values in filters.items():
            if kind := self.desk.kind_of(column):
                self.require(kind, *values)
                rows = self.rows(table, **{column: values})
        if not filters:
            return rows
        return where(rows, lambda row: all(row.get(column) in values for column, values in filters.items()))

    def count(self, kind: str) -> int:
        return int(self._head["kinds"].get(kind, {}).get("ids", 0))

    def ids(self, kind: str) -> dict[str, str | None]:
        """Each with its name, if it has one."""
        return dict(orjson.loads(self._fetch([ids_name(kind)])[ids_name(kind)])) if self.count(kind) else {}

    def knows(self, kind: str, id_: str) -> bool:
        return bool(self._open(kind, [id_])[id_])

    def require(self, kind: str, *ids: str) -> None:
        for id_ in ids:
            if not self.knows(kind, id_):
                raise Unknown(kind, id_, self.ids(kind))

    def attention(self) -> dict[str, Sequence[Row]]:
        return {each.name: self.table(f"attention.{each.name}") for each in self.desk.watchlists}

    def lots(self, resource: str, period: int) -> list[Row]:
        """The orders that take a resource's time in a period, the longest first."""
        if not (self.desk.load and self.desk.load.lots):
            raise NotOffered(f"Plans of {self.model.name} do not tell which orders are behind a load.")
        self.require(RESOURCE, resource)
        return list(tidied(self.desk.load.lots(self, resource, period)))

    def trace(self, traced: Traced) -> list[Row]:
        """As `loopplan.trace`, from the rows on which the answer depends."""
        if not (self.model.trace and self.desk.excerpt):
            raise NotOffered(f"Plans of {self.model.name} cannot be traced.")
        self.require(*((ITEM, str(traced.item)) if traced.order is None else (ORDER, traced.order)))
        tables, plan = self.desk.excerpt(self, traced)
        data = self.settings | dict(tables)
        if self.calendar:
            data = DateReader(self.calendar, len(self.periods)).read(self.model.data, data)
        return self.dated(tidied(self.model.trace(load(self.model.data, data), plan, traced)))

    def dated(self, rows: list[Row]) -> list[Row]:
        return list(Columns(self.calendar.add_dates(Columns.of(rows).columns))) if self.calendar else rows

    def _open(self, kind: str, ids: Iterable[str]) -> dict[str, Mapping[str, bytes]]:
        """The file of each id, which is empty for an unknown one."""
        count = self._head["kinds"].get(kind, {}).get("parts", 1)
        names = {id_: file_name(kind, id_, count) for id_ in ids}
        if unread := set(names.values()).difference(self._files):
            parts = self._fetch(unread)
            self._files |= {name: files_in(parts[name]) if name in parts else {} for name in unread}
        return {id_: self._files[name].get(id_, {}) for id_, name in names.items()}


def _cut(row: Row, columns: Collection[str]) -> Row:
    return {name: row[name] for name in columns if name in row} if columns else row
