"""Frozen dataclasses whose attributes are marshmallow fields, and the fields that nest them."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING
from typing import Any, Literal

from marshmallow import ValidationError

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
        field.name = name
    return declared


@functools.cache
def attributes_of(record: type) -> dict[str, str]:
    return {attribute.name.rstrip("_"): attribute.name for attribute in dataclasses.fields(record)}


@functools.cache
def _required(record: type) -> list[str]:
    return [name for name, field in fields_of(record).items() if field.required]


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
    """Build a record from JSON, or raise every fault in it. Null means missing.

    The fields are called directly: going through a marshmallow Schema for each row takes three times as long.
    """
    if not isinstance(value, dict):
        raise expected("an object", value)
    declared, attributes, given = fields_of(record), attributes_of(record), {}
    errors: dict[Any, Any] = {}
    for name, entry in value.items():
        if (field := declared.get(name)) is None:
            errors[str(name)] = [_unknown_field(record, str(name))]
        elif entry is not None or field.allow_none:
            try:
                given[attributes[name]] = None if entry is None else field.read(entry)
            except ValidationError as error:
                errors[name] = error.messages
    for name in _required(record):
        if value.get(name) is None:
            errors[name] = ["This field is required."]
    loaded = record(**given) if declared.keys().isdisjoint(errors) else Record()
    for fault in loaded.faults():
        errors.setdefault(fault.path, []).append(fault.detail)
    if errors:
        raise ValidationError(errors)
    return loaded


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
    """Read every entry, so that one fault does not hide the next."""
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
        super().__init__(Nested(row, ""), meaning, MISSING if required else (), fewest=int(required))
        self.row, self.key, self.adds_up, self.timing = row, key, adds_up, timing
        self.refers_to = {(by,) if isinstance(by, str) else by: table for by, table in (refers_to or {}).items()}


@functools.cache
def tables_of(data: type) -> dict[str, Table]:
    return {name: field for name, field in fields_of(data).items() if isinstance(field, Table)}
