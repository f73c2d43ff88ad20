"""Checks across rows and tables: repeated keys, unknown ids and periods outside the horizon.

They read the raw document and pass over malformed cells, so that they are reported together with those cells' faults.
"""

import functools
from collections.abc import Iterator
from typing import Any

from loopplan.errors import Fault
from loopplan.schema.fields import Field, Number
from loopplan.schema.records import Table, fields_of, tables_of
from loopplan.wording import listed, quoted, unknown

Key = tuple[Any, ...]


def reference_faults(data_type: type, data: dict[str, Any]) -> Iterator[Fault]:
    tables = tables_of(data_type)

    @functools.cache
    def keys(name: str, columns: tuple[str, ...]) -> list[tuple[int, Key]]:
        return list(_keys(tables[name], data.get(name), columns))

    for name, table in tables.items():
        if not table.adds_up:
            yield from _repeated_keys(name, table, keys(name, table.key))
        for columns, target in table.refers_to.items():
            known = {key for _, key in keys(target, tables[target].key)}
            if strangers := [
                (index, key) for index, key in keys(name, columns) if key not in known and None not in key
            ]:
                yield from _unknown_ids(name, columns, strangers, target, known)
        if "period" in fields_of(table.row) and isinstance(periods := data.get("periods"), int | float):
            for index, (period,) in keys(name, ("period",)):
                if period > periods >= 1:
                    yield Fault((name, index, "period"), f"Period {quoted(period)} is past the last, {periods}.")


def _keys(table: Table, rows: Any, columns: tuple[str, ...]) -> Iterator[tuple[int, Key]]:
    """Each row's values in these columns, where all are of the right type."""
    defaults, types = _key_columns(table.row, columns)
    for index, row in enumerate(rows if isinstance(rows, list) else ()):
        if isinstance(row, dict):
            key = tuple(map(row.get, columns))
            if None in key:
                key = tuple(default if value is None else value for value, default in zip(key, defaults, strict=True))
            if all(map(isinstance, key, types)):
                yield index, key


@functools.cache
def _key_columns(row: type, columns: tuple[str, ...]) -> tuple[list[Any], list[tuple[type, ...]]]:
    declared = [fields_of(row)[column] for column in columns]
    return [field.default for field in declared], list(map(_types, declared))


def _types(field: Field) -> tuple[type, ...]:
    given = (int, float) if isinstance(field, Number) else (str,)
    return (*given, type(None)) if field.default is None else given


def _described(columns: tuple[str, ...], key: Key) -> str:
    return listed(f"{column} {quoted(value)}" for column, value in zip(columns, key, strict=True) if value is not None)


def _repeated_keys(name: str, table: Table, keys: list[tuple[int, Key]]) -> Iterator[Fault]:
    seen: set[Key] = set()
    for index, key in keys:
        if key in seen:
            yield Fault((name, index, table.key[0]), f"An earlier row already has {_described(table.key, key)}.")
        seen.add(key)


def _unknown_ids(
    name: str, columns: tuple[str, ...], keys: list[tuple[int, Key]], target: str, known: set[Key]
) -> Iterator[Fault]:
    ids = dict.fromkeys(sorted(key[0] for key in known))

    @functools.cache
    def unknown_id(value: Any) -> str:
        # A suggestion compares with every known id, so a wholly mismatched table gets only its first few.
        worth_a_search = isinstance(value, str) and unknown_id.cache_info().currsize * len(ids) < 100_000
        message = unknown(columns[0], value, ids if worth_a_search else ())
        return message if ids else f"{message} The table {target} is empty."

    for index, key in keys:
        if key[0] not in ids:
            yield Fault((name, index, columns[0]), unknown_id(key[0]))
        else:
            yield Fault((name, index, columns[-1]), f"The table {target} has no row with {_described(columns, key)}.")
