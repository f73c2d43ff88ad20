"""One entry of a study's `vary`: which figures change, and to what."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from marshmallow import ValidationError

from loopplan.errors import Fault
from loopplan.schema.calendar import Calendar
from loopplan.schema.fields import Date, Field, JsonSchema, Metadata, Number, Text, expected
from loopplan.schema.records import ListOf, Record, Table, declare, fields_of, load, read_each
from loopplan.studies.paths import Target, find_target
from loopplan.wording import quoted, unknown

_DATE = Date("", None)


class AsGiven(Field):
    """Any JSON value. What it must be is known only once the request has been read."""

    def read(self, value: Any) -> Any:
        return value

    def shape(self) -> JsonSchema:
        return {"type": ["number", "string", "boolean", "array", "object", "null"]}


@dataclass(frozen=True, kw_only=True)
class Vary(Record):
    field: str = declare(Text("A dotted path to a scalar, an option or a table's column, such as `data.demand`."))
    where: dict[str, Any] = declare(Metadata("Picks a table's rows: by column, a value or a list of values.", {}))
    scale: tuple[float, ...] = declare(ListOf(Number(""), "Factors for the request's own figures.", (), fewest=1))
    values: tuple[Any, ...] = declare(ListOf(AsGiven(""), "Values to put in. Null leaves it out.", (), fewest=1))

    def faults(self) -> Iterable[Fault]:
        if bool(self.scale) == bool(self.values):
            yield Fault((), "Give either scale or values.")

    @property
    def levels(self) -> Sequence[Any]:
        return [_number(Decimal(str(factor))) for factor in self.scale] or self.values

    @property
    def label(self) -> str:
        """Its name among a run's parameters."""
        picks = ",".join(f"{column}={'|'.join(map(shown, _each(wanted)))}" for column, wanted in self.where.items())
        return f"{self.field}[{picks}]" if picks else self.field

    def as_dict(self) -> dict[str, Any]:
        where = {"where": self.where} if self.where else {}
        return {"label": self.label, "field": self.field, **where, "scale" if self.scale else "values": [*self.levels]}


@dataclass(frozen=True)
class Variation:
    """An entry that fits its request. For a table's column, `rows` are the numbers of the rows that it changes."""

    vary: Vary
    target: Target
    rows: frozenset[int] = frozenset()

    @classmethod
    def of(cls, vary: Vary, request: Mapping[str, Any]) -> "Variation":
        """Raises ValidationError, with paths from the entry."""
        try:
            target = find_target(request, vary.field)
        except LookupError as error:
            raise ValidationError({"field": [str(error)]}) from None
        if vary.where and not target.table:
            raise ValidationError({"where": [f"Only a table has rows to pick, and {vary.field} is not in one."]})
        variation = cls(vary, target, _picked(vary, target, target.table, request) if target.table else frozenset())
        if vary.scale:
            variation._check_scale(request)
        else:
            variation._check_values()
        return variation

    def applied(self, request: Mapping[str, Any], level: Any) -> dict[str, Any]:
        holder = self.target.holder(request)
        if self.target.table:
            holder = [self._changed(row, level) if index in self.rows else row for index, row in enumerate(holder)]
        else:
            holder = self._changed(holder, level)
        return self.target.with_holder(request, holder)

    def clashes_with(self, other: "Variation") -> bool:
        """Whether both change the same figures, or one replaces the object that holds the other's."""
        outer, inner = sorted((self.target.path, other.target.path), key=len)
        return self.rows == other.rows if outer == inner else inner.startswith(f"{outer}.")

    def described(self, level: Any) -> str:
        return f"{self.vary.label} {'×' if self.vary.scale else '='} {shown(level)}"

    def _changed(self, holder: Mapping[str, Any], level: Any) -> Mapping[str, Any]:
        if self.vary.values:
            return {**holder, self.target.name: level}
        figure = self._figure(holder)
        whole = getattr(self.target.field, "whole", False)
        return {**holder, self.target.name: scaled(figure, level, whole=whole)} if figure else holder

    def _figure(self, holder: Mapping[str, Any]) -> Any:
        """What there is to scale. A field that is left out has its default, unless that is no number."""
        field, name = self.target.field, self.target.name
        if holder.get(name) is not None or (name in holder and field.allow_none):
            return holder[name]
        return field.shown_default

    def _check_scale(self, request: Mapping[str, Any]) -> None:
        if not isinstance(self.target.field, Number):
            raise ValidationError({"scale": [f"{self.vary.field} is not a number. Give values instead."]})
        holder = self.target.holder(request)
        if not any(map(self._figure, [holder[index] for index in self.rows] if self.target.table else [holder])):
            problem = f"{self.vary.label} is 0 or left out, so every run would be the same. Give values instead."
            raise ValidationError({"scale": [problem]})

    def _check_values(self) -> None:
        try:
            read_each(self.target.field.read, (each for each in enumerate(self.vary.values) if each[1] is not None))
        except ValidationError as error:
            raise ValidationError({"values": error.messages}) from None


def scaled(figure: Any, factor: float, *, whole: bool = False) -> Any:
    """Every point of a figure times a factor. In decimals, so that 6500 times 0.94 is 6110 and not a hair less."""
    if isinstance(figure, list):
        return [scaled(point, factor, whole=whole) for point in figure]
    if isinstance(figure, dict):
        return {
            name: part if name.startswith("theta_") else scaled(part, factor, whole=whole)
            for name, part in figure.items()
        }
    product = Decimal(str(figure)) * Decimal(str(factor))
    return _number(product.to_integral_value(ROUND_HALF_UP) if whole else product)


def shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _number(number: Decimal) -> float:
    return int(number) if number == number.to_integral_value() else float(number)


def _each(wanted: Any) -> list[Any]:
    return wanted if isinstance(wanted, list) else [wanted]


def _picked(vary: Vary, target: Target, table: Table, request: Mapping[str, Any]) -> frozenset[int]:
    rows = target.holder(request)
    if not rows:
        raise ValidationError({"field": [f"The request has no rows in {target.path.rpartition('.')[0]}."]})
    calendar = load(Calendar, request["calendar"]) if request.get("calendar") else None
    try:
        matches = read_each(
            lambda pick: _matching(rows, table, calendar, *pick), ((pick[0], pick) for pick in vary.where.items())
        )
    except ValidationError as error:
        raise ValidationError({"where": error.messages}) from None
    if picked := frozenset(range(len(rows))).intersection(*matches.values()):
        return picked
    raise ValidationError({"where": ["No row has all of these values together."]})


def _matching(
    rows: Sequence[Mapping[str, Any]], table: Table, calendar: Calendar | None, column: str, wanted: Any
) -> set[int]:
    """The rows that have one of the wanted values. Each value must occur, or a mistyped id would pass unnoticed."""
    columns = fields_of(table.row) | ({"date": _DATE} if calendar and "period" in fields_of(table.row) else {})
    if column not in columns:
        raise ValidationError(unknown("column", column, columns))

    def cell(row: Mapping[str, Any]) -> Any:
        if column == "period" and calendar and row.get("date"):
            return max(1, calendar.period_of(_DATE.read(row["date"]), table.timing))
        return columns[column].shown_default if row.get(column) is None else row[column]

    cells, values = [cell(row) for row in rows], _each(wanted)
    if not values or any(isinstance(value, list | dict | None) for value in values):
        raise expected("a value, or a list of one or more values", wanted)
    for value in values:
        columns[column].read(value)
        if value not in cells:
            ids = sorted({each for each in cells if isinstance(each, str)})
            raise ValidationError(unknown(column, value, ids) if ids else f"No row has {column} {quoted(value)}.")
    return {index for index, each in enumerate(cells) if each in values}
