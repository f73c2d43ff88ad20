"""Frozen dataclasses whose attributes are marshmallow fields, and the fields that nest them."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING
from typing import Any, Literal

from marshmallow import Schema, ValidationError

from loopplan.errors import Fault, Path
from loopplan.schema.fields import Field, JsonSchema, Period, expected
from loopplan.wording import quoted, unknown


class Record:
    """Base of every declared dataclass."""

    def faults(self) -> Iterable[Fault]:
        """Rules that span several fields, with paths relative to this record. Runs once each field is sound."""
        return ()


def declare(field: Field) -> Any:
    """The dataclass attribute that this field loads."""
    if isinstance(field.default, dict):
        return dataclasses.field(default_factory=field.default.copy, metadata={"field": field})
    return dataclasses.field(default=field.default, metadata={"field": field})


@functools.cache
def fields_of(record: type) -> dict[str, Field]:
    """A record's fields by their public names. An attribute ends in `_` where the name is a Python keyword."""
    declared = {attribute.name.rstrip("_"): attribute.metadata["field"] for attribute in dataclasses.fields(record)}
    for name, field in declared.items():
        field.name = field.data_key = name
    return declared


@functools.cache
def attributes_of(record: type) -> dict[str, str]:
    return {attribute.name.rstrip("_"): attribute.name for attribute in dataclasses.fields(record)}


@functools.cache
def _schema_of(record: type) -> Schema:
    attributes = attributes_of(record)
    return Schema.from_dict({attributes[name]: field for name, field in fields_of(record).items()})()


@functools.cache
def dates_of(record: type) -> dict[str, str]:
    """The dates that a row may give under a calendar, each with the period that it stands for."""
    declared = fields_of(record).items()
    return {name.replace("period", "date"): name for name, field in declared if isinstance(field, Period)}


@functools.lru_cache(maxsize=256)
def _unknown_field(record: type, name: str) -> str:
    if name in dates_of(record):
        return "A date needs a `calendar` beside `data`."
    return unknown("field", name, fields_of(record))


def load(record: type, value: Any) -> Any:
    """Build a record from JSON, or raise every fault in it."""
    if not isinstance(value, dict):
        raise expected("an object", value)
    given = _without_nulls(record, value)
    try:
        values, errors = _schema_of(record).load(given), {}
    except ValidationError as error:
        values, errors = error.valid_data, _reworded(record, given, error.messages_dict)
    # An unknown name spoils no field, so it does not hide the faults that span several.
    loaded = record(**values) if fields_of(record).keys().isdisjoint(errors) else Record()
    for fault in loaded.faults():
        errors.setdefault(fault.path, []).append(fault.detail)
    if errors:
        raise ValidationError(errors)
    return loaded


def _without_nulls(record: type, value: dict[Any, Any]) -> dict[Any, Any]:
    """Null means missing, unless the field takes it as a value. An unknown name stays, to be refused."""
    declared = fields_of(record)
    return {
        name: entry
        for name, entry in value.items()
        if entry is not None or name not in declared or declared[name].allow_none
    }


def _reworded(record: type, given: dict[Any, Any], messages: dict[Any, Any]) -> dict[Any, Any]:
    """Marshmallow's messages in the order of the document, with a suggestion for each unknown name."""
    declared = fields_of(record)
    return {
        str(name): messages[name] if name in declared else [_unknown_field(record, str(name))]
        for name in given | messages
        if name in messages
    }


def faults_in(messages: Any, path: Path = ()) -> Iterator[Fault]:
    """Flatten marshmallow's nested messages."""
    if isinstance(messages, dict):
        for step, inner in messages.items():
            yield from faults_in(inner, (*path, *step) if isinstance(step, tuple) else (*path, step))
    else:
        yield from (Fault(path, message) for message in messages)


def record_schema(record: type) -> JsonSchema:
    declared = fields_of(record)
    properties = {name: field.json_schema() for name, field in declared.items()}
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    required = [name for name, field in declared.items() if field.required and not isinstance(field, Period)]
    for date, period in dates_of(record).items():
        properties[date] = {"type": ["string", "null"], "format": "date", "description": f"In place of `{period}`."}
    if "date" in dates_of(record):
        properties["period"]["type"] = ["integer", "null"]
        schema["anyOf"] = [{"required": ["period"]}, {"required": ["date"]}]
    return schema | {"required": required} if required else schema


def read_each(read: Callable[[Any], Any], entries: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """Read every entry, so that one fault does not hide the next.

    Marshmallow's `List` refuses a null before its item can name it, and its `Dict` adds a step to each pointer.
    """
    loaded, errors = {}, {}
    for step, value in entries:
        try:
            loaded[step] = read(value)
        except ValidationError as error:
            errors[step] = error.messages
    if errors:
        raise ValidationError(errors)
    return loaded


class Nested(Field):
    def __init__(self, record: type, meaning: str, default: Any = MISSING, *, absent: str | None = None) -> None:
        super().__init__(meaning, default, absent=absent)
        self.record = record

    def read(self, value: Any) -> Any:
        return load(self.record, value)

    def shape(self) -> JsonSchema:
        return record_schema(self.record)


class ListOf(Field):
    def __init__(
        self,
        item: Field,
        meaning: str,
        default: Any = MISSING,
        *,
        fewest: int = 0,
        most: int | None = None,
        absent: str | None = None,
    ) -> None:
        super().__init__(meaning, default, absent=absent)
        self.item, self.fewest, self.most = item, fewest, most

    def read(self, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise expected("a list", value)
        if len(value) < self.fewest:
            raise ValidationError(
                "Must not be empty." if self.fewest == 1 else f"Needs at least {self.fewest} entries."
            )
        if self.most is not None and len(value) > self.most:
            raise ValidationError(f"May have at most {self.most} entries.")
        return tuple(read_each(self.item.read, enumerate(value)).values())

    def shape(self) -> JsonSchema:
        schema = {"type": "array", "items": self.item.shape(), "minItems": self.fewest}
        return schema if self.most is None else schema | {"maxItems": self.most}


class MapOf(Field):
    """An object keyed by names that depend on the model, such as its objectives."""

    def __init__(self, item: Field, meaning: str, default: Any = MISSING, *, absent: str | None = None) -> None:
        super().__init__(meaning, default, absent=absent)
        self.item = item

    def read(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise expected("an object", value)
        for name in value:
            if not str(name).isidentifier():
                raise ValidationError(f"Unknown name {quoted(name)}.")
        return read_each(self.item.read, ((name, entry) for name, entry in value.items() if entry is not None))

    def shape(self) -> JsonSchema:
        return {"type": "object", "additionalProperties": self.item.shape()}


class _Row(Nested):
    """A table's row. A Schema visits every declared column, which is several times slower than reading those given.

    So a sound row is built directly. Any other goes through the Schema, which alone says what is wrong.
    """

    def read(self, value: Any) -> Any:
        if isinstance(value, dict) and (row := self._if_sound(value)):
            return row
        return super().read(value)

    def _if_sound(self, cells: dict[Any, Any]) -> Record | None:
        declared, attributes = fields_of(self.record), attributes_of(self.record)
        try:
            values = {
                attributes[name]: declared[name].read(cell)
                for name, cell in cells.items()
                if cell is not None or declared[name].allow_none
            }
            row: Record = self.record(**values)
        except (KeyError, ValidationError, TypeError):  # an unknown column, a bad cell, a missing column
            return None
        return None if any(row.faults()) else row


Timing = Literal["due", "arrival", "exact"]


class Table(ListOf):
    """Flat rows of one kind.

    `key` names the columns that identify a row; in a table that `adds_up`, keys may repeat.
    `refers_to` maps a column, or several together, to the table whose key they must match.
    `timing` places a date that is a closed day: `due` on the working day before, `arrival` on the one after.
    """

    def __init__(
        self,
        row: type,
        meaning: str,
        *,
        key: tuple[str, ...],
        refers_to: Mapping[str | tuple[str, ...], str] | None = None,
        adds_up: bool = False,
        timing: Timing = "exact",
        required: bool = False,
    ) -> None:
        super().__init__(_Row(row, ""), meaning, MISSING if required else (), fewest=int(required))
        self.row, self.key, self.adds_up, self.timing = row, key, adds_up, timing
        self.refers_to = {(by,) if isinstance(by, str) else by: table for by, table in (refers_to or {}).items()}


@functools.cache
def tables_of(data: type) -> dict[str, Table]:
    return {name: field for name, field in fields_of(data).items() if isinstance(field, Table)}
