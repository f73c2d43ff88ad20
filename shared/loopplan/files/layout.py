"""Where each part of a request stands in a file: a column of a table's sheet, or a row of the settings."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from loopplan.core.model import Model
from loopplan.files.spellings import ORDERS
from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan.request import Envelope
from loopplan.schema.fields import Choice, Date, Field, Number, Text
from loopplan.schema.records import Nested, Table, dates_of, fields_of

SETTINGS = "settings"
SETTINGS_HEADINGS = ("key", "value")
DECIMAL, DATE_ORDER, ENCODING = "file.decimal", "file.date_order", "file.encoding"
FILE_SETTINGS: dict[str, Field] = {
    DECIMAL: Choice("The decimal mark, where numbers that are text leave it in doubt.", None, choices=(".", ",")),
    DATE_ORDER: Choice("What comes first, where dates that are text leave it in doubt.", None, choices=ORDERS),
    ENCODING: Text("The code page of CSV files that are not Unicode, such as windows-1250.", None),
}
# The columns that may join a fuzzy one.
PARTS = {
    "low": "The lowest value of {}.",
    "likely_to": "The end of the most likely range, which starts at {}.",
    "high": "The highest value of {}.",
    "theta_left": "Type 2: the doubt about the left side of {}, from 0 to 1.",
    "theta_right": "Type 2: the doubt about the right side of {}, from 0 to 1.",
}


class Column(NamedTuple):
    """`name` is the field of a row that the column fills, or whose `part` it holds."""

    name: str
    field: Field
    part: str | None = None


@functools.cache
def columns_of(table: Table) -> dict[str, Column]:
    """By heading, with the key first."""
    columns, dates = {}, {period: date for date, period in dates_of(table.row).items()}
    for name, field in sorted(fields_of(table.row).items(), key=lambda entry: entry[0] not in table.key):
        columns[name] = Column(name, field)
        if date := dates.get(name):
            columns[date] = Column(date, Date(f"In place of {name}. It needs a calendar in the settings.", None))
            columns[date].field.name = date
        if isinstance(field, Number) and field.fuzzy:
            for part, meaning in PARTS.items():
                most = 1 if part.startswith("theta") else field.most
                columns.setdefault(f"{name}_{part}", Column(name, Number(meaning.format(name), None, most=most), part))
    return columns


def figures_of(table: Table) -> list[str]:
    """The fields that say how much, and neither of what nor when."""
    numbers = (name for name, field in fields_of(table.row).items() if isinstance(field, Number))
    return [name for name in numbers if name not in (*table.key, *dates_of(table.row).values())]


def is_recipe(table: Table) -> bool:
    """Whether its rows give a quantity for each unit of something, as those of a bill of materials do."""
    return "quantity" in fields_of(table.row) and "period" not in fields_of(table.row)


def split_fuzzy(value: Any) -> dict[str | None, Any]:
    """An uncertain number by its parts. The most likely value is under None."""
    if isinstance(value, dict):
        return split_fuzzy(value["points"]) | {part: value[part] for part in ("theta_left", "theta_right")}
    return dict(
        zip(("low", None, "high") if len(value) == 3 else ("low", None, "likely_to", "high"), value, strict=True)
    )


def join_fuzzy(likely: float, parts: dict[str, float]) -> Any:
    """A side with no end given has no spread."""
    middle = [likely, parts["likely_to"]] if "likely_to" in parts else [likely]
    points = [parts.get("low", likely), *middle, parts.get("high", middle[-1])]
    thetas = {part: value for part, value in parts.items() if part.startswith("theta")}
    return {"points": points} | thetas if thetas else points


def settings_of(model: Model, method: str) -> dict[str, Field]:
    """By dotted key. A nested record is there itself, to be given as JSON, and so is each of its fields."""
    envelope = dict(_flattened("", Envelope))
    return {
        "model": Choice("The model to plan with.", choices=tuple(MODELS)),
        "name": envelope["name"],
        **dict(_flattened("data.", model.data)),
        "method": Field("The method with its options.", None),
        "method.name": Choice("How uncertainty is resolved.", "crisp", choices=model.methods),
        **dict(_flattened("method.", METHODS[method].options) if method in METHODS else ()),
        **envelope,
        **FILE_SETTINGS,
    }


def _flattened(prefix: str, record: type) -> Iterator[tuple[str, Field]]:
    for name, field in fields_of(record).items():
        yield prefix + name, field
        if isinstance(field, Nested):
            yield from _flattened(f"{prefix}{name}.", field.record)
