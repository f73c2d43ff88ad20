"""Finding and replacing the uncertain numbers in a model's data."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from loopplan.fuzzy.numbers import Fuzzy
from loopplan.schema.fields import Number
from loopplan.schema.records import attributes_of, fields_of, tables_of


class Uncertain(NamedTuple):
    table: str | None
    row: int | None
    field: str
    number: Fuzzy


@functools.cache
def _fuzzy_attributes(record: type) -> list[str]:
    declared = fields_of(record).items()
    return sorted(attributes_of(record)[name] for name, field in declared if isinstance(field, Number) and field.fuzzy)


def _uncertain_in(record: Any) -> dict[str, Fuzzy]:
    kind: type = type(record)
    return {name: value for name in _fuzzy_attributes(kind) if isinstance(value := getattr(record, name), Fuzzy)}


def _table_names(data: Any) -> list[str]:
    kind: type = type(data)
    return sorted(tables_of(kind))


def uncertain_numbers(data: Any) -> Iterator[Uncertain]:
    """Scalars first, then by table, row and field."""
    yield from (Uncertain(None, None, *entry) for entry in _uncertain_in(data).items())
    for table in _table_names(data):
        for index, row in enumerate(getattr(data, table)):
            yield from (Uncertain(table, index, *entry) for entry in _uncertain_in(row).items())


def with_values(data: Any, value_of: Callable[[Fuzzy], float]) -> Any:
    """The data, with each uncertain number planned at `value_of` it."""

    if next(uncertain_numbers(data), None) is None:
        return data

    def resolved(record: Any, **changes: Any) -> Any:
        changes |= {name: number.at(value_of(number)) for name, number in _uncertain_in(record).items()}
        return dataclasses.replace(record, **changes) if changes else record

    return resolved(data, **{table: tuple(map(resolved, getattr(data, table))) for table in _table_names(data)})
