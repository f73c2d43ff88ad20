"""A request and its result, cut into parts of JSON that can be stored and read one by one.

| part | holds |
| --- | --- |
| `head` | The result without its tables, the request's settings, and the size of all else. |
| `rows/TABLE/N` | A table's rows, a page at a time. |
| `files/KIND/N` | For some ids of a kind, the rows of every table that name them: see `_files`. |
| `ids/KIND` | All ids of a kind, with their names. |
"""

import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson

from loopplan.core.desk import Desk, Tables
from loopplan.core.model import Model
from loopplan.files.writing.results import columns_in
from loopplan.models import MODELS
from loopplan.schema.records import tables_of
from loopplan.schema.rows import grouped
from loopplan.solving.plan import Chart, Row

# Parts can be made again from the two documents, so a new layout needs only a new name here, and no migration.
HEAD = "head/1"
PAGE_ROWS = 200
# Ids with few rows, as customer orders have, share a part. An item has many, and mostly gets one to itself.
_ROWS_IN_A_PART = 20

# By id and table, the numbers of its rows.
_Index = dict[str, dict[str, list[int]]]


def page_name(table: str, number: int) -> str:
    return f"rows/{table}/{number}"


def file_name(kind: str, id_: str, parts: int) -> str:
    return f"files/{kind}/{zlib.crc32(id_.encode(errors='replace')) % parts}"


def ids_name(kind: str) -> str:
    return f"ids/{kind}"


def parts_of(request: Mapping[str, Any], result: Mapping[str, Any]) -> Iterator[tuple[str, bytes]]:
    model, data = MODELS[result["model"]], request["data"]
    given, planned = _tables(model, data, result) if result["plan"] else ({}, {})
    paged = {**planned, **_summaries(model, result)}
    for table, rows in paged.items():
        for first in range(0, len(rows), PAGE_ROWS):
            yield page_name(table, first // PAGE_ROWS), _json(rows[first : first + PAGE_ROWS])
    filed, kinds, columns = given | planned, {}, {table: columns_in(rows) for table, rows in (given | paged).items()}
    for kind, index in _indices(model.desk, filed, columns).items():
        parts = max(1, sum(len(rows) for own in index.values() for rows in own.values()) // _ROWS_IN_A_PART)
        kinds[kind] = {"ids": len(index), "parts": parts}
        yield ids_name(kind), _json(dict.fromkeys(index) | _names(model.desk, kind, filed))
        for name, ids in grouped(index, lambda id_: file_name(kind, id_, parts)).items():  # noqa: B023
            yield name, _files({id_: index[id_] for id_ in ids}, filed)
    head = {
        "result": _without_tables(result),
        "calendar": request.get("calendar"),
        "settings": {name: value for name, value in data.items() if name not in tables_of(model.data)},
        "tables": {table: {"rows": len(rows), "columns": columns[table]} for table, rows in paged.items()},
        "actions": Counter(order["action"] for order in result["orders"]),
        "kinds": kinds,
    }
    yield HEAD, _json(head)


def _tables(model: Model, data: Mapping[str, Any], result: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    given = {f"data.{name}": data.get(name) or [] for name in tables_of(model.data)}
    return given, {f"plan.{name}": rows for name, rows in result["plan"].items()} | {"orders": result["orders"]}


def _summaries(model: Model, result: Mapping[str, Any]) -> Tables:
    """What is shown of a plan as a whole, and would take all of it to work out."""
    if not result["plan"]:
        return {}
    watched = {f"attention.{each.name}": each.rows(result) for each in model.desk.watchlists}
    charts = ((number, chart) for number, chart in enumerate(model.charts) if not chart.per)
    return watched | {f"chart.{n}": _totals(chart, result["plan"].get(chart.table, ())) for n, chart in charts}


def _totals(chart: Chart, rows: Sequence[Row]) -> list[Row]:
    """A null means no limit, and then the total has none. An earlier release's result may lack a column."""

    def total(figures: list[float | None]) -> float | None:
        return None if None in figures else sum(filter(None, figures))

    return [
        {chart.across: step} | {name: total([row.get(name, 0) for row in own]) for name in (*chart.bars, *chart.lines)}
        for step, own in grouped(rows, lambda row: row[chart.across]).items()
    ]


def _indices(desk: Desk, tables: Tables, columns: Mapping[str, list[str]]) -> dict[str, _Index]:
    indices: dict[str, _Index] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for table, rows in tables.items():
        for column in columns[table]:
            if kind := desk.kind_of(column):
                index = indices[kind]
                for number, row in enumerate(rows):
                    if (id_ := row.get(column)) is not None:
                        index[id_][table].append(number)
    return {kind: index for kind, index in indices.items() if index}


def _files(index: _Index, tables: Tables) -> bytes:
    """A line that lists ids and tables, and then for each a line with row numbers and rows, to be parsed if needed."""
    entries = [(id_, table) for id_, own in index.items() for table in own]
    lines = ([index[id_][table], [tables[table][number] for number in index[id_][table]]] for id_, table in entries)
    return b"\n".join(map(_json, [entries, *lines]))


def files_in(part: bytes) -> dict[str, dict[str, bytes]]:
    """By id and table, the lines of a part that `_files` wrote."""
    entries, *lines = part.split(b"\n")
    files: dict[str, dict[str, bytes]] = {}
    for (id_, table), line in zip(orjson.loads(entries), lines, strict=True):
        files.setdefault(id_, {})[table] = line
    return files


def _json(part: Any) -> bytes:
    try:
        return orjson.dumps(part, option=orjson.OPT_SERIALIZE_NUMPY)
    except TypeError:  # a caller's whole number beyond 64 bits
        return json.dumps(part).encode()


def _names(desk: Desk, kind: str, tables: Tables) -> dict[str, str]:
    masters = (master for master in desk.masters if desk.kind_of(master.column) == kind)
    return {row[each.column]: row["name"] for each in masters for row in tables[each.table] if row.get("name")}


def _without_tables(result: Mapping[str, Any]) -> dict[str, Any]:
    """A run's resolved numbers are as many as the request's rows."""
    runs = [{name: part for name, part in run.items() if name != "resolved"} for run in result["runs"]]
    return {name: part for name, part in result.items() if name not in ("plan", "orders")} | {"runs": runs}
